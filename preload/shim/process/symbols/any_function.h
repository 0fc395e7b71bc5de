/* Passes a call on without knowing its prototype, if that has at most six integers or pointers. */
#pragma once

#include <stdint.h>

typedef uintptr_t word;
typedef word any_function(word, word, word, word, word, word);
