/* Resizes a static array. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    static char fixed[64];
    RELEASE(realloc(opaque(buggy ? fixed + 16 : ALLOCATE(size, alignment)), 100)); /* detected */
}
