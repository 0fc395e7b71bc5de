#pragma once

#include <stdbool.h>
#include <stddef.h>

/* In place of qsort, which allocates. Not stable. */
void sort(void *array, size_t count, size_t size,
          bool (*comes_before)(const void *a, const void *b));
