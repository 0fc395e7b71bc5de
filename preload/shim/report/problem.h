#pragma once

#include <stdbool.h>

/* Says that a check cannot be made, which fails the run with 125: `at_once`, or when it ends.
 * Users' text among the arguments must have been through plain(). */
void problem_report(bool at_once, const char *format, ...) __attribute__((format(printf, 2, 3)));
