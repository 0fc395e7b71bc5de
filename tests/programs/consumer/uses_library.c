#include <alloc_shim/hot_path.h>
#include <alloc_shim/text.h>
#include <malloc.h>
#include <stdio.h>

#ifndef ALLOCATOR
#define ALLOCATOR alloc_default_allocator
#endif

int main(void) {
    alloc_shim_hot_begin("nothing");
    alloc_shim_hot_end();
    void *block = malloc(130);
    char *line = alloc_printf(ALLOCATOR, "malloc gives %zu, active %d", malloc_usable_size(block),
                              alloc_shim_active());
    puts(line);
    alloc_string_free(ALLOCATOR, line);
    free(block);
    return 0;
}
