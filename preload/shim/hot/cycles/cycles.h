/* CYCLE: an entry lasts from the return of a wait to the thread's next call of one. It is counted
 * and judged only then, since without that call it was tear-down. */
#pragma once

#include "shim/hot/scopes/scopes.h"

/* For the trampoline's hooks; they change no vector register. The second is to be called when the
 * wait returns, if the first has said so: a wait inside another is none. */
bool cycle_wait_begins(const watch_point *point, const uintptr_t *slot);
void cycle_wait_ends(void);

/* The calling thread's cycle, or null. Once it has been asked for, the cycle's end is not quick. */
hot_entry *cycle_entry(void);
/* For the same thread, at `time` on the monotonic clock, or with 0, now. Each warms up by itself.
 */
bool cycle_is_warming(uint64_t time);

/* Inside the shim, when the calling thread finds that the run has been stopped. */
void cycle_is_cut_short(void);

/* A thread's name or policy has changed, and with that perhaps its path. */
void cycles_reconsider(pthread_t thread);
/* The calling thread's own work is over. */
void cycles_leave(void);
void cycles_after_fork(void);

/* The C library's waits may be locks too, which are seen before the wait is. */
void cycles_add_wait(uintptr_t function);
bool cycles_wait_in(const void *function);

/* If this is set there are no cycles, and it sees each wait begin, and with null, end. It must
 * change no vector register. */
extern void (*wait_observer)(hot_path *function) __attribute__((visibility("hidden")));
