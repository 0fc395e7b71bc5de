/* Steps with fibres, threads, cancellation and timers. */
#include "generated/generated.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <sys/prctl.h>
#include <sys/time.h>
#include <time.h>
#include <ucontext.h>

static __thread struct {
    step *work;
    dice own;
} next_fibre;

static void begin_fibre(void) {
    dice own = next_fibre.own;
    next_fibre.work(&own);
}

/* A fibre that a handler starts is off the signal stack, which the next signal would overwrite. */
static void switch_to(step *work, dice *own, size_t size, sigset_t mask) {
    ucontext_t home;
    ucontext_t fibre;
    stack_t signal_stack;
    CHECK(!getcontext(&fibre) && !sigaltstack(NULL, &signal_stack));
    if (signal_stack.ss_flags & SS_ONSTACK)
        return;
    fibre.uc_stack = (stack_t){guarded_stack(size), 0, size};
    fibre.uc_link = &home;
    fibre.uc_sigmask = mask;
    makecontext(&fibre, begin_fibre, 0);
    sigset_t all;
    sigset_t before;
    CHECK(!sigfillset(&all) && !sigprocmask(SIG_SETMASK, &all, &before));
    next_fibre.work = work;
    next_fibre.own = nested(own);
    CHECK(!swapcontext(&home, &fibre) && !sigprocmask(SIG_SETMASK, &before, NULL));
}

/* The mask changes before the stack does, so signals wait for the fibre to let them in. */
static void let_in_and_run(dice *own) {
    sigset_t mask = random_mask(own);
    say_signal_state();
    CHECK(!sigprocmask(SIG_SETMASK, &mask, NULL));
    run_steps(own);
}

void run_fibre(dice *own) {
    sigset_t all;
    sigfillset(&all);
    switch_to(let_in_and_run, own, 1 << 20, all);
}

void run_small_fibre(dice *own) {
    sigset_t all;
    sigfillset(&all);
    switch_to(run_shallow_steps, own, 1024 + ROOM_FOR_SHIM, all);
}

static void *begin_thread(void *own) {
    say_signal_state();
    run_steps(own);
    if (roll(own, 2))
        pthread_exit(own);
    return own;
}

static void *begin_small_thread(void *own) {
    run_shallow_steps(own);
    return own;
}

static void join(void *(*routine)(void *), const pthread_attr_t *attributes, dice *own) {
    pthread_t thread;
    void *result = NULL;
    dice inner = nested(own);
    CHECK(!pthread_create(&thread, attributes, routine, &inner) && !pthread_join(thread, &result));
    CHECK(result == &inner);
}

void run_thread(dice *own) {
    pthread_attr_t attributes;
    sigset_t mask = random_mask(own);
    CHECK(!pthread_attr_init(&attributes));
    if (!roll(own, 3))
        CHECK(!pthread_attr_setsigmask_np(&attributes, &mask));
    join(begin_thread, &attributes, own);
    pthread_attr_destroy(&attributes);
}

void run_small_thread(dice *own) {
    pthread_attr_t attributes;
    sigset_t all;
    size_t size = (size_t)sysconf(_SC_THREAD_STACK_MIN);
    CHECK(!pthread_attr_init(&attributes) &&
          !pthread_attr_setstack(&attributes, guarded_stack(size), size));
    CHECK(!sigfillset(&all) && !pthread_attr_setsigmask_np(&attributes, &all));
    join(begin_small_thread, &attributes, own);
    pthread_attr_destroy(&attributes);
}

void process(step *work, dice *own);

typedef struct victim {
    dice own;
    unsigned way;
    sem_t is_ready, never;
} victim;

static void clean_up(void *unused) {
    (void)unused;
    say("cleans up", 0);
}

static void wait_for_ever(dice *own) {
    victim *self = (victim *)own;
    CHECK(!sem_post(&self->is_ready));
    if (self->way == 0)
        CHECK(!pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL));
    for (;;)
        if (self->way == 0)
            process(NULL, NULL);
        else if (self->way == 1)
            usleep(50);
        else if (self->way == 2)
            sem_wait(&self->never);
        else if (getppid())
            pthread_testcancel();
}

static void *be_cancelled(void *argument) {
    pthread_cleanup_push(clean_up, NULL);
    if (strcmp(own_arguments[2], "on") == 0)
        process(wait_for_ever, argument);
    wait_for_ever(argument);
    pthread_cleanup_pop(false);
    return NULL;
}

void cancel_thread(dice *own) {
    victim other = {nested(own), roll(own, 4)};
    pthread_t thread;
    void *result = NULL;
    CHECK(!sem_init(&other.is_ready, 0, 0) && !sem_init(&other.never, 0, 0));
    CHECK(!pthread_create(&thread, NULL, be_cancelled, &other));
    while (sem_wait(&other.is_ready)) {
    }
    for (volatile unsigned left = roll(own, 1U << roll(own, 18)); left; left--) {
    }
    CHECK(!pthread_cancel(thread) && !pthread_join(thread, &result) && result == PTHREAD_CANCELED);
}

typedef struct tick {
    dice own;
    sem_t is_done;
} tick;

static void on_tick(union sigval value) {
    tick *self = value.sival_ptr;
    say_signal_state();
    run_shallow_steps(&self->own);
    CHECK(!sem_post(&self->is_done));
}

void run_timer(dice *own) {
    static tick ticks[64]; /* the thread may still be in sem_post when the step has ended */
    static atomic_uint used;
    tick *self = &ticks[used++ % COUNT_OF(ticks)];
    timer_t timer;
    self->own = nested(own);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD,
                             .sigev_notify_function = on_tick,
                             .sigev_value.sival_ptr = self};
    CHECK(!sem_init(&self->is_done, 0, 0) && !timer_create(CLOCK_MONOTONIC, &event, &timer));
    CHECK(!timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL));
    while (sem_wait(&self->is_done)) {
    }
    CHECK(!timer_delete(timer));
}

static __thread volatile unsigned noises;

static void on_noise(int number) {
    (void)number;
    int saved = errno;
    process(NULL, NULL);
    noises += getppid() > 0;
    errno = saved;
}

/* Signals that come at any instruction, of the shim's too. */
void make_noise(dice *own) {
    sigset_t only;
    sigset_t before;
    timer_t timer;
    struct sigaction action = {.sa_handler = on_noise, .sa_flags = roll(own, 2) ? SA_ONSTACK : 0};
    struct sigevent event = {
        .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = noise_signal, ._sigev_un._tid = gettid()};
    CHECK(!sigfillset(&action.sa_mask) && !sigaction(noise_signal, &action, NULL));
    CHECK(!sigfillset(&only) && !sigdelset(&only, noise_signal) &&
          !sigprocmask(SIG_SETMASK, &only, &before));
    CHECK(!timer_create(CLOCK_MONOTONIC, &event, &timer));
    for (int round = 0; round < 20; round++) {
        unsigned earlier = noises;
        CHECK(!timer_settime(
            timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1000 + roll(own, 30000)}, NULL));
        while (noises == earlier) {
            free(opaque(malloc(24)));
            process(NULL, NULL);
            CHECK(getppid() > 0 && !sigprocmask(SIG_SETMASK, &only, NULL));
        }
    }
    CHECK(!timer_delete(timer) && !sigprocmask(SIG_SETMASK, &before, NULL));
}
