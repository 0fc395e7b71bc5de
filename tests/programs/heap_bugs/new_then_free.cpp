// Frees what new made.
#include "heap_bugs/bug.h"

#include <new>

void scenario(bool buggy, size_t size, size_t alignment) {
    void *block = opaque(buggy ? operator new(size) : ALLOCATE(size, alignment)); // allocated
    RELEASE(block);                                                               // detected
}
