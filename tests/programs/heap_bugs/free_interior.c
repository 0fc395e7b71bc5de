/* Frees a pointer into the middle of a block. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    RELEASE(block + buggy);                  /* detected */
}
