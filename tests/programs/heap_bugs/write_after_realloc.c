/* Keeps using the old pointer after a resize that need not have moved the block. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = ALLOCATE(size, alignment);              /* allocated */
    char *resized = opaque(realloc(opaque(block), size)); /* freed */
    AT(buggy ? block : resized, 0) = 1;                   /* accessed */
    RELEASE(resized);
}
