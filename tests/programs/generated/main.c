/* usage: generated SEED on|off [PLUGIN]. With `on`, the steps run on hot paths: in `process`, under
 * a label, or on a thread named "hot". With `off`, each of those is passed once beforehand. */
#include "generated/generated.h"

#include <alloc_shim/hot_path.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { DEEPEST = 4 };

char **own_arguments;
static bool is_on_paths;

unsigned roll(dice *own, unsigned sides) {
    own->state = own->state * 6364136223846793005U + 1442695040888963407U;
    return (unsigned)(own->state >> 33) % sides;
}

dice nested(dice *own) {
    return (dice){(uint64_t)roll(own, 1U << 30) * 0x9E3779B97F4A7C15U, own->depth + 1};
}

void say(const char *what, uint64_t number) {
    char line[64];
    size_t length = 0;
    while (*what)
        line[length++] = *what++;
    line[length++] = ' ';
    for (int shift = number ? (63 - __builtin_clzll(number)) / 4 * 4 : 0; shift >= 0; shift -= 4)
        line[length++] = "0123456789abcdef"[number >> shift & 15];
    line[length++] = '\n';
    int saved = errno;
    CHECK(write(STDOUT_FILENO, line, length) == (ssize_t)length);
    errno = saved;
}

char *guarded_stack(size_t size) {
    size_t page = (size_t)getpagesize();
    char *area =
        mmap(NULL, page + size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(area != MAP_FAILED && !mprotect(area, page, PROT_NONE));
    return area + page;
}

NOINLINE void process(step *work, dice *own) {
    if (work)
        work(own);
    opaque(NULL);
}

static void on_some_path(step *work, dice *own) {
    unsigned way = roll(own, 2);
    if (!is_on_paths) {
        work(own);
    } else if (way) {
        process(work, own);
    } else {
        alloc_shim_hot_begin("label");
        work(own);
        alloc_shim_hot_end();
    }
}

static void call_kernel(dice *own) {
    errno = (int)roll(own, 100);
    CHECK(getppid() > 0);
    say("errno", (uint64_t)errno);
}

static void touch_pages(dice *own) {
    size_t size = (1 + roll(own, 40)) * (size_t)getpagesize();
    char *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    for (size_t offset = 0; offset < size; offset += (size_t)getpagesize())
        ((volatile char *)pages)[offset] = 1;
    CHECK(!munmap(pages, size));
}

static void take_lock(dice *own) {
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    (void)own;
    CHECK(!pthread_mutex_lock(&mutex) && !pthread_mutex_unlock(&mutex));
}

/* jemalloc's own need of stack is not the shim's, so it gets no heap call on a small one. */
static void use_heap(dice *own) {
    size_t size = 1 + roll(own, 1U << roll(own, 19));
    char *block = opaque(realloc(memset(opaque(malloc(size)), 7, size), size + 9));
    say("block", (uint64_t)block[size - 1]);
    free(block);
}

static void use_heap_if_shallow(dice *own) {
    dice inner = nested(own);
    if (getenv("HEAP_IS_SHALLOW"))
        free(opaque(malloc(1 + roll(&inner, 100))));
}

static void run_one_shallow(dice *own) {
    static step *const steps[] = {call_kernel, touch_pages, take_lock, use_heap_if_shallow};
    steps[roll(own, COUNT_OF(steps))](own);
}

void run_shallow_steps(dice *own) {
    for (unsigned left = 1 + roll(own, 3); left; left--)
        roll(own, 2) ? run_one_shallow(own) : on_some_path(run_one_shallow, own);
}

static void enter_path(dice *own) {
    dice inner = nested(own);
    on_some_path(run_steps, &inner);
}

static void rename_thread(dice *own) {
    bool is_hot = roll(own, 3) && is_on_paths;
    CHECK(!(roll(own, 2) ? prctl(PR_SET_NAME, is_hot ? "hot" : "cold")
                         : pthread_setname_np(pthread_self(), is_hot ? "hot" : "cold")));
}

#define STEP(name)                                                                                 \
    { #name, name }

void run_steps(dice *own) {
    static const struct {
        const char *name;
        step *run;
    } steps[] = {STEP(call_kernel),       STEP(touch_pages),         STEP(take_lock),
                 STEP(use_heap),          STEP(enter_path),          STEP(enter_path),
                 STEP(enter_path),        STEP(rename_thread),       STEP(change_mask),
                 STEP(change_mask),       STEP(change_action),       STEP(change_action),
                 STEP(send_signal),       STEP(send_signal),         STEP(send_several),
                 STEP(wait_under_mask),   STEP(change_signal_stack), STEP(use_small_signal_stack),
                 STEP(jump_from_handler), STEP(take_pending),        STEP(recover_from_overflow),
                 STEP(run_fibre),         STEP(run_small_fibre),     STEP(run_thread),
                 STEP(run_thread),        STEP(run_small_thread),    STEP(cancel_thread),
                 STEP(run_timer),         STEP(make_noise),          STEP(run_forked),
                 STEP(run_vforked),       STEP(run_spawned),         STEP(load_library)};
    unsigned count = own->depth > DEEPEST ? 0 : own->depth ? 1 + roll(own, 3) : 10;
    while (count--) {
        unsigned chosen = roll(own, COUNT_OF(steps));
        say(steps[chosen].name, (uint64_t)own->depth);
        steps[chosen].run(own);
        say_signal_state();
    }
}

int main(int count, char **arguments) {
    own_arguments = arguments;
    CHECK(count >= 3);
    if (strcmp(arguments[1], "child") == 0) {
        say_signal_state();
        return (int)strtol(arguments[2], NULL, 10);
    }
    dice own = {strtoull(arguments[1], NULL, 10) * 0x9E3779B97F4A7C15U, 0};
    is_on_paths = strcmp(arguments[2], "on") == 0;
    signals_prepare();
    free(opaque(malloc(1)));
    CHECK(!prctl(PR_SET_NAME, "hot"));
    process(NULL, NULL);
    process(NULL, NULL); /* so that there is a cycle too */
    if (!roll(&own, 2) || !is_on_paths)
        CHECK(!prctl(PR_SET_NAME, "cold"));
    roll(&own, 2) ? run_steps(&own) : on_some_path(run_steps, &own);
    if (!roll(&own, 5))
        on_some_path(replace_program, &own);
    return (int)roll(&own, 20);
}
