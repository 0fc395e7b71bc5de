/* What one entry has done so far. A budget and a cycle are judged later than a call is made, so its
 * calls are kept until then. Only the entry's own thread uses this, inside the shim. */
#pragma once

#include "common/base/free_list.h"
#include "shim/hot/entry.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/findings.h"
#include "support/block_table.h"

/* An entry's calls of one function from one stack. */
typedef struct noted_call {
    incident what; /* whose `count` and `bytes` are those not reported yet */
    uint64_t calls;
    uint32_t inner_depth; /* frames inside the innermost hot path that was open */
    uint32_t detail;      /* where it begins in `details`, if `what` has one */
    bool is_suppressed;   /* as far as has been asked */
} noted_call;

typedef enum entry_dirt {
    ENTRY_CLEAN,
    ENTRY_IN_DOUBT, /* it is in a doubt_record */
    ENTRY_DIRTY
} entry_dirt;

typedef struct entry_notes {
    struct entry_notes *next;
    const hot_path *path; /* these two say whose they are */
    uint64_t number;
    uint64_t ordinal; /* see entry_number */
    uint64_t counts[FORBIDDEN_KINDS], frees, bytes;
    uint64_t budget_used[2]; /* by allocations, and by frees */
    size_t asked;            /* how many of `calls` the suppressions have been asked about */
    entry_dirt dirt;
    bool is_over_budget, must_abort;
    /* The rest keep their memory from entry to entry. */
    ARRAY(noted_call) calls;
    block_table by_key;
    text details;
} entry_notes;

/* Those of an open entry, which are made if need be. */
entry_notes *notes_of(hot_entry *entry, hot_path *path);

noted_call *notes_find(const entry_notes *self, const incident *what);
bool notes_are_full(const entry_notes *self);
/* With no calls counted yet. Null if there is no memory. */
noted_call *notes_add(entry_notes *self, const incident *what);

#pragma GCC visibility push(hidden)
extern free_list spare_notes;
extern THREAD_LOCAL entry_notes *kept_notes; /* a spare that takes no atomic instruction */
/* Ends the program for the findings of an entry. Does not return. */
void notes_abort(void *unused);
#pragma GCC visibility pop

/* Inside the shim. Changes no vector register. */
static inline void notes_close(hot_entry *entry) {
    entry_notes *notes = entry->notes;
    entry->notes = NULL;
    if (notes && notes->must_abort)
        run_exclusively(notes_abort, NULL);
    if (notes && !kept_notes && !this_thread.finished)
        kept_notes = notes;
    else if (notes)
        FREE_LIST_GIVE(&spare_notes, notes, next);
}

/* For a thread that has finished. */
static inline void notes_pass_on(void) {
    notes_close(&(hot_entry){.notes = kept_notes});
    kept_notes = NULL;
}
