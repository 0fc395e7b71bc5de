#include "common/inspection.h"

bool inspect_plan(const char *file, uint64_t loader_hook, const char *const *patterns, size_t count,
                  text *plan) {
    text question = {0};
    put_number(&question, INSPECT_PLAN);
    put_string(&question, file);
    put_number(&question, loader_hook);
    for (size_t index = 0; index < count; index++)
        put_string(&question, patterns[index]);
    bool answered = inspect(&question, plan);
    text_free(&question);
    return answered;
}

void inspect_suggest(const char *pattern, const text *files, text *advice) {
    text question = {0};
    text answer = {0};
    put_number(&question, INSPECT_SUGGEST);
    put_string(&question, pattern);
    text_append(&question, files->bytes, files->length);
    if (inspect(&question, &answer))
        text_add(advice, text_string(&answer));
    text_free(&question);
    text_free(&answer);
}

plan_entry take_plan_entry(fields *plan) {
    plan_entry entry = {.item = (plan_item)take_number(plan), .name = "functions"};
    if (entry.item == PLAN_PATH || entry.item == PLAN_REFUSAL)
        entry.name = take_string(plan);
    if (entry.item == PLAN_PATH) {
        entry.inlined_copies = (uint32_t)take_number(plan);
        uint64_t count = take_number(plan);
        for (entry.rest.next = plan->next; count; count--)
            take_number(plan);
    } else if (entry.item == PLAN_SITE) {
        take_bytes(plan, &entry.site, sizeof entry.site);
        entry.rest.next = plan->next;
        plan->next += entry.site.code_length + entry.site.range_count * sizeof(planned_range);
    } else {
        entry.reason = take_string(plan);
    }
    entry.rest.end = plan->next;
    return entry;
}
