/* usage: stack_use WORK [PLUGIN]. Prints how many bytes of a painted stack the work has used. It
 * runs in a child, so that it may be one that never returns. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <ucontext.h>

enum { STACK_BYTES = 256 << 10, PAINT = 0xA5 };

static char *stack, *fresh;
static char **own_arguments;
static void (*work)(void);
static double (*filter)(double, double, double, double, double, double);

static void heap(void) {
    for (size_t size = 1; size < 1 << 22; size += size / 8 + 1)
        for (int round = 0; round < 30; round++)
            free(opaque(realloc(opaque(malloc(size)), 2 * size)));
}

static void lock(void) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    CHECK(!pthread_mutex_lock(&mutex) && !pthread_mutex_unlock(&mutex));
}

static void call(void) {
    CHECK(getppid() > 0);
}

static void fault(void) {
    *(volatile char *)fresh = 1;
}

static void label(void) {
    ALLOC_SHIM_HOT_SCOPE("new");
    call();
}

static void on_signal(int number) {
    (void)number;
    call();
}

static void signals(void) {
    static struct sigaction action = {.sa_handler = on_signal};
    CHECK(!sigfillset(&action.sa_mask) && !sigaction(SIGSYS, &action, &action));
    CHECK(!sigfillset(&action.sa_mask) && !sigprocmask(SIG_BLOCK, &action.sa_mask, NULL));
}

static void rename_thread(void) {
    CHECK(!prctl(PR_SET_NAME, "other") && !prctl(PR_SET_NAME, "stack_use"));
}

static void start_child(void) {
    pid_t child = vfork();
    if (child == 0)
        _exit(0);
    CHECK(waitpid(child, NULL, 0) == child);
}

static void storage(void) {
    CHECK(filter(0, 0, 1, 1, 1, 1) == 10);
}

static void leave(void) {
    opaque(malloc(1));
    exit(0);
}

static void replace(void) {
    execve("/bin/true", own_arguments, (char *[]){NULL});
}

NOINLINE void process(void) {
    work();
    opaque(NULL);
}

static void process_signal(int number) {
    (void)number;
    process();
}

static void *process_thread(void *unused) {
    process();
    return unused;
}

static void run_on_stack(char **arguments) {
    ucontext_t home;
    ucontext_t fibre;
    pthread_attr_t attributes;
    pthread_t thread;
    if (has_argument(arguments, "in-handler")) {
        CHECK(!sigaltstack(&(stack_t){stack, 0, STACK_BYTES}, NULL));
        CHECK(!sigaction(SIGUSR1,
                         &(struct sigaction){.sa_handler = process_signal, .sa_flags = SA_ONSTACK},
                         NULL));
        CHECK(!raise(SIGUSR1));
    } else if (has_argument(arguments, "in-thread")) {
        CHECK(!pthread_attr_init(&attributes) &&
              !pthread_attr_setstack(&attributes, stack, STACK_BYTES));
        CHECK(!pthread_create(&thread, &attributes, process_thread, NULL) &&
              !pthread_join(thread, NULL));
    } else {
        CHECK(!getcontext(&fibre));
        fibre.uc_stack = (stack_t){stack, 0, STACK_BYTES};
        fibre.uc_link = &home;
        makecontext(&fibre, process, 0);
        CHECK(!swapcontext(&home, &fibre));
    }
}

#define WORK(name) (work = has_argument(arguments, #name) ? (name) : work)

int main(int count, char **arguments) {
    WORK(heap), WORK(lock), WORK(call), WORK(fault), WORK(label), WORK(signals),
        WORK(rename_thread), WORK(start_child), WORK(storage), WORK(leave), WORK(replace);
    own_arguments = arguments;
    CHECK(count >= 2 && work);
    filter = dlsym(dlopen("./plugin.so", RTLD_NOW), "filter");
    stack = mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    fresh = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memset(stack, PAINT, STACK_BYTES);
    pid_t child = fork();
    if (child == 0) {
        run_on_stack(arguments);
        _exit(0);
    }
    int status = 0;
    CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
    size_t unused = 0;
    while (stack[unused] == (char)PAINT)
        unused++;
    printf("%zu\n", STACK_BYTES - unused);
    return 0;
}
