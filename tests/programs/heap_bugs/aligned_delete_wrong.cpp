// Deletes with another alignment than the block was made with.
#include "heap_bugs/bug.h"

#include <new>

void scenario(bool buggy, size_t size, size_t alignment) {
    void *block = opaque(operator new(size, std::align_val_t(alignment))); // allocated
    operator delete(block, std::align_val_t(alignment << buggy));          // detected
    opaque(nullptr);
}
