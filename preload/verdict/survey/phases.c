#include "verdict/survey/phases.h"

#include "common/options/options.h"
#include "common/run/window.h"
#include "support/numbers.h"
#include "verdict/findings/resolve.h"
#include "verdict/survey/loops.h"
#include "verdict/totals/totals.h"

#include <unistd.h>

enum { FEWEST_START_UP_CLASSES = 4, SITES_AT_ONCE = 64 };

bool survey_has(const record *header) {
    return record_belongs(header, ledger_run()->judge == getpid() ? OF_LEDGER : OF_PROCESS);
}

uint64_t survey_life_of(const survey_thread *thread) {
    return thread->longest_life ? thread->longest_life
                                : larger(thread->seen, thread->born) - thread->born;
}

uint64_t survey_checked_life_of(const survey_thread *thread) {
    uint64_t before = run_start_time() - smaller(run_start_time(), thread->born);
    return survey_life_of(thread) - smaller(survey_life_of(thread), before);
}

static unsigned classes_for(uint64_t life) {
    unsigned count = FEWEST_START_UP_CLASSES;
    while (survey_age_limit(count) <= life / START_UP_SHARE && count < AGE_CLASSES - 1)
        count++;
    return count;
}

static const survey_thread *oldest_thread(void) {
    static const survey_thread *oldest;
    if (oldest && survey_has(&oldest->header))
        return oldest;
    LEDGER_EACH (const survey_thread, each, RECORD_SURVEY_THREAD) {
        oldest = survey_has(&each->header) ? each : oldest;
    }
    return oldest;
}

/* Threads that come and go later on, such as one for each request, are the steady state. */
unsigned survey_start_up_classes(const survey_thread *thread) {
    if (options.warmup.nanoseconds)
        return 1;
    if (options.start)
        return 0;
    const survey_thread *oldest = oldest_thread();
    bool is_brief = survey_life_of(thread) <= survey_age_limit(FEWEST_START_UP_CLASSES - 1);
    bool is_late =
        thread->seen - oldest->born > survey_age_limit(classes_for(survey_life_of(oldest)) - 1);
    if (is_brief && is_late && thread != oldest)
        return 0;
    survey_loop loop = survey_loop_of(thread);
    unsigned before_loop = loop.function ? survey_age_class(loop.began, thread->born) + 1 : 0;
    bool leaves_half =
        before_loop && survey_age_limit(before_loop - 1) <= survey_life_of(thread) / 2;
    return (unsigned)larger(classes_for(survey_life_of(thread)), leaves_half ? before_loop : 0);
}

void survey_split(const atomic_uint_fast64_t *by_age, unsigned early, uint64_t *by_phase) {
    for (unsigned age = 0; age < AGE_CLASSES; age++)
        by_phase[age < early ? IN_START_UP : IN_STEADY_STATE] += by_age[age];
}

static void visit_sites(const survey_site *const *sites, size_t count, site_visitor *visit,
                        void *context) {
    ARRAY(bare_frame) bare = {0};
    text named = {0};
    for (size_t index = 0; index < count; index++) {
        for (size_t depth = 0; depth < sites[index]->depth; depth++)
            ARRAY_ADD(bare, sites[index]->frames[depth]);
        ARRAY_ADD(bare, {0});
    }
    frames_resolve(bare.items, bare.count, &named);
    fields rest = fields_of(&named);
    for (size_t index = 0; index < count; index++) {
        fields frames = rest;
        for (size_t left = sites[index]->depth; left && fields_left(&rest);)
            left -= !take_frame(&rest).inlined;
        frames.end = rest.next;
        take_frame(&rest);
        uint64_t calls[SURVEY_PHASES] = {0};
        survey_split(sites[index]->calls, survey_start_up_classes(ledger_at(sites[index]->thread)),
                     calls);
        visit(context, sites[index], frames, calls);
    }
    ARRAY_FREE(bare);
    text_free(&named);
}

void survey_each_site(site_visitor *visit, void *context) {
    const survey_site *sites[SITES_AT_ONCE];
    size_t count = 0;
    LEDGER_EACH (const survey_site, site, RECORD_SURVEY_SITE) {
        if (survey_has(&site->header) && site->thread)
            sites[count++] = site;
        if (count == SITES_AT_ONCE || !site->header.previous) {
            visit_sites(sites, count, visit, context);
            count = 0;
        }
    }
}
