/* Compiled to use no vector register. */
#include "shim/survey/waits.h"

#include "common/run/window.h"
#include "shim/process/own/work.h"
#include "shim/survey/threads.h"

static THREAD_LOCAL struct {
    survey_thread *record;
    survey_wait *current;
    uint64_t since;
} self;

static void find_record(UNUSED void *unused) {
    self.record = survey_own_thread();
}

/* The one that has been called least makes room. */
static survey_wait *wait_for(ledger_offset function) {
    survey_wait *least = self.record->waits;
    for (survey_wait *each = least; each < self.record->waits + WAITS_OF_THREAD; each++) {
        if (each->function == function)
            return each;
        least = each->calls < least->calls ? each : least;
    }
    *least = (survey_wait){.function = function, .first = self.since};
    return least;
}

static void begin(const hot_path *function) {
    self.since = monotonic_nanoseconds();
    survey_wait *wait = self.current = wait_for(ledger_offset_of(function->name));
    uint64_t number = wait->calls++;
    wait->last = 0;
    if (!number || wait->calls_before == self.record->all_calls)
        return;
    wait->dirty_cycles++;
    wait->last_dirty_cycle = number;
    wait->leading_dirty_cycles += wait->leading_dirty_cycles == number - 1;
}

/* A signal handler may make a wait of its own at any point of this. */
void survey_note_wait(hot_path *function) {
    if (!self.record)
        own_work(find_record, NULL);
    INSIDE_SHIM();
    survey_wait *ended = function ? NULL : __atomic_load_n(&self.current, __ATOMIC_RELAXED);
    if (function && self.record->address.tid && run_is_checking()) {
        begin(function);
    } else if (ended && !run_was_stopped()) {
        self.current = NULL;
        ended->last = monotonic_nanoseconds();
        ended->nanoseconds += ended->last - smaller(ended->last, self.since);
        ended->calls_before = self.record->all_calls;
    }
}

void survey_waits_after_fork(void) {
    self.record = NULL;
    self.current = NULL;
}
