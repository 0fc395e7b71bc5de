/* Branches on bytes that were never written. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    if (!buggy)
        AT(block, 0) = 0;
    if (AT(block, 0) == 1)
        puts("one");
    RELEASE(block);
}
