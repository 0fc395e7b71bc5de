/* Frees a block twice. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment); /* allocated */
    RELEASE(block);                          /* freed */
    RELEASE(buggy ? block : NULL);           /* detected */
}
