/* An allocator plug-in that hands out memory from one large mapping and never takes it back.
 *
 *   cc -shared -fPIC plugin.c -o bump.so
 *   alloc-shim --allocator ./bump.so -- ls
 */
#include <alloc_shim/alloc.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

typedef struct region {
    uintptr_t next, end;
} region;

/* The shim calls a plug-in from one thread at a time. */
static void *reallocate(void *userdata, void *block, size_t size, size_t alignment,
                        size_t previous_size, size_t *granted) {
    region *space = userdata;
    void *result = NULL;
    if (size) {
        uintptr_t start = (space->next + alignment - 1) & ~(alignment - 1);
        if (start > space->end || size > space->end - start)
            return NULL;
        space->next = start + size;
        result = (void *)start;
        if (block)
            memcpy(result, block, size < previous_size ? size : previous_size);
    }
    if (granted)
        *granted = size;
    return result;
}

alloc_allocator alloc_shim_plugin(void) {
    static region space;
    static const alloc_impl impl = {&space, reallocate};
    size_t size = (size_t)16 << 30;
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    space = (region){(uintptr_t)memory, (uintptr_t)memory + size};
    return (alloc_allocator){memory == MAP_FAILED ? NULL : &impl};
}
