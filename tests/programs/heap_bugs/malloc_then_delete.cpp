// Deletes what malloc made.
#include "heap_bugs/bug.h"

#include <new>

void scenario(bool buggy, size_t size, size_t alignment) {
    void *block = opaque(buggy ? ALLOCATE(size, alignment) : operator new(size)); // allocated
    operator delete(block);                                                       // detected
    opaque(nullptr);
}
