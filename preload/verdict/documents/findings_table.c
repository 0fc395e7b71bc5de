#include "verdict/documents/findings_table.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"

enum {
    MOST_LINES = 24,
    MOST_CALLERS = 3,
    LEAST_CALLER_LINES = 6,
    MOST_HELD = 3,
    LEAST_CALL_WIDTH = 18
};

typedef struct layout {
    text *out;
    ARRAY(const finding_group *) rows;
    size_t call_width;
    bool names_paths;
    size_t caller_lines; /* that are left */
} layout;

void table_print_call(text *out, const group_part *part) {
    text_plain(out, finding_is_held(part->first) ? "held leak"
                                                 : finding_string(part->first, FIELD_WHAT));
    text_add(out, part->mixed ? " etc." : "");
}

void table_print_release_place(text *out, const finding_group *group) {
    finding_print_place(out, group->releases.first);
    if (group->releases.elsewhere) {
        text_add(out, ", and ");
        text_count(out, group->releases.elsewhere, "stack elsewhere", "stacks elsewhere");
    }
}

/* A culprit in a library that the hot function only uses, such as FFTW, leaves open who used it. */
static bool find_user(const finding_record *finding, frame *user) {
    fields frames = finding_main_stack(finding);
    size_t inside = finding->facts.hot_depth ? frames_within(frames, finding->facts.hot_depth) : 0;
    const char *culprit = finding_culprit(finding).object;
    const char *hot = culprit;
    fields rest = frames;
    for (size_t index = 0; index < inside; index++)
        hot = take_frame(&rest).object;
    for (size_t index = 0; index < inside && strcmp(hot, culprit) != 0; index++) {
        *user = take_frame(&frames);
        if (strcmp(user->object, hot) == 0 && frame_rank_of(user) >= RANK_INSTALLED)
            return true;
    }
    return false;
}

static void print_user(text *out, const finding_group *group) {
    frame first;
    frame other;
    if (!find_user(group->first, &first))
        return;
    for (size_t index = 1; index < group_main_part(group)->stacks; index++)
        if (!find_user(group->members[index].total->first, &other) ||
            other.function_start != first.function_start)
            return;
    text_add(out, ", under ");
    frame_print_name(out, &first);
}

static void print_numbers(const layout *self, const finding_record *first, uint64_t count,
                          uint64_t bytes) {
    text_printf(self->out, "  %10" PRIu64, count);
    if (first->facts.forbidden == FORBID_HEAP)
        text_printf(self->out, " %12" PRIu64 "  ", bytes);
    else
        text_printf(self->out, " %12s  ", "-");
}

static void print_figures(const layout *self, const group_part *part, const char *prefix) {
    print_numbers(self, part->first, part->count, part->bytes);
    size_t start = self->out->length;
    text_add(self->out, prefix);
    table_print_call(self->out, part);
    size_t used = smaller(self->out->length - start, self->call_width);
    text_printf(self->out, "%*s", (int)(self->call_width - used) + 1, "");
}

static void print_context(const layout *self, const finding_group *group) {
    const char *path = finding_string(group->first, FIELD_HOT_PATH);
    const char *test = finding_string(group->first, FIELD_TEST);
    if (!options.full_stacks)
        print_user(self->out, group);
    if (*test || (*path && self->names_paths)) {
        text_add(self->out, *test ? ", in test " : ", on ");
        text_plain(self->out, *test ? test : path);
    }
    if (*finding_string(group->first, FIELD_ACTIVITY))
        text_printf(self->out, ", %s", plain(finding_string(group->first, FIELD_ACTIVITY)));
    uint64_t age = UINT64_MAX;
    for (size_t index = 0; index < group->member_count; index++)
        age = smaller(age, group->members[index].total->first->facts.age);
    if (age) {
        text_add(self->out, ", first after ");
        text_duration(self->out, age);
    }
    if (group_main_part(group)->stacks > 1)
        text_printf(self->out, ", by %zu stacks", group_main_part(group)->stacks);
}

static const char release_prefix[] = "then ";

static bool has_both_parts(const finding_group *group) {
    return group->calls.first && group->releases.first;
}

static void print_callers(layout *self, const finding_group *group) {
    caller_list callers = self->caller_lines ? group_callers(group) : (caller_list){0};
    size_t count = smaller(callers.count, smaller(self->caller_lines, MOST_CALLERS));
    self->caller_lines -= count;
    for (const caller *each = callers.items; each && each < callers.items + count; each++) {
        print_numbers(self, group->first, each->calls, each->bytes);
        text_printf(self->out, "%*s   from ", (int)self->call_width, "");
        frame_print_place(self->out, &each->where);
        if (each + 1 == callers.items + count && count < callers.count)
            text_printf(self->out, "; and %zu more", callers.count - count);
        text_add(self->out, "\n");
    }
    ARRAY_FREE(callers);
}

static void print_row(layout *self, const finding_group *group) {
    print_figures(self, group_main_part(group), finding_is_held(group->first) ? "  " : "");
    finding_print_place(self->out, group->first);
    print_context(self, group);
    text_add(self->out, "\n");
    print_callers(self, group);
    if (!has_both_parts(group))
        return;
    print_figures(self, &group->releases, release_prefix);
    table_print_release_place(self->out, group);
    text_add(self->out, "\n");
}

static bool shows_sort_of(const layout *self, const finding_group *group) {
    EACH (row, self->rows) {
        if (findings_are_of_one_sort((*row)->first, group->first))
            return true;
    }
    return false;
}

static size_t width_of(const group_part *part) {
    return strlen(finding_string(part->first, FIELD_WHAT)) + (part->mixed ? strlen(" etc.") : 0);
}

/* However long the table is already, it has a row for each sort of finding. */
static void choose_rows(layout *self, const grouping *all) {
    size_t lines = 0;
    size_t held = 0;
    const char *path = "";
    EACH (group, all->groups) {
        const char *own = finding_string(group->first, FIELD_HOT_PATH);
        self->names_paths |= !options.full_stacks && *path && *own && strcmp(path, own) != 0;
        path = *own ? own : path;
        held = finding_is_held(group->first) && group != all->groups.items &&
                       group[-1].family == group->family
                   ? held + 1
                   : 0;
        if (!options.full_stacks && (lines >= MOST_LINES || held > MOST_HELD) &&
            shows_sort_of(self, group))
            continue;
        ARRAY_ADD(self->rows, group);
        lines += 1 + has_both_parts(group);
        self->call_width = larger(self->call_width, width_of(group_main_part(group)));
        if (has_both_parts(group))
            self->call_width =
                larger(self->call_width, strlen(release_prefix) + width_of(&group->releases));
    }
    self->caller_lines = larger(MOST_LINES - smaller(lines, MOST_LINES), LEAST_CALLER_LINES);
}

static void print_omissions(const layout *self, const run_totals *summary, size_t groups,
                            uint64_t total) {
    size_t stacks = 0;
    EACH (each, summary->findings) {
        stacks += !each->first->was_shown && !each->first->is_postscript;
    }
    EACH (row, self->rows) {
        total -= (*row)->calls.count + (*row)->releases.count;
        groups--;
    }
    if (!stacks && !groups)
        return;
    text_add(self->out, "alloc-shim: left out: ");
    if (groups) {
        text_count(self->out, groups, "more row", "more rows");
        text_printf(self->out, " (%" PRIu64 " in all)%s", total, stacks ? " and " : "");
    }
    if (stacks)
        text_count(self->out, stacks, "stack", "stacks");
    text_add(self->out, "; " OPTION_PREFIX "STACKS=full shows everything\n");
}

void table_print(text *out, const run_totals *summary) {
    grouping all = groups_make(summary, options.full_stacks);
    layout self = {.out = out, .call_width = LEAST_CALL_WIDTH};
    choose_rows(&self, &all);
    uint64_t total = 0;
    EACH (each, summary->findings) {
        total += each->count;
    }
    size_t findings = summary->findings.count;
    size_t groups = all.groups.count;
    text_add(out, "alloc-shim: ");
    text_count(out, findings, "distinct finding", "distinct findings");
    text_printf(out, ", %" PRIu64 " in all", total);
    text_add(out, groups < findings ? ", grouped by culprit" : "");
    text_printf(out, "\n  %10s %12s  %-*s %s\n", "count", "bytes", (int)self.call_width, "what",
                "where");
    EACH (row, self.rows) {
        print_row(&self, *row);
    }
    print_omissions(&self, summary, groups, total);
    ARRAY_FREE(self.rows);
    groups_free(&all);
}
