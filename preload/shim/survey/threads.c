#include "shim/survey/threads.h"

#include "common/run/ledger_memory.h"
#include "shim/process/thread.h"
#include "support/numbers.h"

#include <sched.h>
#include <string.h>
#include <unistd.h>

/* In a run. Later threads share a record with those of the same name and policy. */
enum { MOST_OWN_RECORDS = 512, MOST_SHARED_RECORDS = 128 };

typedef struct surveyed_thread {
    survey_thread *_Atomic record;
    thread_address address;
    uint64_t born;
} surveyed_thread;

static THREAD_LOCAL surveyed_thread self;

static survey_thread *new_record(thread_address address, const char *name, int policy,
                                 int refused) {
    survey_thread *made = ledger_new(sizeof *made);
    made->address = address;
    memcpy(made->name, name, THREAD_NAME_BYTES);
    made->policy = policy;
    made->realtime_policy = policy_is_realtime(policy) ? policy : SCHED_OTHER;
    made->refused_policy = refused;
    made->seen = made->policy_seen = made->born = monotonic_nanoseconds();
    ledger_publish(RECORD_SURVEY_THREAD, made);
    return made;
}

static survey_thread *shared_record(const char *name, int policy, int refused) {
    static const char further[THREAD_NAME_BYTES] = "(other names)";
    size_t count = 0;
    LEDGER_EACH (survey_thread, each, RECORD_SURVEY_THREAD) {
        if (each->address.tid)
            continue;
        count++;
        if (strcmp(each->name, name) == 0 && each->policy == policy &&
            each->refused_policy == refused)
            return each;
    }
    return count < MOST_SHARED_RECORDS || name == further
               ? new_record((thread_address){0}, name, policy, refused)
               : shared_record(further, policy, refused);
}

static void move(surveyed_thread *thread, survey_thread *current) {
    current->threads++;
    survey_thread *before = atomic_exchange(&thread->record, current);
    if (before)
        before->threads--;
}

survey_thread *survey_own_thread(void) {
    if (LIKELY(self.record))
        return self.record;
    char name[THREAD_NAME_BYTES] = "";
    int policy = SCHED_OTHER;
    self.address = thread_address_of(gettid());
    self.born = monotonic_nanoseconds();
    thread_read_name(self.address, name);
    thread_read_policy(self.address, &policy);
    move(&self, ledger_head()->surveyed_threads++ < MOST_OWN_RECORDS
                    ? new_record(self.address, name, policy, SCHED_OTHER)
                    : shared_record(name, policy, SCHED_OTHER));
    thread_enrol();
    return self.record;
}

/* Where threads share the record, a call that another makes meanwhile may land in the wrong slot.
 */
static __attribute__((noinline)) void halve_slots(survey_thread *own, unsigned doublings) {
    if (!atomic_compare_exchange_strong(&own->doublings, &doublings, doublings + 1))
        return;
    for (size_t slot = 1; slot < TIME_SLOTS; slot++)
        own->slots[slot / 2] += atomic_exchange(&own->slots[slot], 0);
}

static inline void add(const survey_thread *own, atomic_uint_fast64_t *total, uint64_t count) {
    if (LIKELY(own->address.tid))
        atomic_store_explicit(total, atomic_load_explicit(total, memory_order_relaxed) + count,
                              memory_order_relaxed);
    else
        *total += count;
}

unsigned survey_count(survey_thread *own, forbidden_kind kind, uint64_t count, uint64_t now) {
    unsigned age = survey_age_class(now, self.born);
    add(own, &own->calls[kind][age], count);
    atomic_store_explicit(&own->seen, now, memory_order_relaxed);
    uint64_t since = now > own->born ? now - own->born : 0;
    for (;;) {
        unsigned doublings = own->doublings;
        uint64_t slot = since >> (FIRST_SLOT_BITS + doublings);
        if (LIKELY(slot < TIME_SLOTS)) {
            add(own, &own->slots[slot], count);
            return age;
        }
        halve_slots(own, doublings);
    }
}

void survey_thread_restart(void) {
    survey_thread *own = survey_own_thread();
    uint64_t used = 0;
    self.born = monotonic_nanoseconds();
    if (!own->address.tid)
        return;
    own->seen = own->policy_seen = own->born = self.born;
    if (thread_read_processor_time(own->address, &used))
        own->processor_seen = used;
}

void survey_note_name(pthread_t handle, const char name[THREAD_NAME_BYTES]) {
    surveyed_thread *thread = OF_THREAD(self, handle);
    survey_thread *current = thread->record;
    if (current && current->address.tid)
        memcpy(current->name, name, THREAD_NAME_BYTES);
    else if (current)
        move(thread, shared_record(name, current->policy, current->refused_policy));
}

void survey_note_policy(pthread_t handle, int refused) {
    surveyed_thread *thread = OF_THREAD(self, handle);
    survey_thread *current = thread == &self ? survey_own_thread() : thread->record;
    int policy = 0;
    refused &= ~SCHED_RESET_ON_FORK;
    if (current && current->address.tid) {
        survey_read_policy(current);
        if (refused || policy_is_realtime(current->policy))
            current->refused_policy = refused;
    } else if (current && thread_read_policy(thread->address, &policy) &&
               (policy_is_realtime(policy) || refused)) {
        move(thread, shared_record(current->name, policy, refused));
    }
}

void survey_record_end(survey_thread *thread) {
    thread_read_name(thread->address, thread->name);
    survey_read_policy(thread);
    thread->has_ended = true;
}

void survey_thread_ends(void) {
    survey_thread *own = self.record;
    if (!own || own->has_ended)
        return;
    if (own->address.tid) {
        survey_record_end(own);
        return;
    }
    own->seen = monotonic_nanoseconds();
    own->longest_life = larger(own->longest_life, own->seen - self.born);
}

void survey_thread_after_fork(void) {
    self.record = NULL;
}
