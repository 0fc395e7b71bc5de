/* Compiled to use no vector register, since it may run between a caller and its callee. */
#include "shim/process/own/work.h"

#include "shim/process/own/kernel_calls.h"

/* At most what change_stack and call_on_stack take, below the former's caller. */
enum { CHANGING_BYTES = 256 };

THREAD_LOCAL thread_stacks own_thread_stacks;
bool handlers_are_wrapped;

#define self own_thread_stacks

typedef struct job {
    work_function *work;
    void *argument;
    bool reads_faults;
} job;

static ALWAYS_INLINE uintptr_t here(void) {
    return (uintptr_t)__builtin_dwarf_cfa();
}

static bool is_on_own_stack(uintptr_t address) {
    return own_stack_holds(self.current, address) || own_stack_holds(self.for_signals, address);
}

uintptr_t program_stack_pointer(uintptr_t stack_pointer) {
    return own_stack_holds(self.current, stack_pointer) ? self.left_at.stack - CHANGING_BYTES
                                                        : stack_pointer;
}

/* The program's registers stay on its stack, where a garbage collector looks for them. */
static __attribute__((noinline)) void change_stack(work_function *work, void *argument,
                                                   own_stack *stack) {
    __builtin_unwind_init();
    self.left_at = registers_of_caller(THIS_FRAME);
    self.current = stack;
    stack->is_busy = true;
    call_on_stack(work, argument, stack);
    stack->is_busy = false;
    self.current = NULL;
}

static void do_job(void *argument) {
    const job *what = argument;
    int saved = errno;
    if (what->reads_faults && thread_has_unread_faults())
        faults_read(self.left_at);
    what->work(what->argument);
    errno = saved;
}

static void do_job_keeping_vectors(void *what) {
    call_keeping_vectors(do_job, what);
}

/* A signal handler that has interrupted the shim's work may come here, so all is put back. */
static void do_job_elsewhere(job *what) {
    own_stack *outer = self.current;
    registers left_at = self.left_at;
    bool borrows = !self.kept || self.kept->is_busy;
    own_stack *stack = borrows ? own_stack_take() : self.kept;
    if (stack) {
        change_stack(do_job_keeping_vectors, what, stack);
    } else {
        self.left_at = registers_of_caller(THIS_FRAME);
        do_job_keeping_vectors(what);
    }
    if (borrows)
        own_stack_give_back(stack);
    self.current = outer;
    self.left_at = left_at;
}

/* Only what this has blocked is unblocked, since the work may change the mask too. SIGSYS stays
 * open, because another thread can have this one's calls trapped at any time. */
void own_work(work_function *work, void *argument) {
    job what = {work, argument, !this_thread.divert.inside};
    bool stays = is_on_own_stack(here());
    bool was_masked = self.is_masked;
    if (stays && was_masked) {
        do_job(&what);
        return;
    }
    signal_bits added = ~((signal_bits)1 << (SIGSYS - 1));
    signal_bits before = added;
    kernel_set_mask(SIG_BLOCK, &added, &before);
    added &= ~before;
    bool was_inside = shim_enter();
    self.is_masked = true;
    thread_pause_traps();
    if (stays)
        do_job(&what);
    else
        do_job_elsewhere(&what);
    if (!was_inside)
        faults_skip();
    thread_marks_settle();
    self.is_masked = was_masked;
    shim_leave(was_inside);
    if (added)
        kernel_set_mask(SIG_UNBLOCK, &added, NULL);
}

/* A thread that has left the program's signal stack would have the next signal overwrite that. */
static bool must_mask(uintptr_t address) {
    return !handlers_are_wrapped || self.current || this_thread.finished ||
           address - (uintptr_t)self.of_handlers.ss_sp < self.of_handlers.ss_size;
}

static void enrol(UNUSED void *unused) {
    thread_enrol();
}

static __attribute__((noinline)) void on_own_stack_slowly(work_function *work, void *argument) {
    if (is_on_own_stack(here())) {
        work(argument);
    } else if (must_mask(here()) || !(self.kept = self.kept ? self.kept : own_stack_take())) {
        own_work(work, argument);
    } else {
        change_stack(do_job_keeping_vectors, &(job){enrol, NULL, false}, self.kept);
        change_stack(work, argument, self.kept);
    }
}

void on_own_stack(work_function *work, void *argument) {
    if (LIKELY(self.kept) && !must_mask(here()) && !own_stack_holds(self.for_signals, here()))
        change_stack(work, argument, self.kept);
    else
        on_own_stack_slowly(work, argument);
}

void own_work_quietly(work_function *work, void *argument) {
    INSIDE_SHIM();
    on_own_stack(do_job_keeping_vectors, &(job){work, argument, false});
}

void own_work_abandon(void) {
    if (self.current && self.current == self.kept)
        self.kept->is_busy = false;
    else
        own_stack_give_back(self.current);
    self.current = NULL;
}

void own_work_thread_ends(void) {
    own_stack *kept = self.kept;
    self.kept = self.current = NULL;
    own_stack_give_back(kept);
}
