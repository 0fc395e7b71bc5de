/* Writes past the end of a block that is still live at exit. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    static char *volatile block;
    block = ALLOCATE(size, alignment); /* allocated */
    AT(block, size - !buggy) = 1;
}
