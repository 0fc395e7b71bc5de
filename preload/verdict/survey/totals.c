#include "verdict/survey/totals.h"

#include "common/base/match.h"
#include "common/run/window.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"
#include "verdict/survey/culprits.h"

#include <string.h>

/* A thread may drop its policy just before it ends, and another may only try one out. */
static int policy_of(const survey_thread *thread) {
    return thread->realtime_nanoseconds > survey_life_of(thread) / START_UP_SHARE
               ? thread->realtime_policy
               : thread->policy;
}

static thread_total *find_thread(const survey_totals *survey, const survey_thread *wanted,
                                 bool merges) {
    EACH (each, survey->threads) {
        if (each->first == wanted ||
            (merges && strcmp(each->first->name, wanted->name) == 0 &&
             each->policy == policy_of(wanted) && each->refused_policy == wanted->refused_policy))
            return each;
    }
    return NULL;
}

static void add_thread(survey_totals *survey, const survey_thread *thread, bool merges) {
    thread_total *total = find_thread(survey, thread, merges);
    if (!total && !(total = ARRAY_EXTEND(survey->threads, 1)))
        return;
    unsigned early = survey_start_up_classes(thread);
    total->first = thread; /* the ledger lists the oldest last */
    total->threads += thread->threads;
    total->policy = policy_of(thread);
    total->refused_policy = thread->refused_policy;
    total->began = thread->born - survey->began;
    total->life = larger(total->life, survey_life_of(thread));
    total->start_up = larger(total->start_up, early ? survey_age_limit(early - 1) : 0);
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++) {
        survey_split(thread->calls[kind], early, total->calls[kind]);
        survey_split(thread->calls[kind], early, survey->calls_without_site);
        for (unsigned age = 0; age < early; age++) {
            if (thread->calls[kind][age])
                total->start_up_needed = larger(total->start_up_needed, survey_age_limit(age));
        }
    }
    survey_loop loop = survey_loop_of(thread);
    total->loop = loop.cycles > total->loop.cycles ? loop : total->loop;
    total->work += survey_work_of(thread);
    total->runs_paths |= thread->runs_paths;
    survey->thread_count += thread->threads;
    survey->duration = larger(survey->duration, larger(thread->seen, thread->born) - survey->began);
}

static uint64_t calls_in(const thread_total *thread, survey_phase phase) {
    uint64_t sum = 0;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        sum += thread->calls[kind][phase];
    return sum;
}

static bool thread_before(const void *left, const void *right) {
    const thread_total *a = left;
    const thread_total *b = right;
    if (thread_is_realtime(a) != thread_is_realtime(b))
        return thread_is_realtime(a);
    for (survey_phase phase = SURVEY_PHASES; phase--;)
        if (calls_in(a, phase) != calls_in(b, phase))
            return calls_in(a, phase) > calls_in(b, phase);
    return a->began < b->began;
}

static bool tally_before(const void *left, const void *right) {
    return strcmp(ledger_at((*(const tally_record *const *)left)->name),
                  ledger_at((*(const tally_record *const *)right)->name)) < 0;
}

static void add_callback(survey_totals *survey, const tally_record *tally) {
    size_t count = survey->callbacks.count;
    callback_total *total = count ? survey->callbacks.items + count - 1 : NULL;
    const char *name = ledger_at(tally->name);
    if ((!total || strcmp(total->name, name) != 0) && !(total = ARRAY_EXTEND(survey->callbacks, 1)))
        return;
    uint64_t entries = tally_counted_entries(tally);
    total->name = name;
    total->kind = tally->kind;
    total->entries += entries - smaller(entries, tally->inherited_entries);
    total->most_entries = larger(total->most_entries, entries);
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        total->dirty_entries[kind] += tally->dirty_entries[kind];
    uint64_t early = entries / START_UP_SHARE;
    uint64_t needed =
        tally->last_dirty_entry <= early ? tally->last_dirty_entry : tally->leading_dirty_entries;
    total->warmup_needed = larger(total->warmup_needed, needed <= early ? needed : 0);
}

static void add_callbacks(survey_totals *survey) {
    ARRAY(const tally_record *) tallies = {0};
    LEDGER_EACH (const tally_record, tally, RECORD_TALLY) {
        if (survey_has(&tally->header) && tally->name && tally->kind != PATH_PROGRAM &&
            tally->kind <= PATH_CALLBACK &&
            (tally->kind == PATH_CALLBACK || tally_counted_entries(tally)))
            ARRAY_ADD(tallies, tally);
    }
    ARRAY_SORT(tallies, tally_before);
    EACH (tally, tallies) {
        add_callback(survey, *tally);
    }
    ARRAY_FREE(tallies);
}

enum { KEPT_CALLERS = 5 };

typedef struct gathering {
    survey_totals *survey;
    bool merges;
} gathering;

static void add_culprits(void *context, const survey_site *site, fields frames,
                         const uint64_t calls[SURVEY_PHASES]) {
    survey_totals *survey = ((gathering *)context)->survey;
    thread_total *thread =
        find_thread(survey, ledger_at(site->thread), ((gathering *)context)->merges);
    if (!thread)
        return;
    frame where = frames_culprit(frames, site->path_depth, NULL);
    survey_culprit added = {.owner = (size_t)(thread - survey->threads.items),
                            .place =
                                frame_hash_place(hash_string(site->forbidden, site->what), &where),
                            .site = site,
                            .frame = survey->frames.length,
                            .calls = {calls[IN_START_UP], calls[IN_STEADY_STATE]},
                            .bytes = site->bytes};
    put_frame(&survey->frames, &where);
    fields beyond = frames_cut(frames_beyond_culprit(frames, site->path_depth), KEPT_CALLERS);
    text_append(&survey->frames, beyond.next, (size_t)(beyond.end - beyond.next));
    added.frames_end = survey->frames.length;
    ARRAY_ADD(survey->culprits, added);
    for (survey_phase phase = 0; phase < SURVEY_PHASES; phase++)
        survey->calls_without_site[phase] -=
            smaller(survey->calls_without_site[phase], calls[phase]);

    const tally_record *tally = ledger_at(site->path);

    added.owner = survey->threads.count;
    EACH (each, survey->callbacks) {
        if (tally && tally->name && strcmp(each->name, ledger_at(tally->name)) == 0)
            ARRAY_ADD(survey->culprits, added);
        added.owner++;
    }
}

static survey_totals add_up(size_t most_threads, bool with_culprits) {
    survey_totals survey = {.began = UINT64_MAX};
    size_t count = 0;
    LEDGER_EACH (const survey_thread, thread, RECORD_SURVEY_THREAD) {
        count += survey_has(&thread->header);
        survey.began =
            survey_has(&thread->header) ? smaller(survey.began, thread->born) : survey.began;
    }
    gathering context = {&survey, count > most_threads};
    LEDGER_EACH (const survey_thread, thread, RECORD_SURVEY_THREAD) {
        if (survey_has(&thread->header) && (thread->threads || thread->sites))
            add_thread(&survey, thread, context.merges);
    }
    ARRAY_SORT(survey.threads, thread_before);
    add_callbacks(&survey);
    if (with_culprits)
        survey_each_site(add_culprits, &context);
    survey_rank_culprits(&survey);
    return survey;
}

survey_totals survey_totals_make(size_t most_threads) {
    return add_up(most_threads, true);
}

survey_totals survey_totals_of_threads(void) {
    return add_up(SIZE_MAX, false);
}

void survey_totals_free(survey_totals *survey) {
    ARRAY_FREE(survey->threads);
    ARRAY_FREE(survey->callbacks);
    ARRAY_FREE(survey->culprits);
    text_free(&survey->frames);
}

frame survey_culprit_frame(const survey_totals *survey, const survey_culprit *culprit) {
    fields all = fields_of(&survey->frames);
    all.next += smaller(culprit->frame, survey->frames.length);
    return take_frame(&all);
}
