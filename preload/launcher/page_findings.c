#include "launcher/page_findings.h"

#include "verdict/documents/documents.h"
#include "verdict/documents/findings_table.h"
#include "verdict/documents/markup.h"

#include <sys/stat.h>

enum { OPEN_GROUPS = 3, MOST_GROUPS = 1000, MOST_STACKS = 50, MOST_CALLERS = 5 };
enum { CONTEXT_LINES = 3, LONGEST_LINE = 400, LARGEST_SOURCE = 32 << 20 };

static void print_source_line(text *out, const char *line, size_t length, uint64_t number,
                              bool marked) {
    text shown = {0};
    for (size_t index = 0; index < length && index < LONGEST_LINE; index++)
        if (line[index] == '\t')
            text_add(&shown, "    ");
        else if (line[index] && line[index] != '\r')
            text_append(&shown, &line[index], 1);
    text_printf(out, "<%s><i>%" PRIu64 "</i>", marked ? "mark" : "span", number);
    markup_take(out, &shown);
    text_add(out, marked ? "</mark>" : "</span>");
}

/* Prints nothing if the source is not on this machine, or is too short to be the right one. */
static void print_source(text *out, const frame *where) {
    struct stat status;
    text raw = {0};
    text source = {0};
    if (where->line && stat(where->file, &status) == 0 && S_ISREG(status.st_mode) &&
        file_read(where->file, &raw, LARGEST_SOURCE))
        text_decode(&source, &raw);
    size_t start = out->length;
    text_add(out, "<pre class=\"source\">");
    const char *next = text_string(&source);
    const char *end = next + source.length;
    uint64_t number = 1;
    for (; next < end && number <= where->line + CONTEXT_LINES; number++) {
        const char *line_end = memchr(next, '\n', (size_t)(end - next));
        size_t length = (size_t)((line_end ? line_end : end) - next);
        if (number + CONTEXT_LINES >= where->line)
            print_source_line(out, next, length, number, number == where->line);
        next += length + 1;
    }
    text_add(out, "</pre>\n");
    if (!where->line || number <= where->line)
        text_truncate(out, start);
    text_free(&raw);
    text_free(&source);
}

static void print_report(text *out, const finding_record *finding, bool full) {
    text report = {0};
    finding_print(&report, finding, false, full);
    text_add(out, "<pre>");
    markup_take(out, &report);
    text_add(out, "</pre>\n");
}

static void print_part(text *out, const group_part *part) {
    text call = {0};
    table_print_call(&call, part);
    text_printf(out, "<b>%" PRIu64 " &times; ", part->count);
    markup_take(out, &call);
    text_add(out, "</b>");
    if (part->first->facts.forbidden == FORBID_HEAP) {
        text_add(out, ", ");
        text_count(out, part->bytes, "byte,", "bytes,");
    }
    text_add(out, " in ");
}

static void print_members(text *out, const finding_group *group) {
    text_add(out, "<details><summary class=\"note\">");
    text_count(out, group->member_count, "stack in full", "stacks in full");
    text_add(out, "</summary>\n");
    for (size_t index = 0; index < group->member_count && index < MOST_STACKS; index++) {
        text_add(out, "<p class=\"note\">");
        text_count(out, group->members[index].total->count, "time:</p>", "times:</p>");
        print_report(out, group->members[index].total->first, true);
    }
    if (group->member_count > MOST_STACKS)
        text_printf(out, "<p class=\"note\">%zu more are left out; --json has them.</p>",
                    group->member_count - MOST_STACKS);
    text_add(out, "</details>\n");
}

static void print_callers(text *out, const finding_group *group) {
    caller_list callers = group_callers(group);
    for (size_t index = 0; index < callers.count && index < MOST_CALLERS; index++) {
        text place = {0};
        frame_print_place(&place, &callers.items[index].where);
        text_printf(out, "<div class=\"caller\">%" PRIu64 " from ", callers.items[index].calls);
        markup_take_code(out, &place);
        text_add(out, "</div>");
    }
    ARRAY_FREE(callers);
}

static void print_group(text *out, const finding_group *group, bool open) {
    text place = {0};
    text_printf(out, "<details class=\"finding%s\"%s><summary>",
                finding_is_held(group->first) ? " held" : "", open ? " open" : "");
    print_part(out, group_main_part(group));
    finding_print_place(&place, group->first);
    markup_take_code(out, &place);
    const char *test = finding_string(group->first, FIELD_TEST);
    const char *path = finding_string(group->first, FIELD_HOT_PATH);
    text_printf(out, " <span class=\"note\">%s", *test ? "in test " : *path ? "on " : "");
    text_xml(out, *test ? test : path);
    text_add(out, "</span>");
    print_callers(out, group);
    text_add(out, "</summary>\n");
    frame culprit = finding_culprit(group->first);
    print_source(out, &culprit);
    print_report(out, group->first, false);
    if (group->calls.first && group->releases.first) {
        text_add(out, "<p>Then ");
        print_part(out, &group->releases);
        table_print_release_place(&place, group);
        markup_take_code(out, &place);
        text_add(out, "</p>\n");
    }
    print_members(out, group);
    text_add(out, "</details>\n");
}

void page_print_findings(text *out, const run_totals *outcome) {
    if (!outcome->findings.count)
        return;
    flame graph = {0};
    findings_add_to_flame(&graph, outcome, true);
    text_add(out, "<h2>Flame graph</h2>\n");
    flame_print_html(out, &graph, "findings");
    flame_free(&graph);

    grouping all = groups_make(outcome, false);
    text_add(out, "<h2>Findings by culprit</h2>\n");
    size_t count = 0;
    EACH (group, all.groups) {
        if (count++ < MOST_GROUPS)
            print_group(out, group, count <= OPEN_GROUPS);
    }
    if (count > MOST_GROUPS)
        text_printf(out, "<p class=\"note\">%zu more are left out; --json has them.</p>\n",
                    count - MOST_GROUPS);
    groups_free(&all);
}
