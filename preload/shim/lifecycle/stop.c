#include "shim/lifecycle/stop.h"

#include "common/run/window.h"
#include "shim/heap/statistics.h"
#include "shim/lifecycle/shutdown.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/own/work.h"
#include "shim/process/phase.h"
#include "shim/signals/actions.h"

/* To the program, this signal and the SIGTERM that follows it are one interruption. */
static void wait_for_release(UNUSED void *unused) {
    enum { PAUSE_NANOSECONDS = 2000000 };
    while (ledger_head()->released != WINDOW_MARK &&
           KERNEL_CALL(SYS_kill, (uintptr_t)ledger_head()->launcher, 0) != -ESRCH)
        KERNEL_CALL(SYS_nanosleep, (uintptr_t) & (struct timespec){0, PAUSE_NANOSECONDS});
}

/* The launcher is asked to send it again until it has found a thread outside the shim. */
static bool keep(const caught_signal *caught) {
    if (!run_was_stopped() ||
        (caught->info->si_code != SI_USER && caught->info->si_code != SI_TKILL))
        return false;
    process_record *process = ledger_process();
    if (this_thread.divert.inside)
        process->stop_is_on_its_way = false;
    if (this_thread.divert.inside || phase >= PHASE_EXITING || process->pid != kernel_pid() ||
        atomic_exchange(&process->has_heard_stop, true))
        return true;
    shutdown_judge(0, true);
    own_work(wait_for_release, NULL);
    return true;
}

void stop_listen(void) {
    if (!ledger_head()->can_be_told && !ledger_head()->duration)
        return;
    bool has_work = options.allocator == USE_DEBUG || statistics_are_kept();
    if (has_work)
        signal_keep(STOP_SIGNAL, keep);
    ledger_process()->hears_stop = has_work && signal_keeper_of(STOP_SIGNAL);
}
