/* The other side of <alloc_shim/hot_path.h>. */
#include "common/base/status.h"
#include "shim/heap/bypass.h"
#include "shim/hot/labels.h"
#include "shim/hot/tests.h"
#include "shim/lifecycle/startup.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/objects.h"
#include "shim/report/findings.h"
#include "shim/report/problem.h"
#include "shim/report/recording.h"

#define ALLOC_SHIM_IS_THE_SHIM
#include <alloc_shim/hot_path.h>

static bool is_active(void) {
    return !bypass_cause();
}

static void note_result(int status, const char *words) {
    INSIDE_SHIM();
    if (status == STATUS_CANNOT_CHECK)
        problem_report(false, "%s", words);
    else
        ledger_note(status ? RECORD_FAILURE : RECORD_EXERCISE, words, true);
}

EXPORT const struct alloc_shim_hooks *alloc_shim_attach(void);
const struct alloc_shim_hooks *alloc_shim_attach(void) {
    static const struct alloc_shim_hooks hooks = {.size = sizeof hooks,
                                                  .hot_begin = label_begin,
                                                  .hot_end = label_end,
                                                  .allow_begin = allow_begin,
                                                  .allow_end = allow_end,
                                                  .active = is_active,
                                                  .findings = findings_of_thread,
                                                  .test_begin = test_begin,
                                                  .test_end = test_end,
                                                  .assertion_begin = assertion_begin,
                                                  .assertion_end = assertion_end,
                                                  .assertion_limit = assertion_limit,
                                                  .host_activity = recording_set_activity,
                                                  .host_result = note_result};
    startup_expect_labels();
    return &hooks;
}
