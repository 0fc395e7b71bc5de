/* The inspector has no standard error and little of an environment, so reports go to files. Neither
 * program frees what it needs until it ends. */
#ifndef REPORTS
#define REPORTS "stderr"
#endif

const char *address_settings(void) __asm__("__asan_default_options");
const char *behaviour_settings(void) __asm__("__ubsan_default_options");

const char *address_settings(void) {
    return "detect_leaks=0:verify_asan_link_order=0:log_path='" REPORTS "'";
}

const char *behaviour_settings(void) {
    return "print_stacktrace=1:log_path='" REPORTS "'";
}
