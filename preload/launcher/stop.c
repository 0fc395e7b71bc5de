#include "launcher/stop.h"

#include "common/base/files.h"
#include "common/run/output.h"
#include "common/run/window.h"
#include "common/threads/thread_meter.h"
#include "launcher/service.h"
#include "verdict/survey/records.h"
#include "verdict/totals/soundness.h"
#include "verdict/totals/totals.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PAUSE_MICROSECONDS = 2000, SECONDS_TO_HEAR = 1, SECONDS_TO_CHECK = 600, SECONDS_TO_END = 5 };

typedef struct relation {
    pid_t pid, parent;
    bool is_ours;
} relation;

typedef ARRAY(relation) family;

/* Zero if it has ended. */
static pid_t parent_of(pid_t process) {
    char path[64];
    text status = {0};
    snprintf(path, sizeof path, "/proc/%d/stat", process);
    const char *rest =
        file_read(path, &status, 1 << 20) ? strrchr(text_string(&status), ')') : NULL;
    pid_t parent = rest && rest[1] && rest[2] ? (pid_t)strtol(rest + 3, NULL, 10) : 0;
    text_free(&status);
    return parent;
}

static void add_process(void *all, int process) {
    if (process != service_process())
        ARRAY_ADD(*(family *)all, {process, parent_of(process), false});
}

/* The launcher adopts orphans, so this is all that the program has started. Parents come first. */
static family descendants(void) {
    family all = {0};
    family ours = {0};
    folder_each_number("/proc", add_process, &all);
    for (size_t done = 0; done <= ours.count; done++) {
        pid_t parent = done ? ours.items[done - 1].pid : getpid();
        EACH (each, all) {
            if (each->parent == parent && !each->is_ours) {
                each->is_ours = true;
                ARRAY_ADD(ours, *each);
            }
        }
    }
    ARRAY_FREE(all);
    return ours;
}

static bool is_past(uint64_t began, unsigned seconds) {
    return monotonic_nanoseconds() - began > seconds * 1000000000UL;
}

/* The record of a process that has last checks to make. */
static const process_record *listener(pid_t process) {
    const process_record *known = process_unfinished(process);
    return known && known->hears_stop && parent_of(process) ? known : NULL;
}

static void have_checks_made(const family *all, run_result *result,
                             bool (*collect)(run_result *result)) {
    uint64_t began = monotonic_nanoseconds();
    for (bool is_waiting = true; is_waiting && collect(result); usleep(PAUSE_MICROSECONDS)) {
        is_waiting = false;
        EACH (each, *all) {
            const process_record *known = listener(each->pid);
            if (!known ||
                is_past(began, known->has_heard_stop ? SECONDS_TO_CHECK : SECONDS_TO_HEAR))
                continue;
            is_waiting = true;
            if (!known->has_heard_stop)
                kill(each->pid, STOP_SIGNAL);
        }
    }
}

static void ask_to_end(pid_t process) {
    kill(process, SIGTERM);
    kill(process, SIGCONT);
}

static bool is_among(const family *all, pid_t process) {
    EACH (each, *all) {
        if (each->pid == process)
            return true;
    }
    return false;
}

/* What a process starts as it shuts down is left to it, until it is an orphan. */
static void wait_for_end(family *asked, run_result *result, bool (*collect)(run_result *result)) {
    uint64_t began = monotonic_nanoseconds();
    for (unsigned pause = PAUSE_MICROSECONDS;
         usleep(pause), collect(result) && !is_past(began, 2 * SECONDS_TO_END);
         pause += PAUSE_MICROSECONDS) {
        family left = descendants();
        bool is_late = is_past(began, SECONDS_TO_END);
        if (is_late && !result->was_killed)
            output_line("the program has not ended within %d seconds of SIGTERM, and is killed",
                        SECONDS_TO_END);
        result->was_killed = is_late;
        EACH (each, left) {
            if (is_late) {
                kill(each->pid, SIGKILL);
            } else if (each->parent == getpid() && !is_among(asked, each->pid)) {
                ask_to_end(each->pid);
                ARRAY_ADD(*asked, *each);
            }
        }
        ARRAY_FREE(left);
    }
}

void stop_run(run_result *result, bool (*collect)(run_result *result)) {
    family all = descendants();
    if (result->is_running && !is_among(&all, result->pid)) /* there is no /proc */
        ARRAY_ADD(all, {result->pid, getpid(), true});
    ARRAY(const process_record *) listeners = {0};
    if (ledger_is_sound()) {
        meters_read_all();
        survey_read_threads();
        run_stop();
        EACH (each, all) {
            if (listener(each->pid))
                ARRAY_ADD(listeners, listener(each->pid));
        }
        have_checks_made(&all, result, collect);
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
