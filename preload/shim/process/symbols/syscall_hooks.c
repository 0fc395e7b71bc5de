#include "shim/process/symbols/syscall_hooks.h"

#include "shim/process/symbols/bindings.h"
#include "support/numbers.h"

enum { NUMBERS = 512, MOST_HOOKS = 16 };

static syscall_hook *hooks[MOST_HOOKS];
static unsigned hook_count;
static uint16_t hooks_of[NUMBERS]; /* a bit for each */
static long (*original)(long, uintptr_t, uintptr_t, uintptr_t, uintptr_t, uintptr_t, uintptr_t);

void syscall_watch(const long *numbers, size_t count, syscall_hook *hook) {
    hooks[hook_count] = hook;
    while (count--)
        hooks_of[numbers[count]] |= (uint16_t)(1 << hook_count);
    hook_count++;
}

long syscall_pass_on(system_call *call) {
    const uintptr_t *each = call->arguments;
    if (!call->hooks_left)
        return original(call->number, each[0], each[1], each[2], each[3], each[4], each[5]);
    unsigned next = floor_log2(call->hooks_left);
    call->hooks_left &= ~(1U << next);
    return hooks[next](call);
}

static __attribute__((noinline)) long call_hooks(long number, uintptr_t a, uintptr_t b, uintptr_t c,
                                                 uintptr_t d, uintptr_t e, uintptr_t f) {
    return syscall_pass_on(&(system_call){number, {a, b, c, d, e, f}, hooks_of[number]});
}

static long wrapper(long number, uintptr_t a, uintptr_t b, uintptr_t c, uintptr_t d, uintptr_t e,
                    uintptr_t f) {
    return (size_t)number < NUMBERS && hooks_of[number] ? call_hooks(number, a, b, c, d, e, f)
                                                        : original(number, a, b, c, d, e, f);
}

void syscall_hooks_install(void) {
    if (hook_count)
        bindings_divert(object_of_libc(), &(diversion){"syscall", wrapper, (void **)&original}, 1);
}
