#include "shim/process/symbols/objects.h"

/* The AddressSanitizer library would otherwise stop the program for not being loaded first. */
EXPORT const char *sanitizer_defaults(void) __asm__("__asan_default_options");
const char *sanitizer_defaults(void) {
    return "verify_asan_link_order=0";
}
