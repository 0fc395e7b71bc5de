// Deletes an array as one object.
#include "heap_bugs/bug.h"

#include <new>

void scenario(bool buggy, size_t size, size_t alignment) {
    (void)alignment;
    void *block = opaque(buggy ? operator new[](size) : operator new(size)); // allocated
    operator delete(block);                                                  // detected
    opaque(nullptr);
}
