#include "launcher/page_paths.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/documents/evidence.h"
#include "verdict/documents/markup.h"

#include <inttypes.h>

enum { HEIGHT = 40, LEAST_BAR = 4 };

static void print_bar(text *out, const entry_history *history, uint64_t index, uint64_t entries) {
    const history_slot *slot = &history->slots[index];
    uint64_t first = (index << history->doublings) + 1;
    uint64_t last = smaller((index + 1) << history->doublings, entries);
    uint64_t height = larger(LEAST_BAR, slot->most_allocations * (uint64_t)HEIGHT /
                                            larger(history->most_allocations, 1));
    text_printf(out,
                "<rect class=\"%s\" x=\"%" PRIu64 "\" y=\"%" PRIu64
                "\" width=\"0.85\" height=\"%" PRIu64 "\"><title>",
                slot->dirty_entries ? "dirty" : "accepted", index, HEIGHT - height, height);
    text_printf(out, first < last ? "entries %" PRIu64 " to %" PRIu64 : "entry %" PRIu64, first,
                last);
    text_printf(out, ": %u with findings, at most %u allocated</title></rect>", slot->dirty_entries,
                slot->most_allocations);
}

static void print_picture(text *out, const path_total *path) {
    const entry_history *history = path->history;
    uint64_t entries = path->longest;
    for (uint64_t index = 0; index < HISTORY_SLOTS; index++)
        if (history->slots[index].most_allocations || history->slots[index].dirty_entries)
            entries = larger(entries, (index << history->doublings) + 1);
    if (!path->has_history || entries < 2)
        return;
    uint64_t columns = smaller(((entries - 1) >> history->doublings) + 1, HISTORY_SLOTS);
    text_printf(out,
                "<div class=\"picture\"><svg class=\"timeline\" viewBox=\"0 0 %" PRIu64
                " %d\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"allocations over the "
                "entries\"><rect class=\"life\" width=\"100%%\" height=\"100%%\"/>",
                columns, HEIGHT);
    for (uint64_t index = 0; index < columns; index++)
        if (history->slots[index].most_allocations || history->slots[index].dirty_entries)
            print_bar(out, history, index, entries);
    text_printf(out,
                "</svg><div class=\"note axis\"><span>entry 1</span><span>%" PRIu64
                "</span></div></div>",
                entries);
}

void page_print_state(text *out, uint64_t findings, bool checked) {
    text_printf(out, "<tr><td class=\"state %s\">%s</td><td>",
                findings  ? "fail"
                : checked ? "pass"
                          : "note",
                findings  ? "findings"
                : checked ? "clean"
                          : "unproven");
}

static void print_heading(text *out) {
    static const char *const titles[] = {"allocations", "locks", "system calls", "page faults",
                                         "forbidden calls"};
    text_add(out, "<h2>Hot paths</h2>\n<table class=\"paths\">\n<tr><th></th><th>hot path</th><th "
                  "class=\"number\">entries</th><th class=\"number\">with findings</th>");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (kind == FORBID_HEAP || options.forbid[kind])
            text_printf(out, "<th class=\"number\">%s</th>%s", titles[kind],
                        kind == FORBID_HEAP ? "<th class=\"number\">frees</th>" : "");
    text_add(out, "</tr>\n");
}

/* What was not counted gets no figure. */
static void print_number(text *out, uint64_t number, bool is_counted) {
    text_printf(out,
                number || is_counted ? "<td class=\"number\">%" PRIu64 "</td>"
                                     : "<td class=\"number\">&ndash;</td>",
                number);
}

static void print_path(text *out, const run_totals *outcome, const path_total *path,
                       evidence_memory *said) {
    text words = {0};
    page_print_state(out, path->findings, path->checked && !path->inlined_copies);
    text_printf(&words, "%s%s", path->kind == PATH_THREAD ? "thread " : "", plain(path->name));
    markup_take_code(out, &words);
    text_add(out, "</td>");
    print_number(out, path->entries, !path->inlined_copies);
    print_number(out, path->history->dirty_entries, path->checked);
    print_number(out, path->allocations, path->checked && options.forbid[FORBID_HEAP]);
    print_number(out, path->frees,
                 path->checked && options.forbid[FORBID_HEAP] && !options.allow_free);
    unsigned columns = 5;
    for (forbidden_kind kind = FORBID_LOCKS; kind < FORBIDDEN_KINDS; kind++) {
        columns += options.forbid[kind];
        if (options.forbid[kind])
            print_number(out, path->blocked[kind], path->checked);
    }

    text limits = {0};
    evidence_print_limits(&limits, path, said);
    if (limits.length)
        text_printf(&words, "  %s\n", text_string(&limits) + strlen("; "));
    text_free(&limits);
    evidence_print_entries(&words, outcome, path);
    text_printf(out,
                "</tr>\n<tr class=\"more\"><td></td><td class=\"note entries\" colspan=\"%u\">",
                columns);
    print_picture(out, path);
    markup_take(out, &words);
    text_add(out, "</td></tr>\n");
}

/* Those with findings come first. A glob may match thousands of functions that never ran. */
void page_print_paths(text *out, const run_totals *outcome) {
    evidence_memory said = {0};
    size_t shown = 0;
    for (int clean = 0; clean <= 1; clean++) {
        EACH (path, outcome->paths) {
            bool is_idle = !path_ran(path) && !path->unjudged_calls && !path->inlined_copies &&
                           !path->findings;
            if (is_idle || clean != !path->findings)
                continue;
            if (!shown++)
                print_heading(out);
            print_path(out, outcome, path, &said);
        }
    }
    text_add(out, shown ? "</table>\n" : "<p class=\"note\">No hot path ran.</p>\n");
    text notes = {0};
    if (shown && forbids_blocking()) {
        evidence_print_forbidden(&notes);
        text_add(&notes, "\n");
    }
    if (shown && shown < outcome->paths.count)
        text_printf(&notes, "%zu more never ran.\n", outcome->paths.count - shown);
    evidence_print_other_files(&notes, outcome, "", &said);
    text_add(out, "<p class=\"note entries\">");
    markup_take(out, &notes);
    text_add(out, "</p>\n");
    text_free(&said.remarks);
}
