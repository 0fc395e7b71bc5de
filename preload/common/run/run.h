/* Starting a run, and finding the one that a process belongs to. */
#pragma once

#include "common/base/text.h"

#define RUN_VARIABLE "_ALLOC_SHIM_RUN"

/* Both leave in `variable` the value of RUN_VARIABLE for child processes. */
bool run_create(bool launched, text *variable);
bool run_attach(const char *value, text *variable);
/* Whether the run that `value` names was asked for the checks that this process is asked for. */
bool run_has_same_checks(const char *value);
/* For a process that shares no ledger. */
void run_start_private(bool is_judge);
/* The ledger's file, in the process that created it or that inherited it. */
int run_ledger_file(void);
/* Whether a program that this process started now would find the run, by any of run_attach's ways.
 */
bool run_is_in_reach(void);
/* For the launcher: drops all that the run has recorded. */
void run_start_afresh(void);
