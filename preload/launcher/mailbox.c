#include "launcher/mailbox.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/option_values.h"
#include "launcher/arguments.h"
#include "launcher/family.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "alloc-shim-mailbox"

/* A launcher that a shell has only just started gets this long to open its mailbox. */
enum { PAUSE_MICROSECONDS = 2000, PAUSES_FOR_START = 1000 };

typedef struct mailbox {
    _Atomic pid_t owner; /* its children have the file too, for a while */
    atomic_uint given[RUN_ORDERS], done[RUN_ORDERS];
} mailbox;

static mailbox *box;
static unsigned seen[RUN_ORDERS];

static mailbox *map(int file) {
    void *memory = mmap(NULL, sizeof *box, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

bool mailbox_open(void) {
    int created = memfd_create(FILE_NAME, MFD_CLOEXEC);
    int file = file_duplicate_high(created, true);
    close(created);
    if (ftruncate(file, sizeof *box) == 0 && (box = map(file)))
        box->owner = getpid();
    return box;
}

bool mailbox_has(run_order order) {
    return box && (seen[order] = box->given[order]) != box->done[order];
}

void mailbox_answer(run_order order) {
    box->done[order] = seen[order];
}

static void look_at(void *launcher, int number) {
    char path[64];
    char target[64] = "";
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/fd/%d", *(const pid_t *)launcher, number);
    if (box || readlink(path, target, sizeof target - 1) < 0 ||
        !glob_matches("/memfd:" FILE_NAME " *", target))
        return;
    int file = open(path, O_RDWR | O_CLOEXEC);
    box = fstat(file, &status) == 0 && status.st_size == sizeof *box ? map(file) : NULL;
    close(file);
}

/* A process in another namespace knows itself by the last of its ids. */
static pid_t own_id_of(pid_t process) {
    pid_t innermost = process;
    for (const char *next = process_says(process, "status", "\nNSpid:"); *next == '\t';)
        innermost = (pid_t)strtol(next, (char **)&next, 10);
    return innermost;
}

static void find_mailbox(pid_t launcher) {
    char path[64];
    struct stat status;
    snprintf(path, sizeof path, "/proc/%d/fd", launcher);
    for (int left = PAUSES_FOR_START; left && !(box && box->owner) && process_is_running(launcher);
         left--) {
        folder_each_number(path, look_at, &launcher);
        usleep(PAUSE_MICROSECONDS);
    }
    const char *trouble = !process_is_running(launcher) ? "it is not running"
                          : stat(path, &status) == 0 && status.st_uid != geteuid()
                              ? "it is another user's"
                          : !box || box->owner != own_id_of(launcher)
                              ? "it is no alloc-shim that is running a program"
                              : NULL;
    if (trouble)
        launcher_refuse("cannot tell process %d anything: %s", launcher, trouble);
}

int tell(const char *launcher, char *const *words) {
    static const char *const names[] = {"start", "report", "stop"};
    uint64_t number = 0;
    run_order order = 0;
    while (*words && order < RUN_ORDERS && !equal_ignoring_case(*words, names[order]))
        order++;
    if (!parse_count(&launcher, &number) || !number || number > INT32_MAX || !*words ||
        order == RUN_ORDERS || words[1])
        launcher_refuse(
            "--tell takes the process id of a launcher, and then start, report or stop");
    pid_t process = (pid_t)number;
    find_mailbox(process);
    unsigned ticket = ++box->given[order];
    kill(process, SIGCHLD);
    while ((int)(box->done[order] - ticket) < 0 && process_is_running(process))
        usleep(PAUSE_MICROSECONDS);
    if ((int)(box->done[order] - ticket) < 0 && order == ORDER_START)
        launcher_refuse("the run of process %d ended before it could start", process);
    return 0;
}
