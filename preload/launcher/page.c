/* One HTML page for a run. It loads nothing, and users' text reaches it only as escaped text. */
#include "launcher/page.h"

#include "common/base/status.h"
#include "common/options/options.h"
#include "launcher/crash.h"
#include "launcher/page_assets.h"
#include "launcher/page_findings.h"
#include "launcher/page_paths.h"
#include "launcher/page_survey.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/markup.h"

#include <sys/wait.h>

typedef struct headline {
    const char *style, *words;
} headline;

static headline headline_of(const run_result *result, const run_totals *outcome) {
    int verdict = totals_verdict(outcome);
    if (verdict == STATUS_CANNOT_CHECK)
        return (headline){"error", "Error: a check could not be made"};
    if (verdict)
        return (headline){"fail", outcome->findings.count ? "Fail: there are findings"
                                                          : "Fail: see the problems below"};
    if (result->wait_status)
        return (headline){"error", "No findings, but the program failed"};
    return (headline){"pass", options.survey ? "Survey: nothing was checked" : "Pass: no findings"};
}

static void print_start(text *out, const command_line *line, headline verdict) {
    text_add(out, "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                  "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
                  "style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
                  "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
                  "<title>alloc-shim: ");
    text_xml(out, path_last_part(line->program[line->shown_from]));
    text_printf(out,
                "</title>\n<style>\n%s</style>\n</head>\n<body>\n<h1 class=\"%s\">%s</h1>\n<p>",
                (const char *)page_css, verdict.style, verdict.words);
    text command = {0};
    for (char **word = line->program + line->shown_from; *word; word++) {
        text_add(&command, command.length ? " " : "");
        text_shell(&command, *word);
    }
    markup_take_code(out, &command);
    text_add(out, "</p>\n");
}

static void print_facts(text *out, const run_result *result, const run_totals *outcome) {
    text_add(out, "<p class=\"note\">The program ");
    run_describe_end(out, result);
    text_add(out, " after ");
    text_duration(out, result->nanoseconds);
    text_add(out, " &middot; ");
    text_count(out, outcome->processes, "process", "processes");
    text_add(out, " &middot; allocator ");
    text_xml(out, allocator_name());
    uint64_t total = 0;
    EACH (each, outcome->findings) {
        total += each->count;
    }
    text_add(out, " &middot; ");
    text_count(out, outcome->findings.count, "distinct finding", "distinct findings");
    if (total)
        text_printf(out, ", %" PRIu64 " in all", total);
    if (outcome->suppressed)
        text_printf(out, " &middot; %" PRIu64 " suppressed", outcome->suppressed);
    text_add(out, "</p>\n");
}

static void print_problem(text *out, const char *title, const char *message) {
    text_printf(out, "<pre class=\"problem\">%s", title);
    text_xml(out, message);
    text_add(out, "</pre>\n");
}

static void print_problems(text *out, const run_result *result, const run_totals *outcome) {
    EACH (each, outcome->problems) {
        print_problem(out, "", each->message);
    }
    LEDGER_EACH (const note_record, note, RECORD_WARNING) {
        print_problem(out, "", note->text);
    }
    EACH (rule, outcome->unused) {
        print_problem(out, "unused suppression: ", (*rule)->line);
    }
    text advice = {0};
    crash_advise(&advice, result, outcome);
    if (advice.length)
        print_problem(out, "", text_string(&advice));
    text_free(&advice);
}

static void print_tests(text *out, const run_totals *outcome) {
    if (!outcome->tests.count)
        return;
    size_t clean = 0;
    text_add(out, "<h2>Tests</h2>\n<table>\n");
    EACH (test, outcome->tests) {
        clean += !test->findings;
        if (!test->findings)
            continue;
        page_print_state(out, test->findings, true);
        text_add(out, "<code>");
        text_xml(out, test->name);
        text_add(out, ": ");
        text_count(out, test->findings, "finding", "findings");
        text_add(out, "</code></td></tr>\n");
    }
    text_add(out, "</table>\n<p class=\"note\">");
    text_count(out, clean, "test had no finding.</p>\n", "tests had no finding.</p>\n");
}

void page_save(const command_line *line, const run_result *result, run_totals *outcome) {
    if (!line->html)
        return;
    text page = {0};
    print_start(&page, line, headline_of(result, outcome));
    print_facts(&page, result, outcome);
    print_problems(&page, result, outcome);
    if (!options.survey)
        page_print_paths(&page, outcome);
    print_tests(&page, outcome);
    page_print_findings(&page, outcome);
    page_print_survey(&page);
    text_printf(&page, "<script>\n%s</script>\n</body>\n</html>\n", (const char *)page_js);
    document_save(line->html, &page, outcome);
}
