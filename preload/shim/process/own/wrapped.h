/* The linker sends the shim's own calls of some functions to stand-ins (--wrap, in CMakeLists.txt).
 */
#pragma once

/* Declares the stand-in as own_NAME, and the C library's function as real_NAME. */
#define WRAPPED(name)                                                                              \
    __typeof__(name) real_##name __asm__("__real_" #name);                                         \
    __typeof__(name) own_##name __asm__("__wrap_" #name)
