/* Frees a local variable. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    char local[64] = "";
    RELEASE(buggy ? local + 16 : ALLOCATE(size, alignment)); /* detected */
}
