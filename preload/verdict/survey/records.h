/* What a survey keeps in the ledger. Its size is bounded, however long the run. */
#pragma once

#include "common/threads/thread_status.h"
#include "verdict/findings/incident.h"

/* Where start-up ends is only known once a thread's life is, so calls are counted by the thread's
 * age. Class n ends at 2^n ms, and the last has no end. Under a timed WARMUP, the first class is
 * that time and the last is the rest. */
enum { AGE_CLASSES = 14, TIME_SLOTS = 128, FIRST_SLOT_BITS = 17, WAITS_OF_THREAD = 12 };

/* What a thread's cycles would be if CYCLE named only this function. A dirty one has a call in it.
 */
typedef struct survey_wait {
    ledger_offset function; /* its name, or 0 */
    uint64_t calls, nanoseconds;
    uint64_t first, last; /* when it was first called, and last returned; 0 while it runs */
    uint64_t dirty_cycles, last_dirty_cycle, leading_dirty_cycles;
    uint64_t calls_before; /* the thread's `all_calls` when it last returned */
} survey_wait;

typedef struct survey_thread {
    record header;
    thread_address address; /* with a tid of 0 if later threads of this name share the record */
    char name[THREAD_NAME_BYTES];
    atomic_uint threads;
    atomic_bool has_ended;
    atomic_int policy;          /* at the last look */
    atomic_int realtime_policy; /* the last that it had, or SCHED_OTHER */
    atomic_int refused_policy;  /* likewise */
    uint64_t born;              /* these three are on the monotonic clock */
    atomic_uint_fast64_t seen, policy_seen;
    atomic_uint_fast64_t realtime_nanoseconds;
    atomic_uint_fast64_t longest_life; /* of threads that share it */
    atomic_uint sites;
    /* These four lines are only for a thread that has the record to itself. */
    bool runs_paths; /* it has entered a callback, a label or a watched function */
    uint64_t all_calls;
    survey_wait waits[WAITS_OF_THREAD];
    atomic_uint_fast64_t processor_seen;         /* its clock, which also ran before `born` */
    atomic_uint_fast64_t processor[AGE_CLASSES]; /* nanoseconds since then, by age */

    atomic_uint_fast64_t calls[FORBIDDEN_KINDS][AGE_CLASSES];
    /* Calls of all kinds since `born`. A slot lasts 2^(FIRST_SLOT_BITS + doublings) ns. */
    atomic_uint doublings;
    atomic_uint_fast64_t slots[TIME_SLOTS];
} survey_thread;

/* One thread's calls of one function from one stack. */
typedef struct survey_site {
    record header;
    ledger_offset thread;
    ledger_offset path;  /* the tally of the innermost callback or other hot path, or 0 */
    uint32_t path_depth; /* frames inside it, or 0 if that is not known */
    forbidden_kind forbidden;
    bool releases;
    char what[40];
    atomic_uint_fast64_t bytes, calls[AGE_CLASSES];
    uint32_t depth;
    bare_frame frames[];
} survey_site;

static inline uint64_t survey_slot_length(const survey_thread *thread) {
    return (uint64_t)1 << (FIRST_SLOT_BITS + thread->doublings);
}

/* Both are on the monotonic clock. An age counts from START if that is later. */
unsigned survey_age_class(uint64_t time, uint64_t born);
/* When a class ends, or UINT64_MAX. */
uint64_t survey_age_limit(unsigned age_class);

/* Notes that a thread is alive, its policy and its processor time. */
void survey_read_policy(survey_thread *thread);
/* The same for every thread of the run, with its name. */
void survey_read_threads(void);
