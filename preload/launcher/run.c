#include "launcher/run.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/status.h"
#include "common/run/ledger.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "launcher/arguments.h"
#include "launcher/auditors.h"
#include "launcher/service.h"
#include "support/numbers.h"
#include "verdict/suppressions/suppressions.h"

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

static const char *find_shim(void) {
    static const char *const places[] = {"", LIBRARY_FOLDER_FROM_LAUNCHER "/"};
    char own[PATH_MAX] = "";
    if (readlink("/proc/self/exe", own, sizeof own - 1) < 0)
        launcher_refuse("cannot find the launcher's own folder: %s", error_text(errno));
    for (size_t index = 0; index < COUNT_OF(places); index++) {
        text path = {0};
        text_printf(&path, "%.*s%sliballoc_shim.so", (int)(path_last_part(own) - own), own,
                    places[index]);
        const char *found = realpath(text_string(&path), NULL);
        text_free(&path);
        if (found)
            return found;
    }
    launcher_refuse("cannot find liballoc_shim.so beside %s or in " LIBRARY_FOLDER_FROM_LAUNCHER,
                    plain(own));
}

static const char *preload_list(void) {
    static text list;
    if (list.length)
        return text_string(&list);
    const char *shim = find_shim();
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

/* Returns whether any descendant is still running. Sets `*child` to 0 once that has ended. */
static bool collect(pid_t *child, run_result *result) {
    int status = 0;
    pid_t ended = 0;
    while ((ended = waitpid(-1, &status, WNOHANG)) > 0)
        if (ended == *child) {
            result->wait_status = status;
            *child = 0;
        }
    return ended == 0;
}

static int wait_for_signal(const sigset_t *signals, siginfo_t *info, uint64_t deadline) {
    if (!deadline)
        return sigwaitinfo(signals, info);
    uint64_t left = deadline - smaller(deadline, monotonic_nanoseconds());
    return sigtimedwait(signals, info,
                        &(struct timespec){(time_t)(left / SECOND), (long)(left % SECOND)});
}

static void supervise(const run_request *request, pid_t child, const sigset_t *signals,
                      run_result *result) {
    pid_t group = result->pid = child;
    uint64_t deadline = request->timeout ? monotonic_nanoseconds() + request->timeout : 0;
    for (bool in_grace = false; (result->left_processes = collect(&child, result));) {
        if (!child && !in_grace) {
            in_grace = true;
            deadline = monotonic_nanoseconds() + GRACE;
        }
        siginfo_t info;
        int received = wait_for_signal(signals, &info, deadline);
        bool expired = received < 0 && errno == EAGAIN;
        if (received == SIGCHLD || (received < 0 && !expired))
            continue;
        if (received == SIGINT || received == SIGTERM || received == SIGHUP || received == SIGQUIT)
            result->interruption = received;
        result->timed_out |= expired && child;
        if (request->unattended && (expired || result->interruption)) {
            kill(-group, SIGKILL);
            deadline = 0;
        } else if (child &&
                   info.si_code != SI_KERNEL) { /* the terminal has signalled the program itself */
            kill(child, received);
        }
        if (!child)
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
    }
    run_result result = {0};
    uint64_t began = monotonic_nanoseconds();
    supervise(request, start(request, &original_mask, &on_child), &signals, &result);
    result.nanoseconds = monotonic_nanoseconds() - began;
    result.damaged_ledger = !service_finish();
    return result;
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
