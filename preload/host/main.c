/* alloc-shim-host [--seed N] [--warm-blocks N] [--warm-time NS] [--patience NS] [--resident 1] --
 * PLUGIN...
 *
 * A plug-in host without sound card or window. This process loads no plug-in's code: one child
 * lists a file's plug-ins, and one drives each. */
#include "common/base/arena.h"
#include "common/base/status.h"
#include "host/audio.h"
#include "host/progress.h"
#include "host/session.h"
#include "host/subjects.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000UL

static session_settings settings;
static uint64_t patience = 10 * SECOND;

/* Returns false if it has made no step for too long, and has been killed. */
static bool wait_for(pid_t child, const sigset_t *children, int *status) {
    enum { LOOKS = 10 };
    const struct timespec pause = {(time_t)(patience / LOOKS / SECOND),
                                   (long)(patience / LOOKS % SECOND)};
    for (unsigned steps = 0, idle = 0; waitpid(child, status, WNOHANG) == 0;
         steps = shared_progress->steps) {
        bool has_waited = sigtimedwait(children, NULL, &pause) < 0;
        idle = steps == shared_progress->steps ? idle + has_waited : 0;
        if (idle == LOOKS) {
            kill(child, SIGKILL);
            waitpid(child, status, 0);
            return false;
        }
    }
    return true;
}

/* Returns whether it ended in order. Any other end fails the run, with this status. */
static bool run_apart(void (*work)(const void *argument), const void *argument, int status_if_not) {
    sigset_t children;
    sigset_t before;
    sigemptyset(&children);
    sigaddset(&children, SIGCHLD);
    sigprocmask(SIG_BLOCK, &children, &before);
    *shared_progress = (progress){.status = shared_progress->status};
    pid_t child = fork();
    if (child == 0) {
        sigprocmask(SIG_SETMASK, &before, NULL);
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        doing("while it was being loaded");
        work(argument);
        shared_progress->has_result = true;
        exit(0);
    }
    int status = 0;
    text trouble = {0};
    if (child < 0)
        text_add(&trouble, "could not be given a process");
    else if (!wait_for(child, &children, &status))
        text_add(&trouble, "hung");
    else if (WIFSIGNALED(status))
        text_printf(&trouble, "crashed with SIG%s",
                    sigabbrev_np(WTERMSIG(status)) ? sigabbrev_np(WTERMSIG(status)) : "NAL");
    else if (!shared_progress->has_result)
        text_printf(&trouble, "ended its process with status %d", WEXITSTATUS(status));
    sigprocmask(SIG_SETMASK, &before, NULL);
    shared_progress->activity[sizeof shared_progress->activity - 1] = '\0';
    bool is_in_order = !trouble.length;
    if (!is_in_order)
        tell_result(child < 0 ? STATUS_CANNOT_CHECK : status_if_not, "%s %s %s",
                    plain(subject_name), text_string(&trouble), plain(shared_progress->activity));
    text_free(&trouble);
    return is_in_order;
}

static void exercise(const void *argument) {
    static traits plugin;
    const subject *which = argument;
    which->kind->open(which->path, subject_symbol(which), which->id, &plugin);
    session_run(which->kind, &plugin, settings);
}

static void exercise_all(const char *given) {
    subject_name = given;
    subjects_prepare(given);
    if (!run_apart(subjects_list, given, STATUS_CANNOT_CHECK))
        return;
    for (subject each; subjects_next(&each);) {
        subject_name = each.name;
        run_apart(exercise, &each, STATUS_FINDINGS);
    }
}

int main(int count, char **arguments) {
    char **next = arguments + (count > 0);
    for (; next[0] && next[1] && strcmp(*next, "--") != 0; next += 2) {
        uint64_t value = strtoull(next[1], NULL, 10);
        if (strcmp(*next, "--seed") == 0)
            settings.seed = value;
        else if (strcmp(*next, "--warm-blocks") == 0)
            settings.warm_blocks = value;
        else if (strcmp(*next, "--warm-time") == 0)
            settings.warm_nanoseconds = value;
        else if (strcmp(*next, "--patience") == 0)
            patience = value ? value : patience;
        else if (strcmp(*next, "--resident") == 0)
            keeps_memory_resident = value;
        else
            break;
    }
    shared_progress = mmap(NULL, sizeof *shared_progress, PROT_READ | PROT_WRITE,
                           MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (!*next || strcmp(*next, "--") != 0 || shared_progress == MAP_FAILED) {
        fputs("This is the host of alloc-shim --exercise. To run it without the shim: "
              "alloc-shim-host -- PLUGIN\n",
              stderr);
        return STATUS_CANNOT_CHECK;
    }
    signal(SIGCHLD, SIG_DFL);
    while (*++next)
        exercise_all(*next);
    return shared_progress->status;
}
