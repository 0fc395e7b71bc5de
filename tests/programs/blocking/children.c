/* A child that ran no fork handler enters a hot path, makes a system call and touches a page. Its
 * parent has had a thread. usage: children WAY */
#include "cases.h"

#include <linux/sched.h>
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static char stack[256 << 10];

NOINLINE void process(volatile char *page) {
    if (page)
        *page = (char)getppid();
}

static int child(void *unused) {
    (void)unused;
    process(mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    return write(1, "child ends\n", 11) < 0;
}

static void await(long pid) {
    if (pid == 0)
        _exit(child(NULL));
    CHECK(pid > 0 && waitpid((pid_t)pid, NULL, 0) == pid);
}

static void bare(void) {
    await(_Fork());
}

static void by_number(void) {
    await(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
}

static void on_stack(void) {
    await(clone(child, stack + sizeof stack, SIGCHLD, NULL));
}

static void without_handlers(void) {
    struct clone_args request = {.flags = CLONE_CLEAR_SIGHAND, .exit_signal = SIGCHLD};
    await(syscall(SYS_clone3, &request, sizeof request));
}

static void sharing(void) {
    await(clone(child, stack + sizeof stack, SIGCHLD | CLONE_FILES, NULL));
}

static void *nothing(void *unused) {
    return unused;
}

int main(int count, char **arguments) {
    pthread_t thread;
    (void)count;
    CHECK(!pthread_create(&thread, NULL, nothing, NULL) && !pthread_join(thread, NULL));
    process(opaque(NULL));
    return RUN_CASE(arguments, CASE(bare), CASE(by_number), CASE(on_stack), CASE(without_handlers),
                    CASE(sharing));
}
