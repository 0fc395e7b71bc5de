/* Each distinct stack is stored once, for good. Nothing here takes a lock. */
#pragma once

#include "common/base/hash_table.h"
#include "shim/process/symbols/loaded_files.h"
#include "shim/stack/unwind.h"

#include <stdatomic.h>

typedef struct stored_stack {
    table_entry entry;
    uint32_t depth;
    atomic_uint unloads; /* unload_count, when its files were last seen to be in place */
    struct known_finding *_Atomic findings;   /* see report/findings.c */
    _Atomic uint64_t site;                    /* see heap/injection.c */
    _Atomic unsigned char origin, exit_depth; /* see hot/runtime_work.c */
    uintptr_t returns[];                      /* followed by their files */
} stored_stack;

/* The file of each frame, or null. The same addresses in other files are another stack. */
static inline loaded_file **stack_files(const stored_stack *stack) {
    return (loaded_file **)&stack->returns[stack->depth];
}

/* Spares the next walks and stores their page faults. */
void stack_store_make_ready(void);

stored_stack *stack_store(const stack_trace *trace) __attribute__((returns_nonnull));
/* The same for a stack of the past, whose files may have been unloaded since. */
stored_stack *stack_store_in_files(const stack_trace *trace, loaded_file *const *files)
    __attribute__((returns_nonnull));
/* Of the first `depth` frames, and the same in every process wherever its files are loaded. */
uint64_t stack_portable_hash(const stored_stack *stack, size_t depth);

/* The stack of the heap call that is being served. */
static inline stored_stack *stack_store_current(void) {
    stack_trace trace;
    unwind(unwind_origin(), &trace, NULL);
    return stack_store(&trace);
}
