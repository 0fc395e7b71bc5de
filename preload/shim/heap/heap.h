/* The heap that the options have chosen:
 *
 *   [size keeping] -> [limit] -> [injected failures] -> jemalloc | default | debug | plug-in
 *
 * Each layer is there only if it is needed. */
#pragma once

#include "allocators/malloc_family.h"
#include "shim/heap/dispatch.h"
#include "shim/heap/jemalloc.h"
#include "shim/process/symbols/objects.h"

typedef struct chosen_heap {
    alloc_allocator outermost;
    alloc_allocator for_inner_calls; /* never a plug-in, never limited */
    alloc_allocator limited, debug;  /* zeroed if not in use */
    malloc_functions base;           /* of jemalloc, or of the default allocator */
    object next;                     /* the default allocator's file, if that is in use */
    /* jemalloc's extended calls, if the program's blocks are jemalloc's own. */
    const jemalloc_functions *native;
    bool next_is_wrapper; /* it stands on the C library's __libc_malloc */
    bool counts;
    bool malloc_is_replaced;     /* by the program */
    bool operators_are_replaced; /* or malloc is; true until start-up has looked */
} chosen_heap;

extern chosen_heap heap __attribute__((visibility("hidden")));

/* What features set while they are configured. */
typedef struct heap_users {
    /* Sees each call of a diverted thread, inside the shim. `size` is what is asked for, or what is
     * released. Returns whether it is a finding. `allocated` is then told of the block that any
     * such call gives. */
    bool (*check)(heap_call call, const void *block, size_t size, bool releases);
    void (*allocated)(const void *block, size_t size);
    bool checks_every_call; /* of other threads too */
    bool admits_by_tick; /* the check calls ticking_path_admit, and need not see every call then */
    alloc_allocator (*create_debug)(alloc_allocator inner);
} heap_users;

extern heap_users heap_hooks __attribute__((visibility("hidden")));

/* The jemalloc that answers mallctl, whether or not it serves the program. */
static inline const jemalloc_functions *heap_jemalloc(void) {
    return heap.native ? heap.native : jemalloc_own();
}

/* The two steps of lifecycle/startup.h. */
void heap_build(fast_path *fast);
void heap_complete(void);
/* In place of heap_build, when a sanitizer must keep the heap. */
void heap_pass_through(fast_path *fast);

void heap_lock_for_fork(bool has_threads);
void heap_unlock_after_fork(bool has_threads, bool child);
