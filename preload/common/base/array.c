#include "common/base/array.h"

#include "common/base/free_list.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <string.h>

enum { FIRST_CAPACITY = 4096 };

/* Most arrays are small and brief, so their first page is used again and not unmapped. */
typedef struct spare_page {
    struct spare_page *next;
} spare_page;

static free_list spare_pages;

static __attribute__((noinline)) bool grow(any_array *self, size_t used, size_t needed) {
    size_t capacity = larger((size_t)1 << ceiling_log2(needed), FIRST_CAPACITY);
    bool moves = !self->borrowed && self->capacity > FIRST_CAPACITY;
    void *items =
        capacity == FIRST_CAPACITY ? FREE_LIST_TAKE(&spare_pages, spare_page, next) : NULL;
    items =
        items ? items : alloc_pages_resize(moves ? self->items : NULL, self->capacity, capacity);
    any_array grown = {items, self->count, capacity, self->failed, false};
    if (items && !moves && self->items) {
        memcpy(items, self->items, used);
        array_release(self);
    }
    if (items)
        *self = grown;
    self->failed |= !items;
    return items;
}

void *array_extend(any_array *self, size_t item_size, size_t count) {
    size_t used = self->count * item_size;
    size_t added = count * item_size;
    if (used + added >= self->capacity && !grow(self, used, used + added + 1))
        return NULL;
    self->count += count;
    return memset((char *)self->items + used, 0, added + 1);
}

void array_release(any_array *self) {
    if (!self->borrowed && self->capacity == FIRST_CAPACITY)
        FREE_LIST_GIVE(&spare_pages, (spare_page *)self->items, next);
    else if (!self->borrowed)
        alloc_pages_unmap(self->items, self->capacity);
    *self = (any_array){0};
}

static void swap(char *a, char *b, size_t size) {
    for (size_t index = 0; index < size; index++) {
        char kept = a[index];
        a[index] = b[index];
        b[index] = kept;
    }
}

void sort(void *array, size_t count, size_t size,
          bool (*comes_before)(const void *a, const void *b)) {
    char *items = array;
    size_t ordered = 1;
    while (ordered < count && !comes_before(items + ordered * size, items + (ordered - 1) * size))
        ordered++;
    if (ordered >= count)
        return;
    /* Heapsort: `start` falls while the heap is built, and then `end` falls as it is emptied. */
    for (size_t start = count / 2, end = count; end > 1;) {
        if (start)
            start--;
        else
            swap(items, items + --end * size, size);
        for (size_t root = start, child = 2 * root + 1; child < end;
             root = child, child = 2 * root + 1) {
            child +=
                child + 1 < end && comes_before(items + child * size, items + (child + 1) * size);
            if (!comes_before(items + root * size, items + child * size))
                break;
            swap(items + root * size, items + child * size, size);
        }
    }
}
