/* Steps with other processes, other programs and libraries. */
#include "generated/generated.h"

#include <dlfcn.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define CHILD_COMMAND ((char *[]){own_arguments[0], "child", "3", NULL})

static void say_status(pid_t child) {
    int status = 0;
    CHECK(child > 0 && waitpid(child, &status, 0) == child);
    say("status", (unsigned)status);
}

void run_forked(dice *own) {
    dice inner = nested(own);
    pid_t child = fork();
    if (child == 0) {
        say_signal_state();
        run_steps(&inner);
        if (roll(&inner, 2))
            replace_program(&inner);
        _exit((int)roll(&inner, 20));
    }
    say_status(child);
}

void run_vforked(dice *own) {
    sigset_t mask = random_mask(own);
    unsigned way = roll(own, 4);
    pid_t child = vfork();
    if (child == 0) {
        /* NOLINTBEGIN(clang-analyzer-unix.Vfork): Linux allows these, and programs make them */
        if (way == 0)
            sigprocmask(SIG_SETMASK, &mask, NULL);
        if (way == 1)
            prctl(PR_SET_NAME, "child");
        if (way == 2)
            sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
        /* NOLINTEND(clang-analyzer-unix.Vfork) */
        execv(own_arguments[0], CHILD_COMMAND);
        _exit(1);
    }
    say_status(child);
}

void run_spawned(dice *own) {
    posix_spawnattr_t attributes;
    sigset_t mask = random_mask(own);
    pid_t child = 0;
    CHECK(!posix_spawnattr_init(&attributes) && !posix_spawnattr_setsigmask(&attributes, &mask));
    CHECK(!posix_spawnattr_setflags(&attributes, roll(own, 2) ? POSIX_SPAWN_SETSIGMASK : 0));
    CHECK(!posix_spawn(&child, own_arguments[0], NULL, &attributes, CHILD_COMMAND, environ));
    say_status(child);
}

void replace_program(dice *own) {
    (void)own;
    CHECK(execv("/no/such/program", CHILD_COMMAND) == -1 && errno == ENOENT);
    say_signal_state();
    execv(own_arguments[0], CHILD_COMMAND);
    CHECK(false);
}

void load_library(dice *own) {
    void *library = own_arguments[3] ? dlopen(own_arguments[3], RTLD_NOW) : NULL;
    if (!library)
        return;
    double (*filter)(double, double, double, double, double, double) = dlsym(library, "filter");
    /* Each call adds 4321. Now and then glibc's own malloc spoils a register too. */
    say("filtered", (uint64_t)filter(0, 0, 1, 10, 100, 1000) % 4321 == 0 || !getenv("LD_PRELOAD"));
    if (roll(own, 2))
        CHECK(!dlclose(library));
}
