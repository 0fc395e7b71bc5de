/* Reads a block that has been freed. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    memset(block, 0, size);
    if (buggy)
        RELEASE(block);              /* freed */
    last_read = AT(block, size / 2); /* accessed */
    RELEASE(buggy ? NULL : block);
}
