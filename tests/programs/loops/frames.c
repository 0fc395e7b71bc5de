/* usage: frames [WORD]... A hundred frames, each with three small allocations of its own. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>
#include <setjmp.h>

static char **words;
static jmp_buf out_of_frame;

static bool is(const char *word) {
    return has_argument(words, word);
}

static NOINLINE void driver(void) {
    for (size_t left = opaque_size(30); left; left--)
        ALLOCATE_IF(true);
}

static NOINLINE void spike(void) {
    for (size_t left = opaque_size(2); left; left--)
        free(opaque(malloc(1 << 20))); /* spike */
}

static NOINLINE void hud(void) {
    for (size_t left = opaque_size(3); left; left--)
        free(opaque(malloc(16))); /* hud */
}

static NOINLINE void last_of_all(void) {
    opaque(calloc(1, 7)); /* last */
}

static void branch(unsigned way, int level);

#define STEP(name)                                                                                 \
    static NOINLINE void name(unsigned way, int level) {                                           \
        if (level)                                                                                 \
            branch(way, level - 1);                                                                \
        ALLOCATE_IF(!level);                                                                       \
        opaque(#name);                                                                             \
    }
STEP(left)
STEP(right)

static inline __attribute__((always_inline)) void branch(unsigned way, int level) {
    (way >> level & 1 ? left : right)(way, level);
}

NOINLINE void frame(int number) {
    if (is("labelled"))
        alloc_shim_hot_begin("drawing");
    if (is("driver"))
        driver();
    if (is("spike") && number == 50)
        spike();
    hud();
    for (unsigned way = 0; is("sprawls") && number == 50 && way < 3000; way++)
        branch(way, 12);
    if (is("spike") && number == 50)
        last_of_all();
    if (is("jumps") && number == 50)
        longjmp(out_of_frame, 1);
    if (is("exits") && number == 50)
        exit(0);
    alloc_shim_hot_end();
    opaque(NULL);
}

NOINLINE void swap(void) {
    if (is("driver"))
        driver();
    opaque(NULL);
}

int main(int count, char **arguments) {
    words = arguments;
    swap();
    for (volatile int number = 1; number <= 100; number++) {
        if (!setjmp(out_of_frame))
            frame(number);
        swap();
    }
    return !count;
}
