/* Passes a call on without knowing its prototype, if that has at most six integers or pointers. */
#pragma once

#include <stdint.h>

typedef uintptr_t word;
typedef word any_function(word, word, word, word, word, word);

/* Defines wrap_SYMBOL, which runs `before`, the C library's function, and `after`. */
#define WRAP(symbol, before, after)                                                                \
    static any_function *original_##symbol;                                                        \
    static word wrap_##symbol(word a, word b, word c, word d, word e, word f) {                    \
        before;                                                                                    \
        word result = original_##symbol(a, b, c, d, e, f);                                         \
        after;                                                                                     \
        return result;                                                                             \
    }
/* Its diversion (bindings.h), with a comma. */
#define WRAPPER(symbol) {#symbol, wrap_##symbol, (void **)&original_##symbol},
