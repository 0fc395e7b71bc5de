/* Gives the wrong size to free_aligned_sized. */
#include "heap_bugs/bug.h"

__attribute__((weak)) void free_aligned_sized(void *block, size_t alignment, size_t size);

void scenario(bool buggy, size_t size, size_t alignment) {
    char *block = opaque(aligned_alloc(alignment, size)); /* allocated */
    CHECK(free_aligned_sized);
    free_aligned_sized(block, alignment, size + buggy); /* detected */
    opaque(NULL);
}
