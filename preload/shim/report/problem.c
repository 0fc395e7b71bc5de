#include "shim/report/problem.h"

#include "common/run/ledger.h"
#include "common/run/output.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/ending.h"

typedef struct complaint {
    bool at_once;
    const char *format;
    va_list arguments;
} complaint;

static void record_and_print(void *argument) {
    complaint *what = argument;
    text message = {0};
    text_vprintf(&message, what->format, what->arguments);
    if (ledger_note(RECORD_PROBLEM, text_string(&message), false))
        output_line("%s", text_string(&message));
    text_free(&message);
    if (what->at_once)
        ending_unable();
}

void problem_report(bool at_once, const char *format, ...) {
    complaint what = {.at_once = at_once, .format = format};
    va_start(what.arguments, format);
    run_exclusively(record_and_print, &what);
    va_end(what.arguments);
}
