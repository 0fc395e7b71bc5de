/* Whether a surveyed thread runs in cycles, and how busy it is. */
#pragma once

#include "common/options/usual_waits.h"
#include "verdict/survey/records.h"

/* Fewer say nothing about a loop. */
enum { FEWEST_CYCLES = 8 };

typedef struct survey_loop {
    const char *function; /* in which it waits; null if it runs in no cycles */
    wait_kind kind;
    uint64_t began; /* on the monotonic clock */
    uint64_t cycles, dirty_cycles;
    uint64_t warmup_needed; /* for what it did early on */
} survey_loop;

survey_loop survey_loop_of(const survey_thread *thread);
/* Whether it is a second wait in most cycles, such as a game's sleep beside its swap. */
bool survey_loop_also_waits(const survey_thread *thread, const survey_loop *loop,
                            const survey_wait *other);
enum { SHORT_LIFE_NANOSECONDS = 300000000 }; /* threads are read ten times a second */

/* Nanoseconds of processor time after its start-up, or in all if the run was too short to tell. */
uint64_t survey_work_of(const survey_thread *thread);
