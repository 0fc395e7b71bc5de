#include "shim/checker/dead_stacks.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "shim/process/mappings.h"
#include "shim/process/own/work.h"
#include "shim/stack/straight.h"
#include "support/numbers.h"

#include <unistd.h>

/* The C library keeps a finished thread's stack, and its own record of the thread at the top. */
typedef struct thread_stack {
    struct thread_stack *next;
    span below_record;
    pid_t tid;
    bool is_programs; /* its memory may serve for anything once the thread has ended */
} thread_stack;

static thread_stack *_Atomic stacks;
/* Another thread's copy holds this until the memory is unmapped, or set up for a new thread. */
static THREAD_LOCAL thread_stack *own_record;

void dead_stacks_note_thread(void) {
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return;
    void *lowest = NULL;
    size_t size = 0;
    size_t guard = 0;
    pthread_attr_getstack(&attributes, &lowest, &size);
    pthread_attr_getguardsize(&attributes, &guard);
    pthread_attr_destroy(&attributes);

    thread_stack *known = stacks;
    while (known && known->below_record.end != (uintptr_t)pthread_self())
        known = known->next;
    thread_stack *stack = known ? known : arena_allocate(sizeof *stack);
    stack->below_record.start = (uintptr_t)lowest;
    stack->tid = gettid();
    stack->is_programs = !guard;
    if (!known) {
        stack->below_record.end = (uintptr_t)pthread_self();
        LIST_PUSH(stacks, stack);
    }
    atomic_signal_fence(memory_order_seq_cst); /* this thread may be stopped anywhere */
    own_record = stack;
}

void dead_stacks_note_fork(void) {
    if (own_record)
        own_record->tid = gettid();
}

static bool is_still_a_stack(const thread_stack *stack) {
    thread_stack *const *mark = OF_THREAD(own_record, stack->below_record.end);
    return address_is_readable((uintptr_t)mark) && *mark == stack;
}

static bool holds(span part, uintptr_t address) {
    return address >= part.start && address < part.end;
}

static const frozen_thread *thread_with(const frozen_threads *threads, pid_t tid) {
    EACH (thread, threads->each) {
        if (thread->tid == tid)
            return thread;
    }
    return NULL;
}

static uintptr_t lowest_in_use(const frozen_thread *thread) {
    return thread && stack_is_straight_from(stopped_frame(&thread->registers))
               ? stopped_stack_pointer(&thread->registers) - RED_ZONE
               : 0;
}

static void add(span_list *dead, const frozen_threads *threads, span part) {
    EACH (thread, threads->each) {
        if (holds(part, stopped_stack_pointer(&thread->registers)))
            return;
    }
    ARRAY_ADD(*dead, part);
}

static void add_below(span_list *dead, const frozen_threads *threads, span stack,
                      uintptr_t in_use) {
    if (holds(stack, in_use))
        add(dead, threads, (span){stack.start, round_down(in_use, sizeof in_use)});
}

static bool starts_lower(const void *a, const void *b) {
    return ((const span *)a)->start < ((const span *)b)->start;
}

span_list dead_stacks_find(const frozen_threads *threads, span main_stack, uintptr_t own_in_use) {
    span_list dead = {0};
    for (const thread_stack *stack = stacks; stack; stack = stack->next) {
        if (!is_still_a_stack(stack))
            continue;
        const frozen_thread *thread = thread_with(threads, stack->tid);
        if (stack == own_record)
            add_below(&dead, threads, stack->below_record, own_in_use);
        else if (thread)
            add_below(&dead, threads, stack->below_record, lowest_in_use(thread));
        else if (!stack->is_programs)
            add(&dead, threads, stack->below_record);
    }
    for (const own_stack *stack = own_stacks(); stack; stack = stack->next) {
        span whole = {own_stack_bottom(stack), (uintptr_t)(stack + 1)};
        if (!stack->is_busy || stack == own_thread_stacks.current)
            add(&dead, threads, whole);
    }
    if (threads->caller != threads->process)
        add_below(&dead, threads, main_stack,
                  lowest_in_use(thread_with(threads, threads->process)));
    else if (!own_record)
        add_below(&dead, threads, main_stack, own_in_use);
    ARRAY_SORT(dead, starts_lower);
    return dead;
}
