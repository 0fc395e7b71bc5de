/* What a helper could not allocate. A helper that fails returns null, sets errno to ENOMEM and
 * fills in this record. Asking for 0 bytes also gives null, but is no failure. */
#ifndef ALLOC_SHIM_ERROR_H
#define ALLOC_SHIM_ERROR_H

#include <alloc_shim/alloc.h>
#include <stdbool.h>

ALLOC_BEGIN_DECLARATIONS

typedef struct alloc_error {
    int code;          /* the errno value; 0 if no helper has failed on this thread */
    const char *what;  /* "array", "string", a type's name, ... */
    size_t count;      /* of elements; 1 for a plain block */
    size_t size;       /* of one element */
    bool overflowed;   /* count * size does not fit in size_t */
    char message[160]; /* the above as a sentence */
} alloc_error;

/* The calling thread's latest failure. As with errno, success leaves it alone. */
const alloc_error *alloc_last_error(void);

ALLOC_END_DECLARATIONS

#endif
