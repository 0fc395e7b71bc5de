/* malloc-style calls over any allocator, shaped to be passed as callbacks. `context` points to an
 * alloc_allocator, or is null for the default one. Each block carries a 16-byte size header, so it
 * must come back through these calls. See error.h for how failure is reported. */
#ifndef ALLOC_SHIM_UNSIZED_H
#define ALLOC_SHIM_UNSIZED_H

#include <alloc_shim/alloc.h>
#include <stdbool.h>

ALLOC_BEGIN_DECLARATIONS

/* Size 0 gives a unique block. */
void *alloc_unsized_allocate(void *context, size_t size, bool zeroed);
/* The same without the flag, for callbacks of the form (context, size). */
void *alloc_unsized_new(void *context, size_t size);
/* A null block is allocated. Null is returned only on failure, which keeps the old block. */
void *alloc_unsized_resize(void *context, void *block, size_t size);
void alloc_unsized_free(void *context, void *block);

ALLOC_END_DECLARATIONS

#endif
