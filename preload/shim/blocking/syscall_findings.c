#include "shim/blocking/syscall_findings.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "shim/blocking/arguments.h"
#include "shim/blocking/events.h"
#include "shim/blocking/syscall_names.h"
#include "shim/hot/runtime_work.h"
#include "shim/process/symbols/objects.h"
#include "shim/stack/frame_rules.h"
#include "support/numbers.h"

#include <stdio.h>
#include <sys/syscall.h>

enum { NUMBERS = 1024 };

/* By number, then the same for foreign calls. The last of each stands for all higher numbers. */
static call_rules *_Atomic *known;

static const char *make_name(size_t number, bool is_foreign) {
    for (const syscall_name *each = syscall_names; *each->name && !is_foreign; each++)
        if (each->number == number)
            return each->name;
    char name[40];
    snprintf(name, sizeof name, "%zu%s%s", number, number == NUMBERS - 1 ? "+" : "",
             is_foreign ? "_32bit" : "");
    return arena_string(name);
}

static call_rules *rules_of(const trapped_call *call) {
    size_t number = smaller((size_t)call->number, NUMBERS - 1);
    call_rules *_Atomic *place = &known[number + (call->is_foreign ? NUMBERS : 0)];
    call_rules *found = *place;
    if (found)
        return found;
    call_rules *made = arena_allocate(sizeof *made);
    made->name = make_name(number, call->is_foreign);
    made->may_be_wait = call_may_be_wait(made->name);
    made->is_allowed = call_is_allowed(made->name);
    return atomic_compare_exchange_strong(place, &found, made) ? made : found;
}

static void explain(text *detail, const incident *what) {
    arguments_describe(detail, what->what, ((const trapped_call *)what->detail)->arguments);
}

/* glibc ends clone's unwind table just before the instruction. */
static registers place_of_call(const ucontext_t *context) {
    registers at = unwind_outside_stubs(registers_at_signal(context));
    frame_rule here = frame_rule_for(at.address);
    frame_rule before = frame_rule_for(at.address - 1);
    if ((here.kind == FRAME_UNKNOWN || here.hidden) && before.kind <= FRAME_BY_BASE)
        at.address--;
    return at;
}

typedef struct trap {
    const trapped_call *call;
    ucontext_t *context;
} trap;

static void check_call(const trapped_call *call, registers from) {
    call_rules *rules = rules_of(call);
    if (!rules->is_allowed)
        event_check(&(hot_event){.forbidden = FORBID_SYSCALLS,
                                 .from = from,
                                 .count = 1,
                                 .explain = explain,
                                 .detail = call,
                                 .is_around_thread =
                                     !call->is_foreign &&
                                     (call->number == SYS_exit || call->number == SYS_exit_group)},
                    rules);
}

/* A walk that needs the full unwinder passes through the signal's frame, and must find the same. */
static void check(void *argument) {
    const trap *what = argument;
    registers real = registers_at_signal(what->context);
    registers from = place_of_call(what->context);
    registers_put_at_signal(what->context, from);
    check_call(what->call, from);
    registers_put_at_signal(what->context, real);
}

/* Returning from a signal handler, and going on with a call that one interrupted, are not the
 * program's choice. Nor is glibc's wait for a cancellation signal that is on its way. */
static bool is_forced(const trapped_call *call) {
    return !call->is_foreign &&
           (call->number == SYS_rt_sigreturn || call->number == SYS_restart_syscall ||
            (call->number == SYS_futex && (const int *)call->arguments[0] == cancellation_word()));
}

static bool is_programs(void) {
    return thread_is_marked() && (!this_thread.divert.inside || heap_works_for_program());
}

void syscall_check(const trapped_call *call, ucontext_t *context) {
    if (!is_forced(call) && is_programs())
        event_work(unwind_outside_stubs(registers_at_signal(context)), check,
                   &(trap){call, context});
}

static bool is_in_swap(uintptr_t address) {
    return object_function_holds(object_of_libc(), "swapcontext", address);
}

/* swapcontext reads the mask, and has setcontext set it. The first call stands for both. */
static void check_patched(void *argument) {
    const patched_call *what = argument;
    if (what->call.number == SYS_rt_sigprocmask && is_in_swap(what->link)) {
        if (is_in_swap(what->call.site))
            check_call(&what->call, syscall_patch_past_swap(what));
    } else if (!is_forced(&what->call)) {
        check_call(&what->call, syscall_patch_frame(what->at));
    }
}

void syscall_check_at_patch(patched_call *call) {
    if (is_programs())
        event_work(call->at, check_patched, call);
}

void syscall_findings_start(void) {
    known = arena_allocate(sizeof *known * 2 * NUMBERS);
}
