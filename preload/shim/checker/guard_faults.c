#include "shim/checker/guard_faults.h"

#include "machine/machine.h"
#include "shim/heap/heap.h"
#include "shim/heap/injection.h"
#include "shim/process/own/work.h"
#include "shim/signals/actions.h"

#include <alloc_shim/debug.h>

static THREAD_LOCAL const ucontext_t *current;

const ucontext_t *guard_faults_current(void) {
    return current;
}

typedef struct guard_fault {
    const caught_signal *caught;
    bool is_handled;
} guard_fault;

static void examine(void *argument) {
    guard_fault *fault = argument;
    current = fault->caught->context;
    fault->is_handled = alloc_debug_handle_fault(heap.debug, fault->caught->info->si_addr,
                                                 fault_was_write(current));
    current = NULL;
}

static bool keep(const caught_signal *caught) {
    guard_fault fault = {caught, false};
    if (caught->info->si_code > 0 && !this_thread.divert.inside)
        own_work(examine, &fault);
    return fault.is_handled || injection_see_crash(caught);
}

void guard_faults_catch(void) {
    signal_keep(SIGSEGV, keep);
}
