/* The checks that are due when the program's heap ends, by exit or in any other way. The ledger
 * says whether they are still owed, so that the launcher can tell of a process that never made
 * them. */
#pragma once

#include "shim/process/feature.h"

/* Also watches for the ends that pass by exit: exec, daemon and syscall(SYS_exit_group). */
void last_checks_expect(void);
void last_checks_note_fork(bool in_child);
/* These two are the hooks of feature.h. */
void last_checks_note_exit(bool interrupted);
void last_checks_at_exit(bool is_orderly);
void last_checks_before_exec(const exec_request *request);
void last_checks_after_exec(void);
/* For a thread that is about to leave by a bare system call. */
void last_checks_end_if_last_thread(int status);
