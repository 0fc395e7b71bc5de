/* Drops the only pointer to a block. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    RELEASE(buggy ? NULL : block);
}
