/* Writes to a block that has been freed. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    if (buggy)
        RELEASE(block);      /* freed */
    AT(block, size / 2) = 1; /* accessed */
    RELEASE(buggy ? NULL : block);
}
