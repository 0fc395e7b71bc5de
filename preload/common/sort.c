#include "common/sort.h"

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
