#include <alloc_shim/text.h>
#include <alloc_shim/unsized.h>

#include "helpers/error.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static char *new_string(alloc_allocator allocator, size_t size) {
    char *string = alloc_unsized_new(&allocator, size);
    return string ? string : alloc_record_failure(ENOMEM, "string", 1, size);
}

char *alloc_string_copy(alloc_allocator allocator, const char *string) {
    size_t size = strlen(string) + 1;
    char *copy = new_string(allocator, size);
    return copy ? memcpy(copy, string, size) : NULL;
}

char *alloc_vprintf(alloc_allocator allocator, const char *format, va_list arguments) {
    int caller_errno = errno; /* %m must give the same text in both passes */
    va_list measured;
    va_copy(measured, arguments);
    int length = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    if (length < 0)
        return alloc_record_failure(errno, "string", 1, 0);
    char *string = new_string(allocator, (size_t)length + 1);
    if (string) {
        errno = caller_errno;
        vsnprintf(string, (size_t)length + 1, format, arguments);
    }
    return string;
}

char *alloc_printf(alloc_allocator allocator, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *string = alloc_vprintf(allocator, format, arguments);
    va_end(arguments);
    return string;
}

void alloc_string_free(alloc_allocator allocator, char *string) {
    alloc_unsized_free(&allocator, string);
}
