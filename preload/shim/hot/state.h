/* The calling thread's hot paths. */
#pragma once

#include "shim/hot/entry.h"
#include "shim/process/thread.h"
#include "support/numbers.h"

enum { FIRST_LABELS = 16, LABEL_SHELVES = 12 };

typedef struct open_label {
    hot_entry entry;
    uintptr_t stack_position;
} open_label;

typedef struct stack_word {
    const uintptr_t *place;
    uintptr_t value;
} stack_word;

/* A call of a wait that has all this in common with the last one ends a clean cycle. */
typedef struct quick_wait {
    const struct watch_point *_Atomic point; /* null if the next call needs more care */
    const uintptr_t *slot;
    uintptr_t return_address;
    uint64_t *count;
    stack_word words[2]; /* return addresses further out */
} quick_wait;

typedef struct hot_state {
    struct scope *scopes, *spare_scopes;
    lane_record *lane;
    quick_wait wait; /* the trampoline knows the offsets up to here */
    unsigned label_depth, allow_depth, assertion_depth;
    bool is_prepared;        /* it has a lane if it can, and the entry_watcher knows it */
    bool has_begun;          /* the shim has seen it begin */
    struct scope *returning; /* a call that has returned, while its page faults are read */
    size_t scope_misses;
    uintptr_t argument; /* of its start routine, inverted so that it hides no leak */
    open_label first_labels[FIRST_LABELS];
    open_label *shelves[LABEL_SHELVES]; /* for deeper ones: each holds as many as all before it */
} hot_state;

extern THREAD_LOCAL hot_state hot_thread __attribute__((visibility("hidden")));

/* Null if there was no memory for it. */
static inline open_label *label_at(unsigned depth) {
    if (LIKELY(depth < FIRST_LABELS))
        return &hot_thread.first_labels[depth];
    unsigned shelf = floor_log2(depth / FIRST_LABELS);
    open_label *labels = shelf < LABEL_SHELVES ? hot_thread.shelves[shelf] : NULL;
    return labels ? &labels[depth - (FIRST_LABELS << shelf)] : NULL;
}
