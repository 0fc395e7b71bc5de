/* Writes an incident into the ledger, without a lock or the heap. */
#pragma once

#include "shim/report/findings.h"

/* Not yet published, and with its counts at 0. */
incident_record *recording_make(const incident *what, const char *test);
/* For incidents from now on. It must last until the next call. */
void recording_set_activity(const char *words);
/* A frame, and those of a stack, as the ledger keeps them. `file` may be null. */
bare_frame recording_frame(uintptr_t return_address, loaded_file *file);
void recording_fill_frames(const stored_stack *stack, bare_frame *frames);
bool recording_ends_in_virtual_delete(const stored_stack *stack);

/* Says that hot paths will be checked. Under ON_ERROR=continue, the page faults and the first calls
 * that a first finding would cost are then paid beforehand, also for files loaded later. */
void recording_get_ready(void);
void recording_file_loaded(loaded_file *file);
/* Writable pages are copied again after a fork. */
void recording_after_fork(void);
