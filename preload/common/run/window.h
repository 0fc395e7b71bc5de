/* The part of a run that is checked: from START until the launcher stops it. What is inline here
 * changes no vector register. */
#pragma once

#include "common/options/options.h"
#include "common/run/ledger_memory.h"

#include <signal.h>

/* Once the run is stopped, this has a process that `hears_stop` make its last checks. It then waits
 * until the run is released, by when it has been sent SIGTERM. */
#define STOP_SIGNAL SIGSTKFLT
/* In the header's `stopped`, `cycles_closed` and `released`. A stray write will not hit on it. */
#define WINDOW_MARK 0x9E3779B97F4A7C15U

/* On the monotonic clock, and UINT64_MAX while the run has yet to be told. */
static inline uint64_t run_start_time(void) {
    uint64_t told = options.start ? ledger_head()->told_to_start : 0;
    return told                            ? told
           : options.start == START_MANUAL ? UINT64_MAX
                                           : ledger_head()->began + options.start;
}

extern atomic_bool run_is_past_start __attribute__((visibility("hidden")));

/* The shim asks from inside, since the clock's function may be watched. */
static inline bool run_has_started(void) {
    if (options.start && !run_is_past_start && monotonic_nanoseconds() >= run_start_time())
        run_is_past_start = true;
    return !options.start || run_is_past_start;
}

static inline bool run_was_stopped(void) {
    return ledger_head()->stopped == WINDOW_MARK;
}

/* When checking ended, or now. */
static inline uint64_t run_end_time(void) {
    return ledger_head()->ended ? ledger_head()->ended : monotonic_nanoseconds();
}

static inline bool run_is_checking(void) {
    return run_has_started() && !run_was_stopped();
}

/* Nanoseconds from the run's beginning to this time on the monotonic clock. */
static inline uint64_t run_age_at(uint64_t time) {
    return time - smaller(time, ledger_head()->began);
}

/* Once the run has started: entries that are still open from before count, if their process lives.
 */
void run_note_start(void);
/* Ends all checking, and fixes each count of entries. The ledger must be sound. */
void run_stop(void);

/* The entries that lie in the window. */
uint64_t tally_counted_entries(const tally_record *tally);
/* Also true of an entry that is still open and has outlasted START and a timed warm-up. */
bool tally_was_checked(const tally_record *tally);
