/* What the processes of a run have seen, in memory that they share.
 *
 * Counts go straight into it, so nothing is lost when a process crashes, is killed or calls exec.
 * Records are only ever added, without locks, and refer to each other by offset. The process that
 * starts a run, which is the launcher if there is one, is its judge.
 *
 * The program under test can overwrite all of it. A list ends at a record whose header is damaged,
 * and nothing more is to be believed until verdict/totals/soundness.h has checked it. */
#pragma once

#include "common/base/calls.h"
#include "common/base/files.h"

#include <stdatomic.h>
#include <sys/types.h>
#include <time.h>

typedef enum record_type {
    RECORD_RUN,
    RECORD_PROCESS,
    RECORD_TALLY,
    RECORD_INCIDENT,
    RECORD_FINDING,
    RECORD_FILE,
    RECORD_PLAN,
    RECORD_THREAD,
    RECORD_WAIT,
    RECORD_DOUBT,
    RECORD_SURVEY_THREAD,
    RECORD_SURVEY_SITE,
    RECORD_STATISTICS,
    RECORD_SITE,
    /* The rest are note_records. */
    RECORD_PROBLEM,       /* why a check could not be made */
    RECORD_LIMIT,         /* of the check of every hot path, which the evidence must state */
    RECORD_FAILURE,       /* of a plug-in that was exercised */
    RECORD_EXERCISE,      /* its hot path, and a line each on what was done and what could not be */
    RECORD_OBJECT,        /* a file that was searched for functions */
    RECORD_THREAD_NAME,   /* one that no pattern matched */
    RECORD_CALLBACK_NAME, /* likewise */
    RECORD_WARNING,       /* fails nothing, and is shown with the summary */
    RECORD_SUPPRESSIONS,  /* the path of the file, a line end, and its content */
    RECORD_TEST,          /* the name of a test that has begun */
    RECORD_COMMAND,       /* that a survey was made of, as a shell would take it */
    RECORD_USED_SUPPRESSION, /* the text of the line */
    RECORD_ACCEPTED_SITE,    /* a site that a baseline accepted, as this build describes it */
    RECORD_TYPES
} record_type;

typedef uint32_t ledger_offset;

typedef struct record {
    ledger_offset previous; /* of the same type */
    ledger_offset run, process;
} record;

typedef struct run_record {
    record header;
    uint64_t options_hash; /* a process with other checks starts a run of its own */
    pid_t judge;
    bool launched;      /* the judge is the launcher */
    bool listing_sites; /* record every allocation site, for --fail-each */
    uint32_t check_count;
    bool matched[]; /* one for each check (options.h) */
} run_record;

typedef struct process_record {
    record header;
    pid_t pid, parent; /* 0 if there was no need to ask */
    ledger_offset previous_in_list;
    bool finished;
    bool owes_last_checks; /* the debug allocator has not made the checks that are due at exit */
    atomic_bool hears_stop, stop_is_on_its_way, has_heard_stop; /* see STOP_SIGNAL */
    char name[16];
    file_identity standard_error;
    _Atomic ledger_offset newest_lane;
    atomic_uint lane_places; /* how many have been given to hot paths */
} process_record;

enum { LANE_PLACES = 126 };

/* One thread's counts of entries, which it can raise without an atomic instruction. */
typedef struct lane_record {
    uint64_t entries[LANE_PLACES]; /* place 0 is not used */
    ledger_offset previous;
    atomic_bool taken;
} lane_record;

typedef enum path_kind {
    PATH_LABEL,
    PATH_FUNCTION,
    PATH_THREAD,
    PATH_REALTIME,
    PATH_PROGRAM,
    PATH_CALLBACK,
    PATH_CYCLE,
    /* The rest are not shown as hot paths. */
    PATH_WAIT,      /* a function of CYCLE. It is checked once it has ended a cycle that is */
    PATH_DIVIDED,   /* threads that CYCLE divides; likewise */
    PATH_FORBIDDEN, /* a function of FORBID_FUNCTIONS */
    PATH_WARM_UP,   /* callbacks' instances, while each warms up */
    PATH_ASIDE,     /* their other calls on the audio thread */
    PATH_KINDS
} path_kind;

static inline bool is_whole_thread(path_kind kind) {
    return kind == PATH_THREAD || kind == PATH_REALTIME;
}

/* The counts of one hot path in one process. */
typedef struct tally_record {
    record header;
    path_kind kind;
    /* Beside those in lanes. Cycles are counted in wait_records, and here their threads. */
    atomic_uint_fast64_t entries;
    _Atomic uint32_t lane_place;
    uint64_t inherited_entries;                    /* the part of `entries` from before a fork */
    atomic_uint_fast64_t host_entries;             /* of functions that hold an inlined copy */
    atomic_uint_fast64_t allocations, frees;       /* after the warm-up */
    atomic_uint_fast64_t blocked[FORBIDDEN_KINDS]; /* likewise, for all kinds but the heap */
    atomic_uint_fast64_t warmup_calls;             /* of the heap */
    atomic_uint_fast64_t unjudged_calls;           /* in cycles that have not ended */
    atomic_uint cycles_in_judgement;
    atomic_uint_fast64_t divided_entries; /* of whole threads: those that need no warning */
    _Atomic ledger_offset history;   /* an entry_history, from the first call that is counted */
    atomic_uint_fast64_t warm_until; /* on the monotonic clock */
    /* Of a whole thread's entries, up to the last time that they were looked at. */
    atomic_uint_fast64_t hot_nanoseconds, processor_nanoseconds, wakeups;
    /* In a survey: entries that did something of each kind, the last that did anything, and
     * how many from the first on did. */
    atomic_uint_fast64_t dirty_entries[FORBIDDEN_KINDS], last_dirty_entry, leading_dirty_entries;
    atomic_int open_while_warming, open_before_start;
    bool outlasted_start; /* its process did */
    uint64_t entries_at_stop;
    bool checked; /* it ran after its warm-up */
    uint32_t inlined_copies;
    ledger_offset name;
    ledger_offset remark;      /* limits of the check, which the evidence must state; or 0 */
    ledger_offset other_files; /* likewise, of the search for its pattern in those */
    uint32_t check_count, checks[];
} tally_record;

typedef struct statistics_record {
    record header;
    heap_statistics statistics;
    char allocator[];
} statistics_record;

/* An executable file or library that some process has loaded. */
typedef struct file_record {
    record header;
    file_identity identity;
    int64_t size, modified;
    char key[]; /* as questions to the inspector name it: see file_key_path */
} file_record;

typedef struct bare_frame {
    uint64_t address;
    ledger_offset file; /* a file_record, or 0 */
} bare_frame;

typedef struct site_record {
    record header;
    uint64_t site;
    uint32_t call; /* a heap_call */
    uint32_t depth;
    bare_frame frames[];
} site_record;

typedef struct note_record {
    record header;
    char text[];
} note_record;

/* Records made from now on are this process's. After exec, it takes up its earlier record. */
void ledger_begin_process(pid_t pid, pid_t parent, bool forked);
void ledger_choose_run(run_record *run);

run_record *ledger_run(void);
process_record *ledger_process(void);
bool ledger_overflowed(void);

/* A zeroed record, which others see once it is published. If the ledger is full the record is
 * private, and the run fails. */
void *ledger_new(size_t size) __attribute__((returns_nonnull));
void ledger_publish(record_type type, void *entry);
/* As a record of the same run and process as another. */
void ledger_publish_for(const record *owner, record_type type, void *entry);
/* Returns false if this process, or with `once_per_run` this run, has the same note already. */
bool ledger_note(record_type type, const char *string, bool once_per_run);

/* Null for offset 0, and 0 for a private record. */
void *ledger_at(ledger_offset offset);
ledger_offset ledger_offset_of(const void *entry);

/* Null unless an undamaged header of this type is there. */
void *ledger_record(ledger_offset offset, record_type type);
/* Whether each seal of a list holds, and `is_sound` accepts each record, back to `*known`
 * or 0. That becomes the newest. */
bool ledger_list_is_intact(record_type type, ledger_offset *known,
                           bool (*is_sound)(const void *entry, size_t size));

void *ledger_newest(record_type type);
#define LEDGER_EACH(kind, entry, type)                                                             \
    for (__typeof__(kind) *(entry) = ledger_newest(type); (entry);                                 \
         (entry) = ledger_record((entry)->header.previous, type))

typedef ARRAY(void *) record_list;
/* Those from `newest` back to, but not including, `known`, which may be null. Oldest first. */
record_list ledger_list_since(record_type type, const void *newest, const void *known);

uint64_t tally_entries(const tally_record *tally);

static inline uint64_t monotonic_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}
