/* Reads one byte before the start. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    memset(block, 0, size);
    last_read = AT(block, buggy ? -1 : 0); /* accessed */
    RELEASE(block);
}
