/* The processes that the program has started, as /proc shows them. */
#pragma once

#include "common/base/array.h"

#include <sys/types.h>

typedef struct relation {
    pid_t pid, parent;
    bool is_ours;
} relation;

typedef ARRAY(relation) family;

/* Call this before the first program is started. A shell that became the launcher by exec may have
 * left it children, such as the reader of its standard error, and those are none of the run's. */
void family_note_strangers(void);
bool family_has_strangers(void);
/* Call this for each process that has been reaped. Returns whether it was one of those. */
bool family_forget_stranger(pid_t process);

/* Parents come first. The launcher adopts orphans, so none is missing. */
family family_of_program(void);
bool family_has(const family *all, pid_t process);

/* What follows the label in one of the process's files, or "" once it is gone. Valid until the next
 * call. */
const char *process_says(pid_t process, const char *file, const char *label);
bool process_is_running(pid_t process);
