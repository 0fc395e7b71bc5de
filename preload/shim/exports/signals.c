/* The commonest ways to set a signal's action. See signals/actions.h. */
#include "shim/process/objects.h"
#include "shim/signals/setters.h"

EXPORT int sigaction(int number, const struct sigaction *action, struct sigaction *previous) {
    return setters_exchange_action(number, action, previous);
}

EXPORT sighandler_t signal(int number, sighandler_t handler) {
    return setters_set_lasting(number, handler);
}

/* What signal() means in strict ISO C. */
EXPORT sighandler_t signal_once(int number, sighandler_t handler) __asm__("__sysv_signal");
sighandler_t signal_once(int number, sighandler_t handler) {
    return setters_set_once(number, handler);
}
