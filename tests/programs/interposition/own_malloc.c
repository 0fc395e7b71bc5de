/* An executable with a heap of its own, or with -DWRAPPER, a wrapper over the C library's. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>

#ifdef WRAPPER
void *libc_malloc(size_t size) __asm__("__libc_malloc");
void *malloc(size_t size) {
    return libc_malloc(size);
}
#else
static _Alignas(16) char space[1 << 20];
static size_t used;

void *malloc(size_t size) {
    return space + (used += (size + 31) / 16 * 16) - (size + 15) / 16 * 16;
}
void *calloc(size_t count, size_t size) {
    return opaque(malloc(opaque_size(count * size)));
}
void *realloc(void *block, size_t size) {
    return block ? memmove(malloc(size), block, size) : malloc(size);
}
void free(void *block) {
    CHECK(!block || (size_t)((char *)block - space) < sizeof space);
}
#endif

int main(int count, char **arguments) {
    free(reallocarray(strdup("text"), 10, (size_t)count));
    if (has_argument(arguments, "label")) {
        alloc_shim_hot_begin("work");
        alloc_shim_hot_end();
    }
    printf("active: %d\n", alloc_shim_active());
    return 0;
}
