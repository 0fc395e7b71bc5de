/* Compiled to use no vector register: see syscall_emulate. */
#include "shim/signals/emulation.h"

#include "shim/process/identity.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/near_memory.h"
#include "shim/signals/masks.h"
#include "support/pages.h"

#include <sys/mman.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>

/* These cannot be made from a function, since they do not return to the same stack. */
static bool changes_stack(long number) {
#ifdef SYS_vfork
    if (number == SYS_vfork)
        return true;
#endif
    return number == SYS_clone || number == SYS_clone3 || number == SYS_rt_sigreturn;
}

static bool is_needed(long number, const uintptr_t arguments[6], bool is_trusted) {
    uintptr_t given = arguments[1];
    switch (number) {
    case SYS_rt_sigprocmask:
        return adopted.tid && arguments[3] == sizeof(signal_bits) &&
               (!given || is_trusted || range_is_readable(given, sizeof(signal_bits))) &&
               (adopted.blocks_sigsys || (given && *bits_of((void *)given) & signal_bit(SIGSYS)));
    case SYS_rt_sigaction:
        return arguments[3] == sizeof(signal_bits) &&
               (!given || is_trusted || range_is_readable(given, sizeof(kernel_action)));
    case SYS_sigaltstack:
        return adopted.tid;
    default:
        return number == SYS_execve || number == SYS_execveat ||
               (adopted.held_back.si_signo && !changes_stack(number));
    }
}

bool syscall_needs_emulation(long number, const uintptr_t arguments[6]) {
    return is_needed(number, arguments, false);
}

/* On a hot path the call is left to be trapped, and so checked, first. */
bool syscall_wants_emulation(long number, const uintptr_t arguments[6]) {
    return is_needed(number, arguments, true) &&
           !(this_thread.may_be_hot && thread_is_marked() && thread_is_adopted());
}

/* The kernel's own answer goes first, to find out whether `before` can be written. */
static long exchange_action(int number, const kernel_action *given, kernel_action *before) {
    kernel_action old;
    long result = action_exchange(number, given, &old);
    if (number == SIGSYS && given && given->handler == SIG_IGN && thread_is_adopted())
        adopted.held_back.si_signo = 0; /* as the kernel drops a pending one */
    if (result == 0 && before &&
        (result = KERNEL_CALL(SYS_rt_sigaction, (uintptr_t)number, 0, (uintptr_t)before,
                              sizeof(signal_bits))) == 0)
        *before = old;
    return result;
}

static long call_with_real_mask(long number, const uintptr_t arguments[6]) {
    bool is_adopted = thread_is_adopted();
    if (is_adopted)
        masks_give_back();
    long result = syscall_untrapped(number, arguments);
    if (is_adopted && thread_is_adopted())
        masks_take_back();
    return result;
}

/* A new program inherits a blocked or an ignored SIGSYS. Ignoring it would kill a process whose
 * other threads are trapped meanwhile. */
static long execute(long number, const uintptr_t arguments[6]) {
    kernel_action action = {0};
    action_exchange(SIGSYS, NULL, &action);
    bool ignores = action.handler == SIG_IGN && (__libc_single_threaded || process_is_borrowed());
    if (ignores)
        KERNEL_CALL(SYS_rt_sigaction, SIGSYS, (uintptr_t)&action, 0, sizeof(signal_bits));
    long result = call_with_real_mask(number, arguments);
    if (ignores)
        action_exchange(SIGSYS, &action, NULL);
    return result;
}

long syscall_emulate(long number, const uintptr_t arguments[6]) {
    switch (number) {
    case SYS_rt_sigprocmask:
        if (adopted.held_back.si_signo)
            return call_with_real_mask(number, arguments);
        return mask_exchange((int)arguments[0], (const void *)arguments[1], (void *)arguments[2]);
    case SYS_rt_sigaction:
        return exchange_action((int)arguments[0], (const void *)arguments[1], (void *)arguments[2]);
    case SYS_sigaltstack:
        return signal_stack_exchange((const void *)arguments[0], (void *)arguments[1],
                                     (uintptr_t)arguments);
    case SYS_execve:
    case SYS_execveat:
        return execute(number, arguments);
    default:
        return call_with_real_mask(number, arguments);
    }
}

static bool divert_site(const loaded_file *libc, const char *function, long number, uint8_t *stub) {
    const ElfW(Sym) *symbol = object_symbol(libc->map, function);
    uint8_t *code = object_own_function(libc->map, function);
    uint8_t *site = symbol ? syscall_site_find(code, symbol->st_size, number) : NULL;
    void *pages = (void *)round_down((uintptr_t)site, alloc_page_size());
    size_t size = (size_t)(site - (uint8_t *)pages) + sizeof(uint64_t);
    int protection = machine_code_protection(libc->bias, libc->segments, libc->segment_count);
    if (!site || mprotect(pages, size, protection | PROT_WRITE) != 0)
        return false;
    syscall_site_divert(site, stub);
    return mprotect(pages, size, protection) == 0;
}

/* The C library's other functions that set an action or a mask for good call one of these. */
bool emulation_divert_libc(bool only_actions) {
    static const struct {
        char function[20];
        int number;
    } sites[] = {{"__libc_sigaction", SYS_rt_sigaction},
                 {"pthread_sigmask", SYS_rt_sigprocmask},
                 {"getcontext", SYS_rt_sigprocmask},
                 {"setcontext", SYS_rt_sigprocmask},
                 {"swapcontext", SYS_rt_sigprocmask},
                 {"sigaltstack", SYS_sigaltstack},
                 {"execve", SYS_execve},
                 {"execveat", SYS_execveat},
                 {"fexecve", SYS_execveat}};
    const loaded_file *libc = loaded_file_at((uintptr_t)object_of_libc()->l_ld);
    uint8_t *stubs = libc ? (uint8_t *)near_memory_map(libc, alloc_page_size()) : NULL;
    if (!stubs || mprotect(stubs, alloc_page_size(), PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
        return false;
    bool done = true;
    for (size_t index = 0; index < (only_actions ? 1 : COUNT_OF(sites)); index++)
        done &= divert_site(libc, sites[index].function, sites[index].number,
                            stubs + index * SYSCALL_SITE_STUB_BYTES);
    mprotect(stubs, alloc_page_size(), PROT_READ | PROT_EXEC);
    return done;
}
