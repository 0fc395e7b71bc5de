/* Bookkeeping memory straight from the kernel, out of reach of any heap and of its bugs. */
#pragma once

#include <stddef.h>

#pragma GCC visibility push(hidden)

size_t alloc_page_size(void);
/* Zeroed memory, or null with errno set. */
void *alloc_pages_map(size_t size);
/* Like realloc: `pages` may be null, and stays valid on failure. */
void *alloc_pages_resize(void *pages, size_t previous_size, size_t size);
void alloc_pages_unmap(void *pages, size_t size);

#pragma GCC visibility pop
