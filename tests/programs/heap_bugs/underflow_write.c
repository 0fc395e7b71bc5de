/* Writes one byte before the start. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    AT(block, buggy ? -1 : 0) = 1;           /* accessed */
    RELEASE(block);                          /* freed */
}
