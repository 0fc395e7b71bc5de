/* Programs that crash. */
#pragma once

#include "launcher/run.h"
#include "verdict/totals/totals.h"

bool is_crash(int signal_number);
/* The signal that ended it, also if a shell has made an exit status of a crash; or 0. */
int crash_signal(int wait_status);
/* The run's first finding of this kind, or null. */
const finding_record *crash_finding(finding_kind kind);

/* What to try next if it crashed and there is no finding to say why. Otherwise adds nothing. */
void crash_advise(text *out, const run_result *result, const run_totals *outcome);
