#include "shim/blocking/locks.h"

#include "common/options/options.h"
#include "shim/blocking/events.h"
#include "shim/blocking/lock_list.h"
#include "shim/process/symbols/bindings.h"
#include "support/numbers.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>

typedef uintptr_t word;
typedef word plain_function(word, word, word, word, word);

typedef enum lock_role {
    TAKES,
    TAKES_STREAM,
    TRIES,
    RELEASES,
    WAITS,
    WAKES,
    STREAM,
    TAKES_NONE, /* it is here for ALLOW_CALLS, which excuses its system calls */
    OTHER
} lock_role;

typedef struct lock_function {
    void *original;
    call_rules rules;
    lock_role role;
} lock_function;

enum { MOST_HELD = 24, WAS_TRIED = 1 };

/* The locks whose release is no finding of its own: those that the thread took on a hot path, and
 * those that it got by trying. */
static THREAD_LOCAL struct {
    unsigned count, unlisted; /* the second are among the first, but did not fit */
    word locks[MOST_HELD];
} held;

static void hold(word lock) {
    unsigned place = held.count++ - held.unlisted;
    atomic_signal_fence(memory_order_seq_cst); /* a handler's locks go above this one */
    if (place < MOST_HELD)
        held.locks[place] = lock;
    else
        held.unlisted++;
}

/* Returns what was given to `hold`, or 0. */
static word let_go(word lock) {
    size_t listed = smaller(held.count - held.unlisted, MOST_HELD);
    for (size_t place = listed; place--;) {
        word found = held.locks[place];
        if ((found & ~(word)WAS_TRIED) == lock) {
            held.locks[place] = held.locks[listed - 1];
            held.count--;
            return found;
        }
    }
    if (!held.unlisted)
        return 0;
    held.unlisted--;
    held.count--;
    return lock | WAS_TRIED;
}

static const char *hint_for(lock_role role) {
    switch (role) {
    case TAKES:
        return "another thread may be holding this lock. Use a try-lock, or pass the data through "
               "a "
               "lock-free queue.";
    case RELEASES:
        return "the lock was taken before the hot path, and releasing it may have to wake a "
               "thread.";
    case WAKES:
        return "a condition variable has a lock of its own. sem_post wakes a thread without one.";
    case TAKES_STREAM:
    case STREAM:
        return "stdio locks the stream, and may wait for its file. Leave that to another thread.";
    default:
        return NULL;
    }
}

static bool is_passed_over(const lock_function *function) {
    return !thread_is_marked() ||
           !((options.forbid[FORBID_LOCKS] && function->role != TAKES_NONE) ||
             function->rules.is_allowed);
}

typedef struct lock_call {
    lock_function *function;
    registers caller;
} lock_call;

static void check(void *argument) {
    const lock_call *call = argument;
    event_check(&(hot_event){.forbidden = FORBID_LOCKS,
                             .from = call->caller,
                             .count = 1,

                             .function = call->function->original,
                             .hint = hint_for(call->function->role)},
                &call->function->rules);
}

/* Returns the cover to go back to. */
static cover begin(lock_function *function, registers caller) {
    if (is_passed_over(function))
        return cover_current();
    if (!function->rules.is_allowed && (!this_thread.divert.inside || heap_works_for_program()))
        event_work(caller, check, &(lock_call){function, caller});
    return cover_begin((cover){caller, !function->rules.is_allowed});
}

/* A lock that was reported or allowed stands for its release, and for the waking that this does. */
static __attribute__((noinline)) word call_checked(word lock, word second, word third, word fourth,
                                                   word fifth, lock_function *function) {
    plain_function *original = function->original;
    registers caller = registers_of_caller(THIS_FRAME);
    lock_role role = function->role;
    word holding = role == RELEASES ? let_go(lock) : 0;
    cover outer = role == TRIES || (holding & WAS_TRIED) ? cover_current()
                  : holding                              ? cover_begin((cover){caller, false})
                                                         : begin(function, caller);
    word result = original(lock, second, third, fourth, fifth);
    cover_end(outer);
    bool succeeded = role == TAKES_STREAM || !(int)result || (int)result == EOWNERDEAD;
    if (succeeded &&
        (role == TRIES || ((role == TAKES || role == TAKES_STREAM) && !is_passed_over(function))))
        hold(role == TRIES ? lock | WAS_TRIED : lock);
    return result;
}

static inline bool needs_check(lock_role role) {
    return role == TRIES || UNLIKELY(__atomic_load_n(&this_thread.may_be_hot, __ATOMIC_RELAXED)) ||
           (role == RELEASES && UNLIKELY(held.count));
}

#define DEFINE_PLAIN(symbol, lock_role)                                                            \
    static lock_function function_##symbol;                                                        \
    static word watch_##symbol(word first, word second, word third, word fourth, word fifth) {     \
        if (needs_check(lock_role))                                                                \
            return call_checked(first, second, third, fourth, fifth, &function_##symbol);          \
        return ((plain_function *)function_##symbol.original)(first, second, third, fourth,        \
                                                              fifth);                              \
    }
#define DEFINE_ALIAS(symbol, name) DEFINE_PLAIN(symbol, STREAM)
#define DEFINE_OLD(symbol, role) DEFINE_PLAIN(old_##symbol, role)

LOCK_FUNCTIONS(DEFINE_PLAIN)
STREAM_ALIASES(DEFINE_ALIAS)
OLD_VERSIONS(DEFINE_OLD)

#define PARAMETERS_1 word last
#define PARAMETERS_2 word first, word last
#define PARAMETERS_3 word first, word second, word last
#define ARGUMENTS_1 last
#define ARGUMENTS_2 first, last
#define ARGUMENTS_3 first, second, last

#define DEFINE_VARIADIC(symbol, called, fixed, with_list)                                          \
    static lock_function function_##symbol;                                                        \
    static int watch_##symbol(PARAMETERS_##fixed, ...) {                                           \
        int (*original)(PARAMETERS_##fixed, va_list) = function_##with_list.original;              \
        va_list rest;                                                                              \
        va_start(rest, last);                                                                      \
        cover outer = begin(&function_##symbol, registers_of_caller(THIS_FRAME));                  \
        int result = original(ARGUMENTS_##fixed, rest);                                            \
        cover_end(outer);                                                                          \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

VARIADIC_STREAM_FUNCTIONS(DEFINE_VARIADIC)

/* These two have arguments on the stack. */
static lock_function function_fopencookie, function_getnameinfo;

static FILE *watch_fopencookie(void *cookie, const char *mode, cookie_io_functions_t functions) {
    __typeof__(fopencookie) *original = function_fopencookie.original;
    cover outer = begin(&function_fopencookie, registers_of_caller(THIS_FRAME));
    FILE *stream = original(cookie, mode, functions);
    cover_end(outer);
    return stream;
}

static int watch_getnameinfo(const struct sockaddr *address, socklen_t size, char *host,
                             socklen_t host_size, char *service, socklen_t service_size,
                             int flags) {
    __typeof__(getnameinfo) *original = function_getnameinfo.original;
    cover outer = begin(&function_getnameinfo, registers_of_caller(THIS_FRAME));
    int result = original(address, size, host, host_size, service, service_size, flags);
    cover_end(outer);
    return result;
}

#define ONE(...) "."
enum {
    FUNCTION_COUNT = sizeof(LOCK_FUNCTIONS(ONE) STREAM_ALIASES(ONE) VARIADIC_STREAM_FUNCTIONS(ONE)
                                ONE(fopencookie) ONE(getnameinfo)) -
                     1
};

typedef struct lock_list {
    diversion diversions[FUNCTION_COUNT];
    size_t count;
    bool any_is_allowed;
} lock_list;

static __attribute__((noinline)) void add(lock_list *list, const char *symbol, const char *name,
                                          lock_role role, void *watch, lock_function *function) {
    function->role = role;
    function->rules.name = name;
    function->rules.may_be_wait = role == WAITS;
    list->any_is_allowed |= function->rules.is_allowed = call_is_allowed(name);
    list->diversions[list->count++] = (diversion){symbol, watch, &function->original};
}

#define ADD_PLAIN(symbol, role)                                                                    \
    add(&list, #symbol, #symbol, role, watch_##symbol, &function_##symbol);
#define ADD_OLD(symbol, role)                                                                      \
    add(&list, #symbol, #symbol, role, watch_old_##symbol, &function_old_##symbol);
#define ADD_STREAM(symbol, name, ...)                                                              \
    add(&list, #symbol, #name, STREAM, watch_##symbol, &function_##symbol);

/* The list is made here, since every process would pay for relocating a static one. A lock that
 * ALLOW_CALLS names is watched even if locks are not, to excuse its system calls. */
void locks_start(void) {
    lock_list list = {0};
    LOCK_FUNCTIONS(ADD_PLAIN)
    STREAM_ALIASES(ADD_STREAM)
    VARIADIC_STREAM_FUNCTIONS(ADD_STREAM)
    ADD_PLAIN(fopencookie, STREAM)
    ADD_PLAIN(getnameinfo, OTHER)
    bool is_needed =
        options.forbid[FORBID_LOCKS] || (list.any_is_allowed && options.forbid[FORBID_SYSCALLS]);
    if (!is_needed)
        return;
    bindings_divert(object_of_libc(), list.diversions, list.count);
    list.count = 0;
    OLD_VERSIONS(ADD_OLD)
    bindings_divert_old(object_of_libc(), list.diversions, list.count);
}
