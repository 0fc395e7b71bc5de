#include <alloc_shim/error.h>

#include "helpers/error.h"

#include <errno.h>
#include <stdio.h>

/* Initial-exec, because the first use of other thread-local storage may call malloc. */
static _Thread_local alloc_error last __attribute__((tls_model("initial-exec")));

const alloc_error *alloc_last_error(void) {
    return &last;
}

void *alloc_record_failure(int code, const char *what, size_t count, size_t size) {
    size_t bytes = 0;
    last = (alloc_error){.code = code, .what = what, .count = count, .size = size};
    last.overflowed = __builtin_mul_overflow(count, size, &bytes);
    if (code != ENOMEM)
        snprintf(last.message, sizeof last.message, "cannot format %s", what);
    else if (count == 1)
        snprintf(last.message, sizeof last.message, "cannot allocate %s of %zu bytes", what, size);
    else
        snprintf(last.message, sizeof last.message, "cannot allocate %s of %zu x %zu bytes%s", what,
                 count, size, last.overflowed ? ": the size overflows" : "");
    errno = code;
    return NULL;
}
