/* The end of a run, as text. */
#pragma once

#include "verdict/totals/totals.h"

/* With `evidence`, a clean run shows its hot paths too. */
void summary_print(text *out, const run_totals *summary, bool evidence);
/* Those that were not printed when they arose. */
void summary_print_problems(text *out, const run_totals *summary);

/* For the service, once a process has ended. If it died without a summary, its table stands in for
 * the findings that were left for it. */
void summary_print_after_death(text *out, pid_t process);
