#include "launcher/stop.h"

#include "common/base/files.h"
#include "common/run/output.h"
#include "common/run/window.h"
#include "common/threads/thread_meter.h"
#include "launcher/family.h"
#include "verdict/survey/records.h"
#include "verdict/totals/soundness.h"
#include "verdict/totals/totals.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PAUSE_MICROSECONDS = 2000,
    PAUSES_TO_JUDGE = 100,
    SECONDS_TO_JUDGE = 30,
    SECONDS_TO_HEAR = 1,
    SECONDS_TO_CHECK = 600,
    SECONDS_TO_END = 5
};

static bool is_past(uint64_t began, unsigned seconds) {
    return monotonic_nanoseconds() - began > seconds * 1000000000UL;
}

/* The record of a process that has last checks to make. */
static const process_record *listener(pid_t process) {
    const process_record *known = process_unfinished(process);
    return known && known->hears_stop && process_is_running(process) ? known : NULL;
}

typedef bool collector(run_result *result);

/* A cycle that has not ended is judged at its thread's next call, if that comes soon. A judgement
 * that has begun may need names, which take longer. */
static void have_cycles_judged(void) {
    bool is_waiting = options.cycle.count && !options.survey;
    for (unsigned left = PAUSES_TO_JUDGE; is_waiting && left; left--) {
        usleep(PAUSE_MICROSECONDS);
        is_waiting = false;
        LEDGER_EACH (const tally_record, tally, RECORD_TALLY) {
            is_waiting |= tally->unjudged_calls != 0;
        }
    }
    ledger_head()->cycles_closed = WINDOW_MARK;
    uint64_t began = monotonic_nanoseconds();
    LEDGER_EACH (const tally_record, tally, RECORD_TALLY) {
        const process_record *owner = ledger_at(tally->header.process);
        while (tally->cycles_in_judgement && owner && process_is_running(owner->pid) &&
               !is_past(began, SECONDS_TO_JUDGE))
            usleep(PAUSE_MICROSECONDS);
    }
}

/* The first thread, which SIGTERM would interrupt too. One that blocks that signal or waits for it
 * may expect no call to be interrupted. /proc serves a thread by its id. */
static void choose_thread(void *chosen, int thread) {
    bool blocks =
        strtoull(process_says(thread, "status", "\nSigBlk:"), NULL, 16) >> (SIGTERM - 1) & 1;
    if (!*(pid_t *)chosen && !blocks && process_is_running(thread) &&
        !*process_says(thread, "wchan", "sigtimedwai"))
        *(pid_t *)chosen = thread;
}

/* Returns false if the checks are left for its exit. */
static bool ask_to_check(pid_t process, process_record *known, bool is_last_chance) {
    if (known->stop_is_on_its_way)
        return true;
    char path[64];
    pid_t thread = 0;
    snprintf(path, sizeof path, "/proc/%d/task", process);
    folder_each_number(path, choose_thread, &thread);
    if (!thread && !is_last_chance)
        return false;
    known->stop_is_on_its_way = true;
    if ((thread ? tgkill(process, thread, STOP_SIGNAL) : kill(process, STOP_SIGNAL)) != 0)
        known->stop_is_on_its_way = false;
    return true;
}

static void have_checks_made(const family *all, run_result *result, collector *collect,
                             bool is_last_chance) {
    uint64_t began = monotonic_nanoseconds();
    for (bool is_waiting = true; is_waiting && collect(result); usleep(PAUSE_MICROSECONDS)) {
        is_waiting = false;
        EACH (each, *all) {
            process_record *known = (process_record *)listener(each->pid);
            is_waiting |=
                known &&
                !is_past(began, known->has_heard_stop ? SECONDS_TO_CHECK : SECONDS_TO_HEAR) &&
                ask_to_check(each->pid, known, is_last_chance);
        }
    }
}

static void ask_to_end(pid_t process) {
    kill(process, SIGTERM);
    kill(process, SIGCONT);
}

/* What a process starts as it shuts down is left to it, until it is an orphan. */
static void wait_for_end(family *asked, run_result *result, collector *collect) {
    uint64_t began = monotonic_nanoseconds();
    for (unsigned pause = PAUSE_MICROSECONDS;
         usleep(pause), collect(result) && !is_past(began, 2 * SECONDS_TO_END);
         pause += PAUSE_MICROSECONDS) {
        family left = family_of_program();
        bool is_late = is_past(began, SECONDS_TO_END);
        if (is_late && !result->was_killed) {
            output_line("the program has not ended within %d seconds of SIGTERM, and is killed",
                        SECONDS_TO_END);
            if (ledger_is_sound())
                have_checks_made(&left, result, collect, true);
            began = monotonic_nanoseconds() - SECONDS_TO_END * 1000000000UL;
        }
        result->was_killed = is_late;
        EACH (each, left) {
            if (is_late) {
                kill(each->pid, SIGKILL);
            } else if (each->parent == getpid() && !family_has(asked, each->pid)) {
                ask_to_end(each->pid);
                ARRAY_ADD(*asked, *each);
            }
        }
        ARRAY_FREE(left);
    }
}

void stop_run(run_result *result, collector *collect) {
    family all = family_of_program();
    if (result->is_running && !family_has(&all, result->pid)) /* there is no /proc */
        ARRAY_ADD(all, {result->pid, getpid(), true});
    ARRAY(const process_record *) listeners = {0};
    if (ledger_is_sound()) {
        meters_read_all();
        survey_read_threads();
        run_stop();
        have_cycles_judged();
        EACH (each, all) {
            if (listener(each->pid))
                ARRAY_ADD(listeners, listener(each->pid));
        }
        have_checks_made(&all, result, collect, false);
    }
    EACH (each, all) {
        ask_to_end(each->pid);
    }
    ledger_head()->released = WINDOW_MARK;
    wait_for_end(&all, result, collect);
    EACH (each, listeners) {
        result->missed_last_checks += (*each)->owes_last_checks;
    }
    ARRAY_FREE(listeners);
    ARRAY_FREE(all);
}
