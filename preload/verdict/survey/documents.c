/* docs/survey.md describes the JSON. */
#include "verdict/survey/survey.h"

#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/findings/resolve.h"
#include "verdict/totals/totals.h"

enum { MOST_CULPRITS_OF_KIND = 20 };

static void print_phases(json_writer *json, const uint64_t *calls) {
    json_number(json, "start_up", calls[IN_START_UP]);
    json_number(json, "steady", calls[IN_STEADY_STATE]);
}

static void print_culprit(json_writer *json, const survey_totals *survey,
                          const survey_culprit *culprit) {
    frame where = survey_culprit_frame(survey, culprit);
    text stack = {0};
    frames_resolve(culprit->site->frames, culprit->site->depth, &stack);
    json_begin(json, NULL, "{");
    json_string(json, "kind", forbidden_name(culprit->site->forbidden));
    json_string(json, "what", culprit->site->what);
    print_phases(json, culprit->calls);
    json_number(json, "bytes", culprit->bytes);
    if (stack.length)
        json_frame(json, "culprit", &where);
    else
        json_string(json, "culprit", NULL);
    json_stack(json, "stack", fields_of(&stack));
    json_end(json, "}");
    text_free(&stack);
}

static void print_culprits(json_writer *json, const survey_totals *survey, culprit_list list) {
    size_t shown[FORBIDDEN_KINDS] = {0};
    json_begin(json, "culprits", "[");
    EACH (each, list)
        if (shown[each->site->forbidden]++ < MOST_CULPRITS_OF_KIND)
            print_culprit(json, survey, each);
    json_end(json, "]");
}

static void print_timeline(json_writer *json, const survey_thread *thread) {
    size_t count = TIME_SLOTS;
    while (count && !thread->slots[count - 1])
        count--;
    json_number(json, "slot_nanoseconds", survey_slot_length(thread));
    text *out = json_member(json, "calls_over_time");
    text_add(out, "[");
    for (size_t slot = 0; slot < count; slot++)
        text_printf(out, "%s%" PRIu64, slot ? ", " : "", (uint64_t)thread->slots[slot]);
    text_add(out, "]");
}

static void print_thread(json_writer *json, const survey_totals *survey,
                         const thread_total *thread) {
    thread_address address = thread->first->address;
    json_begin(json, NULL, "{");
    json_string(json, "name", thread->first->name);
    json_number_if(json, "pid", address.tid, (uint64_t)address.pid);
    json_number_if(json, "tid", address.tid, (uint64_t)address.tid);
    json_number(json, "threads", thread->threads);
    json_string(json, "policy", policy_name(thread->policy));
    json_string(json, "refused_policy",
                thread->refused_policy ? policy_name(thread->refused_policy) : NULL);
    json_number(json, "began_nanoseconds", thread->began);
    json_number(json, "life_nanoseconds", thread->life);
    json_number(json, "start_up_nanoseconds", thread->start_up);
    json_number(json, "steady_processor_nanoseconds", thread->work);
    json_string(json, "waits_in", thread->loop.function);
    json_number(json, "cycles", thread->loop.cycles);
    json_number(json, "cycles_with_calls", thread->loop.dirty_cycles);
    json_begin(json, "calls", "{");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind]) {
            json_begin(json, forbidden_name(kind), "{");
            print_phases(json, thread->calls[kind]);
            json_end(json, "}");
        }
    json_end(json, "}");
    print_timeline(json, thread->first);
    print_culprits(json, survey, thread->culprits);
    json_end(json, "}");
}

static void print_callback(json_writer *json, const survey_totals *survey,
                           const callback_total *callback) {
    json_begin(json, NULL, "{");
    json_string(json, "name", callback->name);
    json_string(json, "kind", path_kind_name(callback->kind));
    json_number(json, "entries", callback->entries);
    json_begin(json, "entries_with", "{");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind])
            json_number(json, forbidden_name(kind), callback->dirty_entries[kind]);
    json_end(json, "}");
    print_culprits(json, survey, callback->culprits);
    json_end(json, "}");
}

static void print_strings(json_writer *json, const char *name, const text *strings) {
    json_begin(json, name, "[");
    for (fields rest = fields_of(strings); fields_left(&rest);)
        json_string(json, NULL, take_string(&rest));
    json_end(json, "]");
}

void survey_print_json(json_writer *json) {
    if (!options.survey) {
        json_string(json, "survey", NULL);
        return;
    }
    survey_totals survey = survey_totals_make(SIZE_MAX);
    json_begin(json, "survey", "{");
    json_number(json, "nanoseconds", survey.duration);
    json_begin(json, "threads", "[");
    EACH (each, survey.threads) {
        print_thread(json, &survey, each);
    }
    json_end(json, "]");
    json_begin(json, "callbacks", "[");
    EACH (each, survey.callbacks) {
        print_callback(json, &survey, each);
    }
    json_end(json, "]");
    json_number(json, "calls_without_culprit",
                survey.calls_without_site[IN_START_UP] +
                    survey.calls_without_site[IN_STEADY_STATE]);
    survey_advice advice = survey_advise();
    print_strings(json, "advice", &advice.sentences);
    print_strings(json, "commands", &advice.commands);
    json_end(json, "}");
    survey_advice_free(&advice);
    survey_totals_free(&survey);
}

typedef struct drawing {
    flame *graph;
    bool steady_state_only;
} drawing;

static void add_site(void *context, const survey_site *site, fields frames,
                     const uint64_t calls[SURVEY_PHASES]) {
    const drawing *self = context;
    const survey_thread *thread = ledger_at(site->thread);
    uint64_t all = calls[IN_START_UP] + calls[IN_STEADY_STATE];
    uint64_t wanted = self->steady_state_only ? calls[IN_STEADY_STATE] : all;
    if (wanted) /* bytes are not kept by age, so the steady state gets its share */
        flame_add(self->graph, thread->name, frames, site->what, wanted,
                  wanted == all ? site->bytes
                                : (uint64_t)((double)site->bytes * (double)wanted / (double)all));
}

void survey_add_to_flame(flame *graph, bool steady_state_only) {
    survey_each_site(add_site, &(drawing){graph, steady_state_only});
}
