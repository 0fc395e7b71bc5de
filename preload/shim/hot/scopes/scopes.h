/* A scope is one call of a watched function.
 *
 * A throw, a longjmp or a switch of coroutine leaves a function without passing its trampoline. So
 * a thread's list of scopes only says that it may be on a hot path: the stack walk at each heap
 * call decides. Scopes whose place on the stack has been overwritten are swept from the list.
 *
 * A function that uses its return address, such as dlopen, must find the real one. Its scope is
 * bare: it is never returned through, and is known on the stack by that address. */
#pragma once

#include "machine/plan.h"
#include "shim/hot/state.h"
#include "shim/stack/unwind.h"

typedef struct inlined_range {
    uintptr_t start, end;
    hot_path *path;
} inlined_range;

typedef struct watch_point {
    const void *code;     /* runs the displaced instructions and carries on in the function */
    hot_path *quick_path; /* `path` if that is all there is to do, else a path that is never warm */
    hot_path *path;       /* null if the function only holds inlined copies */
    hot_path *wait, *forbidden; /* if CYCLE or FORBID_FUNCTIONS names the function */
    point_role role;
    bool needs_scope, reads_caller, jumps_out; /* see planned_point */
    uintptr_t start, end, tail_call;           /* of the function */
    size_t range_count;
    const inlined_range *ranges; /* those of one path are together */
} watch_point;

typedef struct scope {
    uintptr_t return_address, saved_register;
    const uintptr_t *slot; /* where the return address was */
    struct scope *outer;
    const watch_point *point; /* to be read only while the scope is on the stack */
    const void *code;
    struct scope *next_spare;
    bool needs_care; /* there is more to leaving than taking it off the list */
    bool is_wait;    /* a cycle begins when it returns */
    bool covers;     /* the call is a finding, which stands for all that happens inside it */
    bool was_passed; /* by the latest stack walk; see open_paths.c */
    hot_entry entry;
    const void *bridge; /* always trampoline_bridge */
    /* Watched functions that were reached by tail calls, which share the slot. Newest first. */
    struct scope *tails;
    const watch_point *host; /* the last of them that holds inlined copies */
    hot_entry inlined;       /* the counts of the copies in this call */
    struct scope *next_batch;
    struct {
        uintptr_t start, end, tail_call; /* of the function that has the real return address */
        bool jumps_out;
    } bare; /* `end` is 0 in any other scope */
} scope;

/* Must have run before any function is watched. */
void scopes_prepare(void);

/* For call_watched: each call of `function` through this point is an entry of `path`. */
static inline watch_point watch_point_for(const void *function, hot_path *path) {
    return (watch_point){.code = function, .quick_path = path, .path = path, .needs_scope = true};
}

/* Give one to unwind, and it sees each watched function on the stack, innermost first.
 * `inner` is the return address in the frame that the trampoline called, and `depth` the
 * number of frames up to and including that one. */
typedef struct scope_visitor {
    void (*visit)(void *context, scope *call, uintptr_t inner, uint32_t depth);
    void *context;
} scope_visitor;

trampoline_passer scopes_pass_trampoline;
/* After a walk: shows the visitor each bare scope that is on the stack. */
void scopes_visit_bare(stack_trace *trace, const scope_visitor *visitor);

/* Whether the trampoline's return address is still in the scope's slot. */
bool scope_is_intact(const scope *candidate);
void scopes_sweep(void);
/* Gives up the scopes of a thread that is ending. */
void scopes_pass_on(void);

void scope_retire(scope *stale);

/* Own work, for scopes.c. */
void scopes_refill(void *unused);
void scope_report_lost(void *lost);

/* Returns its tails. The trampoline relies on a spare scope being blank in these ways. */
static inline scope *scope_make_spare(scope *done) {
    scope *tails = done->tails;
    done->tails = done->outer = NULL;

    done->host = NULL;
    done->bare.end = 0;
    done->needs_care = done->is_wait = done->covers = false;
    done->next_spare = hot_thread.spare_scopes;
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.spare_scopes = done;
    return tails;
}
