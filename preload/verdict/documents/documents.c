#include "verdict/documents/documents.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "verdict/findings/frames.h"
#include "verdict/survey/survey.h"

#include <errno.h>

void document_save(const char *path, text *content, run_totals *outcome) {
    text expanded = {0};
    path_expand(&expanded, path);
    if (!file_replace(text_string(&expanded), content)) {
        const char *cause = error_text(errno);
        text_truncate(content, 0);
        text_printf(content, "cannot write %s: %s", plain(text_string(&expanded)), cause);
        totals_add_problem(outcome, STATUS_CANNOT_CHECK, text_string(content));
    }
    text_free(&expanded);
    text_free(content);
}

void document_save_json(const run_totals *subject, run_totals *outcome) {
    if (!options.given[OPTION_JSON])
        return;
    text content = {0};
    json_print(&content, subject);
    document_save(options.given[OPTION_JSON], &content, outcome);
}

/* A block's bytes count once, when it is allocated. */
void findings_add_to_flame(flame *graph, const run_totals *summary, bool by_path) {
    EACH (each, summary->findings) {
        const finding_record *finding = each->first;
        fields frames =
            frames_cut(finding_main_stack(finding), by_path ? finding->facts.hot_depth : 0);
        bool has_bytes = finding->facts.forbidden == FORBID_HEAP && !finding_is_release(finding);
        flame_add(graph,
                  by_path || !fields_left(&frames) ? finding_string(finding, FIELD_HOT_PATH) : NULL,
                  frames, finding_string(finding, FIELD_WHAT), each->count,
                  has_bytes ? each->bytes : 0);
    }
}

void document_save_folded(const run_totals *subject, run_totals *outcome) {
    if (!options.given[OPTION_FOLDED])
        return;
    flame graph = {0};
    findings_add_to_flame(&graph, subject, false);
    survey_add_to_flame(&graph, false);
    text content = {0};
    flame_print_folded(&content, &graph);
    flame_free(&graph);
    document_save(options.given[OPTION_FOLDED], &content, outcome);
}

static bool line_before(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b) < 0;
}

void document_save_baseline(const run_totals *subject, run_totals *outcome) {
    if (!options.given[OPTION_WRITE_SUPPRESSIONS])
        return;
    ARRAY(const char *) lines = {0};
    EACH (each, subject->findings) {
        const char *line = finding_string(each->first, FIELD_SITE);
        ARRAY_ADD(lines, line);
    }
    /* Sites that the old baseline accepted are written afresh, because the code may have
     * changed. */
    LEDGER_EACH (note_record, note, RECORD_ACCEPTED_SITE) {
        ARRAY_ADD(lines, note->text);
    }
    ARRAY_SORT(lines, line_before);

    text content = {0};
    suppressions_carry_over(&content);
    if (!content.length)
        text_add(&content, "# alloc-shim baseline, format 2. Each line accepts one call site; "
                           "delete it once that is fixed.\n");
    const char *previous = "";
    EACH (line, lines) {
        if (strcmp(*line, previous) != 0)
            text_printf(&content, "site:%s\n", *line);
        previous = *line;
    }
    ARRAY_FREE(lines);
    document_save(options.given[OPTION_WRITE_SUPPRESSIONS], &content, outcome);
}
