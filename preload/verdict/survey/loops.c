#include "verdict/survey/loops.h"

#include "support/numbers.h"
#include "verdict/survey/phases.h"

/* A thread that waited a few times and then went on to other things runs in no cycles. A transfer
 * paces it only if it really sleeps there. */
static bool paces(const survey_thread *thread, const survey_wait *wait, wait_kind kind) {
    uint64_t life = survey_checked_life_of(thread);
    uint64_t end = wait->last ? wait->last : thread->seen;
    uint64_t asleep = life;
    for (unsigned age = 0; age < AGE_CLASSES; age++)
        asleep -= smaller(asleep, thread->processor[age]);
    return wait->calls > FEWEST_CYCLES && end - smaller(end, wait->first) >= life / 4 &&
           (kind != WAIT_OR_TRANSFER || options.cycle.count ||
            (wait->nanoseconds >= life / 8 && asleep >= wait->nanoseconds / 2));
}

survey_loop survey_loop_of(const survey_thread *thread) {
    survey_loop best = {0};
    uint64_t best_time = 0;
    for (const survey_wait *each = thread->waits; each < thread->waits + WAITS_OF_THREAD; each++) {
        const char *name = ledger_at(each->function);
        wait_kind kind = name ? kind_of_wait(name) : WAIT_FOR_EVENT;
        uint64_t time = each->nanoseconds / 2 + (kind == WAIT_FOR_FRAME ? INT64_MAX : 1);
        if (!name || time <= best_time || !paces(thread, each, kind))
            continue;
        uint64_t early = each->calls / START_UP_SHARE;
        uint64_t needed =
            each->last_dirty_cycle <= early ? each->last_dirty_cycle : each->leading_dirty_cycles;
        best = (survey_loop){name,
                             kind,
                             each->first,
                             each->calls - 1,
                             each->dirty_cycles,
                             needed <= early ? needed : 0};
        best_time = time;
    }
    return best;
}

bool survey_loop_also_waits(const survey_thread *thread, const survey_loop *loop,
                            const survey_wait *other) {
    const char *name = ledger_at(other->function);
    return name && name != loop->function && kind_of_wait(name) == WAIT_FOR_EVENT &&
           other->calls >= loop->cycles / 2 &&
           other->nanoseconds >= survey_checked_life_of(thread) / 10;
}

uint64_t survey_work_of(const survey_thread *thread) {
    uint64_t by_phase[SURVEY_PHASES] = {0};
    survey_split(thread->processor, survey_start_up_classes(thread), by_phase);
    return by_phase[IN_STEADY_STATE] +
           (survey_life_of(thread) < SHORT_LIFE_NANOSECONDS ? by_phase[IN_START_UP] : 0);
}
