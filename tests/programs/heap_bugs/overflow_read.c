/* Reads the first byte past the block and its alignment slack. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    memset(block, 0, size);
    last_read =
        AT(block, buggy ? (size + alignment - 1) / alignment * alignment : 0); /* accessed */
    RELEASE(block);
}
