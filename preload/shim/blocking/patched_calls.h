/* FORBID=syscalls where the kernel cannot trap them: see machine/syscall_patches.h. All of this is
 * own work, and does nothing until it has been started. */
#pragma once

#include "shim/process/symbols/loaded_files.h"

void patched_calls_start(void);
void patched_calls_file_loaded(loaded_file *file);
void patched_calls_file_unloaded(loaded_file *file);
void patched_calls_files_changed(void);
void patched_calls_thread_begins(void);
void patched_calls_thread_ends(void);
void patched_calls_last_checks(bool is_orderly);

/* For a thread that may become hot, and again in a child of it. */
void patched_calls_arm_thread(void);
void patched_calls_after_fork(void);

/* Before a child gets this thread pointer, beside which a stub may find no memory. Not own work. */
void patched_calls_meet_thread_pointer(const void *pointer);
