#include "machine/plan.h"

plan_entry take_plan_entry(fields *plan) {
    plan_entry entry = {.item = (plan_item)take_number(plan), .name = "functions"};
    if (entry.item == PLAN_PATH || entry.item == PLAN_REFUSAL)
        entry.name = take_string(plan);
    if (entry.item == PLAN_PATH) {
        entry.inlined_copies = (uint32_t)take_number(plan);
        uint64_t count = take_number(plan);
        for (entry.rest.next = plan->next; count && fields_left(plan); count--)
            take_number(plan);
    } else if (entry.item == PLAN_POINT) {
        take_bytes(plan, &entry.point, sizeof entry.point);
        entry.rest.next = plan->next;
        skip_bytes(plan, entry.point.code_length + entry.point.range_count * sizeof(planned_range));
    } else {
        if (entry.item >= PLAN_REMARK)
            entry.number = (uint32_t)take_number(plan);
        entry.reason = take_string(plan);
    }
    entry.rest.end = plan->next;
    return entry;
}
