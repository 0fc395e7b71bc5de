/* The places from which cycles are ended. All of this is own work. */
#pragma once

#include "common/run/history.h"
#include "shim/hot/state.h"

/* A record that only one thread counts in, for as long as it holds this. */
typedef struct held_place {
    struct held_place *next;
    struct known_place *known;
    wait_record *record;
} held_place;

/* For the call of `wait` that the thread has left the program's stack in, with its return address
 * at `slot`. Gives `held`, which may be null, if that is the place. Fills in the two words of the
 * stack that best tell it from others. */
held_place *place_take(held_place *held, hot_path *cycles, const hot_path *wait,
                       const uintptr_t *slot, stack_word words[2]);
/* Does nothing for null. */
void place_release(held_place *held);
