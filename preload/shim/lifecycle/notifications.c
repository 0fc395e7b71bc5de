#include "shim/lifecycle/notifications.h"

#include "machine/machine.h"
#include "machine/trampoline_layout.h"
#include "shim/lifecycle/threads.h"
#include "shim/process/symbols/bindings.h"
#include "shim/report/problem.h"
#include "support/numbers.h"

#include <aio.h>
#include <mqueue.h>
#include <netdb.h>
#include <signal.h>
#include <time.h>

typedef void notify_function(union sigval value);
typedef uintptr_t word;

/* A sigval travels as a pointer does. */
static void run(void *value, UNUSED word b, UNUSED word c, UNUSED word d, UNUSED word e,
                UNUSED word f, const void *function) {
    thread_run((void *(*)(void *))function, value);
}

static notify_function *stand_in_for(notify_function *function) {
    if (!function || address_is_in_shim((uintptr_t)function))
        return function;
    for (size_t index = CALLBACK_THUNKS; index < MOST_THUNKS; index++) {
        const void *known = NULL;
        if (__atomic_compare_exchange_n(&thunk_targets[index].point, &known, (const void *)function,
                                        false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST) ||
            known == function) {
            thunk_targets[index].function = run;
            return (notify_function *)(word)&thunks[index * THUNK_BYTES];
        }
    }
    problem_report(false, "cannot check all threads: SIGEV_THREAD is used with too many functions");
    return function;
}

static void follow(struct sigevent *event) {
    if (event->sigev_notify == SIGEV_THREAD)
        event->sigev_notify_function = stand_in_for(event->sigev_notify_function);
}

static struct sigevent *followed(const struct sigevent *given, struct sigevent *copy) {
    if (given) {
        *copy = *given;
        follow(copy);
    }
    return given ? copy : NULL;
}

static struct {
    __typeof__(timer_create) *timer_create;
    __typeof__(mq_notify) *mq_notify;
    __typeof__(getaddrinfo_a) *getaddrinfo_a;
    __typeof__(lio_listio) *lio_listio;
    __typeof__(aio_read) *aio_read, *aio_write;
    __typeof__(aio_fsync) *aio_fsync;
} libc;

static int create_timer(clockid_t clock, struct sigevent *event, timer_t *timer) {
    return libc.timer_create(clock, followed(event, &(struct sigevent){0}), timer);
}

static int notify_of_message(mqd_t queue, const struct sigevent *event) {
    return libc.mq_notify(queue, followed(event, &(struct sigevent){0}));
}

static int look_up_addresses(int mode, struct gaicb *list[], int count, struct sigevent *event) {
    return libc.getaddrinfo_a(mode, list, count, followed(event, &(struct sigevent){0}));
}

/* A request's own notification is read when it completes, so the stand-in stays in it. */
static int start_list(int mode, struct aiocb *const list[], int count, struct sigevent *event) {
    for (int index = 0; index < count; index++)
        if (list[index] && list[index]->aio_lio_opcode != LIO_NOP)
            follow(&list[index]->aio_sigevent);
    return libc.lio_listio(mode, list, count, followed(event, &(struct sigevent){0}));
}

static int start_read(struct aiocb *request) {
    follow(&request->aio_sigevent);
    return libc.aio_read(request);
}

static int start_write(struct aiocb *request) {
    follow(&request->aio_sigevent);
    return libc.aio_write(request);
}

static int start_sync(int operation, struct aiocb *request) {
    follow(&request->aio_sigevent);
    return libc.aio_fsync(operation, request);
}

/* With 64-bit offsets, the names that end in 64 are the same functions. */
void notifications_follow(void) {
    const diversion starters[] = {
        {"timer_create", create_timer, (void **)&libc.timer_create},
        {"mq_notify", notify_of_message, (void **)&libc.mq_notify},
        {"getaddrinfo_a", look_up_addresses, (void **)&libc.getaddrinfo_a},
        {"lio_listio", start_list, (void **)&libc.lio_listio},
        {"aio_read", start_read, (void **)&libc.aio_read},
        {"aio_write", start_write, (void **)&libc.aio_write},
        {"aio_fsync", start_sync, (void **)&libc.aio_fsync},
        {"lio_listio64", start_list, NULL},
        {"aio_read64", start_read, NULL},
        {"aio_write64", start_write, NULL},
        {"aio_fsync64", start_sync, NULL}};
    bindings_divert(object_of_libc(), starters, COUNT_OF(starters));
}
