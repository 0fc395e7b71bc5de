/* From the code that patterns name to the patches that will watch it. */
#include "inspector/inspect.h"
#include "inspector/limits.h"
#include "inspector/refusals.h"
#include "machine/planner.h"
#include "support/block_table.h"

typedef ARRAY(planned_range) range_list;

typedef struct planner {
    const binary *file;
    detour_planner *detours;
    block_table readers; /* for each function that has been asked about; see leads_to_reader */
    text *answer;
    text code;
    range_list ranges;
} planner;

static void put_refusal(text *answer, const char *name, const char *reason) {
    put_number(answer, PLAN_REFUSAL);
    put_string(answer, name);
    put_string(answer, reason);
}

static void put_path(text *answer, const binary *file, const matched_path *path,
                     size_t pattern_count) {
    size_t count = 0;
    for (size_t index = 0; index < pattern_count; index++)
        count += path->patterns[index];
    put_number(answer, PLAN_PATH);
    put_string(answer, path->name);
    put_number(answer, path->inlined_copies);
    put_number(answer, count);
    for (size_t index = 0; index < pattern_count; index++)
        if (path->patterns[index])
            put_number(answer, index);
    if (path->refusal)
        put_refusal(answer, path->name, path->refusal);
    else if (path->is_indirect && (!path->has_code || (!path->is_hot && is_c_runtime(file->path))))
        put_refusal(
            answer, path->name,
            "the loader picks one of several versions of it (IFUNC), and those have no name");
}

static void put_one_point(text *answer, planned_point *point, const text *code,
                          const range_list *ranges) {
    point->code_length = (uint16_t)code->length;
    point->range_count = (uint32_t)ranges->count;
    put_number(answer, PLAN_POINT);
    text_append(answer, point, sizeof *point);
    text_append(answer, code->bytes, code->length);
    text_append(answer, ranges->items, ranges->count * sizeof(planned_range));
}

static void put_point(planner *self, planned_point *point, const range_list *ranges) {
    planned_point moved;
    for (const text *moved_code = NULL; (moved_code = detour_take_moved(self->detours, &moved));) {
        moved.role = POINT_MOVED;
        moved.path = NO_PATH;
        put_one_point(self->answer, &moved, moved_code, &(range_list){0});
    }
    put_one_point(self->answer, point, &self->code, ranges);
}

static void put_inlined_refusal(planner *self, const matched_code *piece, const char *reason) {
    text why = {0};
    text_printf(&why, "it is inlined into the function at 0x%" PRIx64 ", and of that: %s",
                piece->function, reason);
    put_refusal(self->answer, piece->path->name, text_string(&why));
    text_free(&why);
}

/* A piece that calls nothing cannot allocate, so its range is left empty. */
static void plan_inlined(planner *self, const matched_code *piece, planned_point *entry) {
    address_list tail_calls = {0};
    bool calls = detour_find_calls(self->detours, piece->start, piece->end, &tail_calls);
    ARRAY_ADD(self->ranges, {piece->start, calls || tail_calls.count ? piece->end : piece->start,
                             piece->path->number});
    EACH (address, tail_calls) {
        planned_point point = {.role = POINT_INLINED_TAIL,
                               .path = piece->path->number,
                               .start = piece->function,
                               .end = piece->function + piece->function_size,
                               .tail_call = *address,
                               .reads_caller = entry->reads_caller,
                               .jumps_out = true};
        if (detour_only_leads_to(self->detours, *address)) { /* there is room for just one patch */
            entry->role = POINT_INLINED_TAIL;
            entry->path = point.path;
            continue;
        }
        if (detour_tail_call_is_taken(self->detours,
                                      *address)) /* for another copy that ends here too */
            continue;
        const char *reason = detour_plan_tail_call(self->detours, &point, &self->code);
        if (reason)
            put_inlined_refusal(self, piece, reason);
        else
            put_point(self, &point, &(range_list){0});
    }
    ARRAY_FREE(tail_calls);
}

/* Whether the function, or one in this file that it reaches by tail calls, uses its return address.
 */
static bool leads_to_reader(planner *self, uint64_t start, uint64_t size, int depth) {
    enum { DEEPEST = 16 };
    const block_entry *known = alloc_table_find(&self->readers, (const void *)start);
    if (known || depth == DEEPEST)
        return known && known->size;
    planned_point point = {0};
    detour_study(self->detours, start, size, &point);
    ARRAY(uint64_t) exits = {0};
    EACH (target, *detour_exits(self->detours)) {
        ARRAY_ADD(exits, *target);
    }
    alloc_table_put(&self->readers, (const void *)start, false, 0);
    EACH (target, exits) {
        const function_symbol *next = binary_function_at(self->file, *target);
        if (next && !point.reads_caller)
            point.reads_caller = leads_to_reader(self, next->start, next->size, depth + 1);
    }
    ARRAY_FREE(exits);
    block_entry *entry = alloc_table_find(&self->readers, (const void *)start);
    if (entry)
        entry->size = point.reads_caller;
    return point.reads_caller;
}

static void study(planner *self, const matched_code *first, planned_point *point) {
    detour_study(self->detours, first->function, first->function_size, point);
    bool has_exits = detour_exits(self->detours)->count;
    if (has_exits && !point->reads_caller) {
        bool reads_caller = leads_to_reader(self, first->function, first->function_size, 0);
        detour_study(self->detours, first->function, first->function_size, point);
        point->reads_caller = reads_caller;
    }
    point->jumps_out = has_exits || point->tail_call;
    if (first->path->number == NO_PATH) { /* it jumps away only in a static program's libraries */
        point->reads_caller = true;
        point->jumps_out = false;
    }
}

static void plan_function(planner *self, const matched_code *first, const matched_code *end) {
    planned_point point = {.role = POINT_ENTRY, .path = NO_PATH};
    const matched_code *own = NULL;
    self->ranges.count = 0;
    study(self, first, &point);
    for (const matched_code *piece = first; piece < end; piece++) {
        if (piece->path->refusal)
            return;
        if (piece->end)
            plan_inlined(self, piece, &point);
        else if (piece->path->number != NO_PATH)
            own = piece;
    }
    if (own) {
        point.role = POINT_ENTRY;
        point.path = own->path->number;
    }
    const char *reason = detour_plan_entry(self->detours, &point, &self->code);
    if (!reason)
        put_point(self, &point, &self->ranges);
    else if (own)
        put_refusal(self->answer, own->path->name, reason);
    else if (end[-1].end)
        put_inlined_refusal(self, &end[-1], reason);
}

void answer_plan(fields question, text *answer) {
    binary *file = binary_open_for_search(take_string(&question));
    uint64_t loader_hook = take_number(&question);
    uint64_t hot_count = take_number(&question);
    if (file->error) {
        put_number(answer, PLAN_UNREADABLE);
        put_string(answer, file->error);
        return;
    }
    planner self = {.file = file, .detours = detour_begin(file), .answer = answer};
    if (!self.detours) {
        answer->failed = true;
        return;
    }
    ARRAY(function_pattern) patterns = {0};
    while (fields_left(&question)) {
        function_pattern pattern = pattern_parse(take_string(&question));
        pattern.is_for_calls = patterns.count >= hot_count;
        ARRAY_ADD(patterns, pattern);
    }
    size_t pattern_count = patterns.count;
    matches found = matches_find(file, self.detours, patterns.items, pattern_count);
    EACH (path, found.paths) {
        put_path(answer, file, *path, pattern_count);
    }
    limits_put(answer, file, &found, patterns.items, pattern_count);

    const matched_code *first = found.code.items;
    EACH (piece, found.code) {
        if (piece + 1 < found.code.items + found.code.count && piece[1].function == first->function)
            continue;
        if (first->function != loader_hook) /* which the shim has patched already */
            plan_function(&self, first, piece + 1);
        first = piece + 1;
    }
    answer->failed |=
        found.paths.failed || found.code.failed || self.code.failed || self.ranges.failed;
    detour_finish(self.detours);
    alloc_table_destroy(&self.readers);
    ARRAY_FREE(patterns);
    ARRAY_FREE(found.paths);
    ARRAY_FREE(found.code);
    text_free(&self.code);
    ARRAY_FREE(self.ranges);
}
