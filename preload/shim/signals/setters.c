#include "shim/signals/setters.h"

#include "shim/process/symbols/bindings.h"
#include "shim/signals/actions.h"
#include "support/numbers.h"

#include <errno.h>
#include <pthread.h>

typedef sighandler_t handler_setter(int number, sighandler_t handler);

static struct {
    handler_setter *signal, *sysv_signal, *sigset;
    __typeof__(sigaction) *sigaction;
    int (*sigignore)(int), (*siginterrupt)(int, int);
} libc;

static atomic_bool interrupts[NSIG]; /* of signals with a keeper: see siginterrupt */

static sighandler_t set_through(handler_setter *next, int number, sighandler_t handler) {
    return handler_for_program(next(number, handler_for_kernel(number, handler)));
}

static sighandler_t set_kept(int number, sighandler_t handler, unsigned flags, signal_bits mask) {
    struct sigaction action = {.sa_handler = handler, .sa_flags = (int)flags};
    *bits_of(&action.sa_mask) = mask;
    if (handler == SIG_ERR) {
        errno = EINVAL;
        return SIG_ERR;
    }
    return sigaction_translated(number, &action, &action) == 0 ? action.sa_handler : SIG_ERR;
}

static sighandler_t set_lasting(int number, sighandler_t handler) {
    return signal_keeper_of(number)
               ? set_kept(number, handler, interrupts[number] ? 0 : SA_RESTART, signal_bit(number))
               : set_through(libc.signal, number, handler);
}

/* What signal() means in strict ISO C. */
static sighandler_t set_once(int number, sighandler_t handler) {
    return signal_keeper_of(number) ? set_kept(number, handler, SA_RESETHAND | SA_NODEFER, 0)
                                    : set_through(libc.sysv_signal, number, handler);
}

static sighandler_t set_or_hold(int number, sighandler_t handler) {
    if (!signal_keeper_of(number))
        return set_through(libc.sigset, number, handler);
    struct sigaction previous = {0};
    if (handler == SIG_HOLD)
        sigaction_translated(number, NULL, &previous);
    else if ((previous.sa_handler = set_kept(number, handler, 0, 0)) == SIG_ERR)
        return SIG_ERR;
    sigset_t mask = {0};
    *bits_of(&mask) = signal_bit(number);
    sigset_t before;
    pthread_sigmask(handler == SIG_HOLD ? SIG_BLOCK : SIG_UNBLOCK, &mask, &before);
    return *bits_of(&before) & signal_bit(number) ? SIG_HOLD : previous.sa_handler;
}

static int ignore(int number) {
    if (!signal_keeper_of(number))
        return libc.sigignore(number);
    return set_kept(number, SIG_IGN, 0, 0) == SIG_ERR ? -1 : 0;
}

static int set_interrupting(int number, int is_wanted) {
    if (!signal_keeper_of(number))
        return libc.siginterrupt(number, is_wanted);
    struct sigaction action;
    if (sigaction_translated(number, NULL, &action) != 0)
        return -1;
    interrupts[number] = is_wanted;
    action.sa_flags = is_wanted ? action.sa_flags & ~SA_RESTART : action.sa_flags | SA_RESTART;
    return sigaction_translated(number, &action, NULL);
}

void setters_divert(void) {
    const diversion setters[] = {{"sigaction", sigaction_translated, (void **)&libc.sigaction},
                                 {"signal", set_lasting, (void **)&libc.signal},
                                 {"bsd_signal", set_lasting, NULL},
                                 {"ssignal", set_lasting, NULL},
                                 {"sysv_signal", set_once, (void **)&libc.sysv_signal},
                                 {"sigset", set_or_hold, (void **)&libc.sigset},
                                 {"sigignore", ignore, (void **)&libc.sigignore},
                                 {"siginterrupt", set_interrupting, (void **)&libc.siginterrupt}};
    bindings_divert(object_of_libc(), setters, COUNT_OF(setters));
}
