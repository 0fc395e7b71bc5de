#include "common/run/window.h"

#include "common/run/history.h"

#include <errno.h>

atomic_bool run_is_past_start;

static bool is_running(const tally_record *tally) {
    const process_record *process = ledger_record(tally->header.process, RECORD_PROCESS);
    return process && !process->finished;
}

void run_note_start(void) {
    LEDGER_EACH (tally_record, tally, RECORD_TALLY) {
        const process_record *process = ledger_at(tally->header.process);
        if (tally->open_before_start > 0 && is_running(tally) && process->pid > 0)
            tally->outlasted_start |= kill(process->pid, 0) == 0 || errno == EPERM;
    }
}

static uint64_t open_across_start(const tally_record *tally) {
    int open = tally->open_before_start;
    return tally->outlasted_start && open > 0 ? (uint64_t)open : 0;
}

uint64_t tally_counted_entries(const tally_record *tally) {
    return run_was_stopped() ? tally->entries_at_stop
                             : tally_entries(tally) + open_across_start(tally);
}

bool tally_was_checked(const tally_record *tally) {
    bool is_open = tally->open_while_warming > 0 || open_across_start(tally);
    if (tally->checked || !is_open || run_was_stopped() || !is_running(tally))
        return tally->checked;
    uint64_t now = run_end_time();
    return (tally->open_while_warming > 0 && now >= tally->warm_until) ||
           (open_across_start(tally) && !options.warmup.entries &&
            now >= run_start_time() + options.warmup.nanoseconds);
}

void run_stop(void) {
    if (run_has_started())
        run_note_start();
    LEDGER_EACH (tally_record, tally, RECORD_TALLY) {
        if (tally_was_checked(tally))
            tally->checked = true;
        tally->entries_at_stop = tally_counted_entries(tally);
    }
    LEDGER_EACH (wait_record, wait, RECORD_WAIT) {
        wait->count_at_stop = wait->count;
    }
    ledger_head()->ended = monotonic_nanoseconds();
    ledger_head()->stopped = WINDOW_MARK;
}
