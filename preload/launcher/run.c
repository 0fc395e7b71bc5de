#include "launcher/run.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/status.h"
#include "common/run/ledger.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/window.h"
#include "common/threads/thread_meter.h"
#include "launcher/arguments.h"
#include "launcher/auditors.h"
#include "launcher/crash.h"
#include "launcher/family.h"
#include "launcher/mailbox.h"
#include "launcher/service.h"
#include "launcher/stop.h"
#include "support/numbers.h"
#include "verdict/suppressions/suppressions.h"
#include "verdict/survey/records.h"
#include "verdict/totals/soundness.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define SECOND 1000000000UL
/* How long processes that the program left behind get to finish. */
#define GRACE (5 * SECOND)

static const char *preload_list(void) {
    static text list;
    if (list.length)
        return text_string(&list);
    const char *shim = program_find_own("liballoc_shim.so", "");
    if (strpbrk(shim, ": $")) /* the loader would split or expand this path, so it gets another */
        text_printf(&list, "/proc/%d/fd/%d", getpid(), open(shim, O_RDONLY | O_CLOEXEC));
    else
        text_add(&list, shim);
    const char *existing = getenv("LD_PRELOAD");
    for (char *rest = existing ? arena_string(existing) : NULL, *item = NULL;
         (item = strsep(&rest, ": "));)
        if (*item && strcmp(path_last_part(item), "liballoc_shim.so") != 0)
            text_printf(&list, ":%s", item);
    return text_string(&list);
}

static void detach_from_terminal(void) {
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    setpgid(0, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    if (isatty(STDIN_FILENO) || lseek(STDIN_FILENO, 0, SEEK_SET) < 0)
        dup2(nothing, STDIN_FILENO);
    dup2(nothing, STDOUT_FILENO);
    dup2(nothing, STDERR_FILENO);
}

static pid_t start(const run_request *request, const sigset_t *mask,
                   const struct sigaction *on_child) {
    text variable = {0};
    const char *preload = preload_list();
    if (!run_create(true, &variable))
        launcher_refuse("cannot create shared memory for the run: %s", error_text(errno));
    ledger_run()->listing_sites = request->listing_sites;
    ledger_head()->launcher = getpid();
    ledger_head()->duration = request->duration;
    ledger_head()->can_be_told = request->report && mailbox_open();
    run_is_past_start = false;
    suppressions_share();
    service_start();
    pid_t child = fork();
    if (child < 0)
        launcher_refuse("cannot start a process: %s", error_text(errno));
    if (child > 0) {
        text_free(&variable);
        return child;
    }
    if (request->unattended)
        detach_from_terminal();
    setenv(RUN_VARIABLE, text_string(&variable), true);
    setenv("LD_PRELOAD", preload, true);
    auditors_make_room(request->what->executable, request->arguments);
    sigaction(SIGCHLD, on_child, NULL);
    sigprocmask(SIG_SETMASK, mask, NULL);
    execvp(request->what->path, request->arguments);
    output_line("cannot run %s: %s", plain(request->what->path), error_text(errno));
    _exit(STATUS_CANNOT_CHECK);
}

static bool has_crashed(int status) {
    return WIFSIGNALED(status) && is_crash(WTERMSIG(status));
}

/* Returns whether any of the program's processes is still running. */
static bool collect(run_result *result) {
    int status = 0;
    pid_t ended = 0;
    while ((ended = waitpid(-1, &status, WNOHANG)) > 0)
        if (ended == result->pid && result->is_running) {
            if (has_crashed(status) || (!result->was_stopped && status))
                result->wait_status = status;
            result->is_running = false;
        } else if (!family_forget_stranger(ended) && result->is_steered && has_crashed(status)) {
            result->wait_status = result->wait_status ? result->wait_status : status;
        }
    result->left_processes = ended == 0;
    if (result->left_processes && !result->is_running && family_has_strangers()) {
        family left = family_of_program();
        result->left_processes = left.count;
        ARRAY_FREE(left);
    }
    return result->left_processes;
}

static int wait_for_signal(const sigset_t *signals, siginfo_t *info, uint64_t deadline) {
    if (deadline == UINT64_MAX)
        return sigwaitinfo(signals, info);
    uint64_t left = deadline - smaller(deadline, monotonic_nanoseconds());
    return sigtimedwait(signals, info,
                        &(struct timespec){(time_t)(left / SECOND), (long)(left % SECOND)});
}

static void begin_checking(void) {
    if (!ledger_is_sound() || run_has_started())
        return;
    meters_read_all();
    ledger_head()->told_to_start = monotonic_nanoseconds();
    run_note_start();
}

static void report_so_far(const run_request *request, run_result so_far) {
    pid_t child = fork();
    if (child == 0) {
        if (ledger_is_sound()) {
            meters_read_all();
            survey_read_threads();
        }
        so_far.nanoseconds = run_age_at(monotonic_nanoseconds());
        so_far.damaged_ledger = !service_look();
        so_far.is_running = true;
        ledger_run()->judge = getpid();
        request->report(request->context, &so_far);
        _exit(0);
    }
    if (child > 0)
        waitpid(child, NULL, 0);
}

static void obey(const run_request *request, const run_result *result) {
    if (mailbox_has(ORDER_START)) {
        begin_checking();
        mailbox_answer(ORDER_START);
    }
    if (mailbox_has(ORDER_REPORT)) {
        report_so_far(request, *result);
        mailbox_answer(ORDER_REPORT);
    }
}

/* A run that is steered goes on while any process does, since a server may become a daemon. */
static void supervise(const run_request *request, const sigset_t *signals, run_result *result) {
    uint64_t began = monotonic_nanoseconds();
    uint64_t deadline = request->timeout ? began + request->timeout : UINT64_MAX;
    uint64_t stop_time = request->duration ? began + request->duration : UINT64_MAX;
    for (bool has_deadline = result->is_steered; collect(result);) {
        if (!result->is_running && !has_deadline) {
            has_deadline = true;
            deadline = monotonic_nanoseconds() + GRACE;
        }
        obey(request, result);
        if (mailbox_has(ORDER_STOP) || monotonic_nanoseconds() >= stop_time ||
            (result->is_steered && result->interruption && !result->is_running)) {
            result->was_stopped = true;
            stop_run(result, collect);
            return;
        }
        siginfo_t info;
        int received = wait_for_signal(signals, &info, smaller(deadline, stop_time));
        bool expired = received < 0 && errno == EAGAIN && deadline <= stop_time;
        if (received == SIGCHLD || (received < 0 && !expired))
            continue;
        if (received == SIGINT || received == SIGTERM || received == SIGHUP || received == SIGQUIT)
            result->interruption = received;
        result->timed_out |= expired && result->is_running;
        if (request->unattended && (expired || result->interruption)) {
            kill(-result->pid, SIGKILL);
            deadline = UINT64_MAX;
        } else if (result->is_running &&
                   info.si_code !=
                       SI_KERNEL) { /* else the terminal has signalled the program itself */
            kill(result->pid, received);
        }
        if (!result->is_running && (expired || (result->interruption && !result->is_steered)))
            break;
    }
}

run_result run_program(const run_request *request) {
    static const int passed_on[] = {SIGCHLD, SIGHUP,  SIGINT,  SIGQUIT, SIGTERM,
                                    SIGUSR1, SIGUSR2, SIGALRM, SIGWINCH};
    static sigset_t signals, original_mask;
    static struct sigaction on_child;
    if (sigisemptyset(&signals)) {
        for (size_t index = 0; index < COUNT_OF(passed_on); index++)
            sigaddset(&signals, passed_on[index]);
        sigprocmask(SIG_BLOCK, &signals, &original_mask);
        sigaction(SIGCHLD, &(struct sigaction){.sa_handler = SIG_DFL}, &on_child);
        prctl(PR_SET_CHILD_SUBREAPER, 1);
        family_note_strangers();
    }
    uint64_t began = monotonic_nanoseconds();
    run_result result = {.pid = start(request, &original_mask, &on_child),
                         .is_running = true,
                         .is_steered = request->duration || options.start == START_MANUAL};
    supervise(request, &signals, &result);
    result.nanoseconds = monotonic_nanoseconds() - began;
    result.damaged_ledger = !service_finish();
    return result;
}

void run_describe_end(text *out, const run_result *result) {
    int status = result->wait_status;
    if (result->is_running || (result->was_stopped && !status))
        text_add(out, result->was_stopped ? "was stopped" : "was still running");
    else
        text_printf(out, WIFSIGNALED(status) ? "ended by signal %d" : "exited with status %d",
                    WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status));
}

void die_by(int signal_number) {
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, signal_number);
    prctl(PR_SET_DUMPABLE, 0); /* the program's core file is the one worth having */
    signal(signal_number, SIG_DFL);
    raise(signal_number);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    exit(128 + signal_number);
}
