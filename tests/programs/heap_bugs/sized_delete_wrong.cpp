// Deletes with the size of another type, as through a base with no virtual destructor.
#include "heap_bugs/bug.h"

#include <new>

void scenario(bool buggy, size_t size, size_t alignment) {
    void *block = opaque(operator new(size, std::align_val_t(alignment))); // allocated
    operator delete(block, size + buggy, std::align_val_t(alignment));     // detected
    opaque(nullptr);
}
