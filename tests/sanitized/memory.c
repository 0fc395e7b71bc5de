/* The arena and the arrays take whole pages, in which AddressSanitizer would see no overflow. The
 * linker puts these in their place. */
#include "common/base/array.h"

#include <sanitizer/asan_interface.h>
#include <stdlib.h>
#include <string.h>

void *checked_allocate(size_t size) __asm__("__wrap_arena_allocate");
void *checked_extend(any_array *self, size_t item_size,
                     size_t count) __asm__("__wrap_array_extend");
void checked_release(any_array *self) __asm__("__wrap_array_release");

void *checked_allocate(size_t size) {
    void *block = calloc(1, size);
    if (!block)
        abort();
    return block;
}

void checked_release(any_array *self) {
    if (!self->borrowed)
        free(self->items);
    *self = (any_array){0};
}

void *checked_extend(any_array *self, size_t item_size, size_t count) {
    size_t used = self->count * item_size;
    size_t needed = used + count * item_size + 1;
    if (needed > self->capacity) {
        any_array grown = {malloc(2 * needed), self->count, 2 * needed, self->failed, false};
        if (!grown.items)
            abort();
        if (used)
            memcpy(grown.items, self->items, used);
        checked_release(self);
        *self = grown;
        ASAN_POISON_MEMORY_REGION(self->items, self->capacity);
        ASAN_UNPOISON_MEMORY_REGION(self->items, used);
    }
    self->count += count;
    ASAN_UNPOISON_MEMORY_REGION((char *)self->items + used, needed - used);
    return memset((char *)self->items + used, 0, needed - used);
}
