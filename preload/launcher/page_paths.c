#include "launcher/page_paths.h"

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
                "<svg class=\"timeline\" viewBox=\"0 0 %" PRIu64
                " %d\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"allocations over the "
                "entries\"><rect class=\"life\" width=\"100%%\" height=\"100%%\"/>",
                columns, HEIGHT);
    for (uint64_t index = 0; index < columns; index++)
        if (history->slots[index].most_allocations || history->slots[index].dirty_entries)
            print_bar(out, history, index, entries);
    text_printf(out,
                "</svg><div class=\"note axis\"><span>entry 1</span><span>%" PRIu64 "</span></div>",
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

/* Those with findings come first. A glob may match thousands of functions that never ran. */
void page_print_paths(text *out, const run_totals *outcome) {
    text rows = {0};
    size_t idle = 0;
    for (int clean = 0; clean <= 1; clean++) {
        EACH (path, outcome->paths) {
            bool is_idle = !path_ran(path) && !path->unjudged_calls && !path->inlined_copies &&
                           !path->findings;
            idle += clean && is_idle;
            if (is_idle || clean != !path->findings)
                continue;
            text evidence = {0};
            evidence_print_counts(&evidence, outcome, path);
            page_print_state(&rows, path->findings, path->checked && !path->inlined_copies);
            markup_take_code(&rows, &evidence);
            evidence_print_entries(&evidence, outcome, path);
            text_add(&rows, "<div class=\"note entries\">");
            markup_take(&rows, &evidence);
            text_add(&rows, "</div></td><td class=\"picture\">");
            print_picture(&rows, path);
            text_add(&rows, "</td></tr>\n");
        }
    }
    if (rows.length)
        text_printf(out, "<h2>Hot paths</h2>\n<table>\n%s</table>\n", text_string(&rows));
    else
        text_add(out, "<p class=\"note\">No hot path ran.</p>\n");
    if (rows.length && idle)
        text_printf(out, "<p class=\"note\">%zu more never ran.</p>\n", idle);
    out->failed |= rows.failed;
    text_free(&rows);
}
