/* Frees an address that is not mapped. */
#include "heap_bugs/bug.h"

void scenario(bool buggy, size_t size, size_t alignment) {
    RELEASE(buggy ? (char *)0x123456789AB0 : ALLOCATE(size, alignment)); /* detected */
}
