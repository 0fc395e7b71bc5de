/* The input is the start of a ledger, from a run with one pattern each of HOT_FUNCTIONS and CYCLE.
 * Whatever is found to be sound must be safe to add up and to print. */
#include "support.h"

#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/service.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/summary.h"
#include "verdict/survey/survey.h"
#include "verdict/totals/soundness.h"

#include <sys/mman.h>
#include <unistd.h>

enum { MOST_BYTES = 128 << 10 };

static void print_all(void) {
    text out = {0};
    flame graph = {0};
    run_totals totals = totals_make(OF_LEDGER, OF_LEDGER);
    summary_print(&out, &totals, true);
    json_print(&out, &totals);
    findings_add_to_flame(&graph, &totals, true);
    survey_add_to_flame(&graph, false);
    flame_print_html(&out, &graph, "graph");
    EACH (each, totals.findings) {
        finding_print(&out, each->first, false, false);
    }
    flame_free(&graph);
    totals_free(&totals);
    text_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static bool is_mapped;
    char *environment[] = {"ALLOC_SHIM_HOT_FUNCTIONS=process", "ALLOC_SHIM_STATS=1",
                           "ALLOC_SHIM_CYCLE=write", NULL};
    if (!is_mapped)
        REQUIRE(ledger_map_new(memfd_create("ledger", MFD_ALLOW_SEALING)) &&
                options_parse(environment, false, &(text){0}));
    is_mapped = true;
    if (size > MOST_BYTES)
        return 0;
    memcpy(memset(ledger_head(), 0, MOST_BYTES), data, size);
    service.token = ledger_head()->token;
    ledger_choose_run(ledger_newest(RECORD_RUN));
    if (!ledger_run() || !ledger_is_sound()) {
        REQUIRE(!getenv("INPUT_IS_SOUND"));
        return 0;
    }
    ledger_run()->judge = getpid();
    options.survey = ledger_newest(RECORD_SURVEY_THREAD);
    print_all();
    return 0;
}
