/* Counts what entries do, and makes findings of what they may not. All of this runs inside the
 * shim, on its stack. */
#pragma once

#include "shim/hot/check.h"

/* For the open paths that have `is_charged` set. Returns whether the event is a finding, or will be
 * once its cycle has ended. */
bool judge_event(const hot_event *event, open_paths *open, stored_stack *stack);

/* For a cycle that has ended. Does nothing once the launcher has gone on to end the program. */
void judge_cycle(hot_entry *entry);

/* Under ON_ERROR=abort, an entry that is over its budget goes on until it ends, so that all its
 * calls are shown. This does not return if there is one, and the process is about to end. */
void judge_process_ends(void);
void judge_after_fork(void);
