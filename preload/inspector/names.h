/* A function's symbol, in the forms that people write and read. */
#pragma once

#include <stdbool.h>

typedef struct function_names {
    char *symbol;    /* without a clone's suffix, such as .isra.0 */
    char *full;      /* demangled, without parameters */
    char *shown;     /* without the standard library's default template arguments */
    char *plain;     /* without any template arguments or ABI tags */
    char *signature; /* like `full`, with parameters */
    const char *suffix;
} function_names;

/* A thunk gets the names of the function that it leads to. */
function_names names_of(const char *symbol);
void names_free(function_names *names);
