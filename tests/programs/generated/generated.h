/* A generator of small correct programs. A seed stands for a tree of steps, which is made as it
 * runs. Each step waits for what it starts and prints what it can see, so the output depends on the
 * seed alone. */
#pragma once

#include "test_program.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* The choices of one list of steps. A nested list gets its own, so that none depends on another's.
 */
typedef struct dice {
    uint64_t state;
    int depth;
} dice;

typedef void step(dice *own);

unsigned roll(dice *own, unsigned sides);
dice nested(dice *own);
void run_steps(dice *own);
/* For a stack with little room: takes under 512 bytes, and lets no signal in. */
void run_shallow_steps(dice *own);

/* Neither takes a lock, nor much stack. */
void say(const char *what, uint64_t number);
void say_signal_state(void);

/* `size` usable bytes, above a page that cannot be touched. */
char *guarded_stack(size_t size);
/* What a stack needs beyond the program's own use of it: the shim's stated most, on this processor.
 */
enum { ROOM_FOR_SHIM = 1536 };

extern char **own_arguments;
extern int noise_signal;

void signals_prepare(void);
sigset_t random_mask(dice *own);
step change_mask, change_action, send_signal, send_several, wait_under_mask, change_signal_stack,
    use_small_signal_stack, jump_from_handler, take_pending, recover_from_overflow;
step run_fibre, run_small_fibre, run_thread, run_small_thread, cancel_thread, run_timer, make_noise;
step run_forked, run_vforked, run_spawned, replace_program, load_library;
