#include "verdict/survey/culprits.h"

#include "verdict/findings/callers.h"

/* A place that frees mostly mirrors one that allocates, which says more. */
static uint64_t weight_of(const survey_culprit *culprit, survey_phase phase) {
    return culprit->calls[phase] * (culprit->site->releases ? 1 : 4);
}

static bool is_busier(const survey_culprit *a, const survey_culprit *b) {
    survey_phase phase = weight_of(a, IN_STEADY_STATE) != weight_of(b, IN_STEADY_STATE)
                             ? IN_STEADY_STATE
                             : IN_START_UP;
    return weight_of(a, phase) > weight_of(b, phase);
}

static bool place_before(const void *left, const void *right) {
    const survey_culprit *a = left;
    const survey_culprit *b = right;
    return a->owner != b->owner   ? a->owner < b->owner
           : a->place != b->place ? a->place < b->place
                                  : is_busier(a, b);
}

static bool culprit_before(const void *left, const void *right) {
    const survey_culprit *a = left;
    const survey_culprit *b = right;
    if (a->owner != b->owner)
        return a->owner < b->owner;
    return a->site->forbidden != b->site->forbidden ? a->site->forbidden < b->site->forbidden
                                                    : is_busier(a, b);
}

/* Its callers are judged by the steady state, if it has one. */
static survey_culprit merged(const survey_totals *survey, const survey_culprit *first,
                             const survey_culprit *end) {
    survey_culprit sum = *first;
    survey_phase phase = first->calls[IN_STEADY_STATE] ? IN_STEADY_STATE : IN_START_UP;
    caller_list stacks = {0};
    for (const survey_culprit *each = first; each < end; each++) {
        fields frames = {text_string(&survey->frames) + each->frame,
                         text_string(&survey->frames) + each->frames_end};
        take_frame(&frames);
        if (each->calls[phase])
            ARRAY_ADD(stacks, {.frames = frames, .calls = each->calls[phase]});
        if (each == first)
            continue;
        sum.calls[IN_START_UP] += each->calls[IN_START_UP];
        sum.calls[IN_STEADY_STATE] += each->calls[IN_STEADY_STATE];
        sum.bytes += each->bytes;
    }
    callers_find(&stacks);
    if (stacks.count) {
        sum.caller = stacks.items[0].where;
        sum.caller_calls = stacks.items[0].calls;
    }
    ARRAY_FREE(stacks);
    return sum;
}

static void merge_culprits(survey_totals *survey) {
    survey_culprit *all = survey->culprits.items;
    size_t kept = 0;
    ARRAY_SORT(survey->culprits, place_before);
    for (size_t first = 0, end = 0; first < survey->culprits.count; first = end) {
        while (end < survey->culprits.count && all[end].owner == all[first].owner &&
               all[end].place == all[first].place)
            end++;
        all[kept++] = merged(survey, all + first, all + end);
    }
    survey->culprits.count = kept;
    ARRAY_SORT(survey->culprits, culprit_before);
}

static void hand_out_culprits(survey_totals *survey) {
    size_t threads = survey->threads.count;
    EACH (each, survey->culprits) {
        culprit_list *list = each->owner < threads
                                 ? &(survey->threads.items)[each->owner].culprits
                                 : &survey->callbacks.items[each->owner - threads].culprits;
        list->items = list->count++ ? list->items : each;
    }
}

void survey_rank_culprits(survey_totals *survey) {
    merge_culprits(survey);
    hand_out_culprits(survey);
}
