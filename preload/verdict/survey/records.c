#include "verdict/survey/records.h"

#include "common/options/options.h"
#include "common/run/window.h"
#include "support/numbers.h"

enum { MILLISECOND = 1000000, LAST_CLASS = AGE_CLASSES - 1 };

unsigned survey_age_class(uint64_t time, uint64_t born) {
    uint64_t nanoseconds =
        time - smaller(time, options.start ? larger(born, run_start_time()) : born);
    if (options.warmup.nanoseconds)
        return nanoseconds < options.warmup.nanoseconds ? 0 : LAST_CLASS;
    uint64_t age = nanoseconds / MILLISECOND;
    return age ? (unsigned)smaller(floor_log2(age) + 1, LAST_CLASS) : 0;
}

uint64_t survey_age_limit(unsigned age_class) {
    if (age_class == LAST_CLASS)
        return UINT64_MAX;
    return options.warmup.nanoseconds ? options.warmup.nanoseconds
                                      : (uint64_t)MILLISECOND << age_class;
}

void survey_read_policy(survey_thread *thread) {
    int policy = 0;
    if (thread->has_ended || run_was_stopped() || !thread_read_policy(thread->address, &policy))
        return;
    uint64_t now = monotonic_nanoseconds();
    uint64_t before = atomic_exchange(&thread->policy_seen, now);
    if (policy_is_realtime(atomic_exchange(&thread->policy, policy)) && now > before)
        thread->realtime_nanoseconds += now - before;
    if (policy_is_realtime(policy))
        thread->realtime_policy = policy;
    uint64_t used = 0;
    uint64_t used_before = thread->processor_seen;
    if (thread_read_processor_time(thread->address, &used) && used > used_before &&
        atomic_compare_exchange_strong(&thread->processor_seen, &used_before, used) &&
        run_is_checking())
        thread->processor[survey_age_class(before, thread->born)] += used - used_before;
    thread->seen = now;
}

void survey_read_threads(void) {
    LEDGER_EACH (survey_thread, thread, RECORD_SURVEY_THREAD) {
        if (!thread->has_ended && thread_read_name(thread->address, thread->name))
            survey_read_policy(thread);
    }
}
