/* A process-wide allocator for code that would rather not pass one around. Give it to any helper:
 * alloc_printf(alloc_current(), ...). */
#ifndef ALLOC_SHIM_CURRENT_H
#define ALLOC_SHIM_CURRENT_H

#include <alloc_shim/alloc.h>

ALLOC_BEGIN_DECLARATIONS

/* At first this is the default allocator inside an aborting layer (aborting.h). */
alloc_allocator alloc_current(void);

/* Returns the previous one. A zeroed allocator restores the initial one. Any thread may call
 * this, but a block must go back to the allocator that it came from. */
alloc_allocator alloc_set_current(alloc_allocator allocator);

ALLOC_END_DECLARATIONS

#endif
