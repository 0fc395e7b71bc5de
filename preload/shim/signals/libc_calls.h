/* Functions of the C library that deal with signals in a way that emulation.h does not reach. */
#pragma once

#include <stdbool.h>

typedef struct forced_call {
    bool is_forced, was_forced, blocked_sigsys;
} forced_call;

/* Between these an armed thread's system calls are trapped, even off a hot path. They are for a
 * function that blocks everything for a moment, in which another thread could make this one hot, or
 * that hands the mask on to a new thread or process. */
forced_call forced_call_begin(void);
void forced_call_end(forced_call begun);

/* At start-up, once traps are in use. */
void libc_calls_divert(void);
/* Only for handlers that are set through `syscall`. */
void libc_calls_watch_actions(void);
