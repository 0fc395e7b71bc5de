/* The out-of-line copies of the calls in alloc.h, for function pointers and other languages. */
#define ALLOC_INLINE
#include <alloc_shim/alloc.h>
