/* Writes one byte past the end. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    AT(block, size - !buggy) = 1;            /* accessed */
    RELEASE(block);                          /* freed */
}
