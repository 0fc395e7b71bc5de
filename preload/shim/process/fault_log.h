/* Tells in a few loads whether the calling thread has had page faults that nobody has looked at.
 *
 * They are read whenever the thread passes between the program and the shim's work, and whenever a
 * hot path or an allow scope begins or ends. So the paths that are open at a reading were open at
 * each fault that it finds. Nothing here changes a vector register. */
#pragma once

#include "machine/machine.h"
#include "shim/process/thread.h"
#include "support/numbers.h"

/* A thread's `fault_link` is null, or points to the distance from there to a word that rises with
 * each fault. `faults_seen` is what that word held at the last reading. */
static inline uint64_t fault_link_follow(const intptr_t *link) {
    return __atomic_load_n((const uint64_t *)((uintptr_t)link + (uintptr_t)*link),
                           __ATOMIC_ACQUIRE);
}

static inline bool thread_has_unread_faults(void) {
    const intptr_t *link = __atomic_load_n(&this_thread.fault_link, __ATOMIC_ACQUIRE);
    return UNLIKELY(link) && fault_link_follow(link) != this_thread.faults_seen;
}

#pragma GCC visibility push(hidden)

/* The link of a thread whose faults are only counted. It always seems to have unread ones, and its
 * `faults_seen` is the count. */
extern const intptr_t counting_link[];
/* Checks the unread faults, inside the shim and on its stack. `now` is where the program is. */
extern void (*faults_read)(registers now);

#pragma GCC visibility pop

/* What `faults_seen` would be after a reading, for a thread that has a link. */
uint64_t faults_position(void);

/* The unread faults are nobody's finding. */
static inline void faults_skip(void) {
    if (thread_has_unread_faults())
        this_thread.faults_seen = faults_position();
}

void faults_catch_up_slowly(void);

/* Has the unread faults checked, unless the shim is running or no hot path is open. */
static inline void faults_catch_up(void) {
    if (thread_has_unread_faults())
        faults_catch_up_slowly();
}
