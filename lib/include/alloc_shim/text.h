/* Strings that remember their size, so they can be shortened in place and still be freed.
 * See error.h for how failure is reported. */
#ifndef ALLOC_SHIM_TEXT_H
#define ALLOC_SHIM_TEXT_H

#include <alloc_shim/alloc.h>
#include <stdarg.h>

ALLOC_BEGIN_DECLARATIONS

char *alloc_string_copy(alloc_allocator allocator, const char *string);

/* Fails with printf's errno if the arguments cannot be formatted. */
char *alloc_printf(alloc_allocator allocator, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
char *alloc_vprintf(alloc_allocator allocator, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* The only way to release what the three calls above return. */
void alloc_string_free(alloc_allocator allocator, char *string);

ALLOC_END_DECLARATIONS

#endif
