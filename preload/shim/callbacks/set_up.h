/* The lock around all changes to this feature's records. A callback's entry does not take it. */
#pragma once

#include "shim/process/own/work.h"

inside_shim set_up_begin(void);
void set_up_end(const inside_shim *begun);

/* Until the end of the block the thread holds the lock and is inside the shim, with errno kept. It
 * may nest. No code of the program's may be called meanwhile. */
#define SETTING_UP()                                                                               \
    __attribute__((cleanup(set_up_end))) const inside_shim setting_up = set_up_begin()

void set_up_lock(void);
bool set_up_try_lock(void);
void set_up_unlock(void);

/* Says once that callbacks go unwatched, which fails the run unless it is a survey. */
void set_up_failed(const char *reason);
