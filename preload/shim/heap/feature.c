#include "shim/process/feature.h"

#include "shim/heap/bypass.h"
#include "shim/heap/fast_path.h"
#include "shim/heap/heap.h"
#include "shim/heap/injection.h"
#include "shim/heap/loader_calls.h"
#include "shim/heap/own_names.h"
#include "shim/heap/redirect.h"
#include "shim/heap/statistics.h"
#include "shim/process/phase.h"

static void start(void) {
    heap_complete();
    redirect_heap();
    loader_calls_protect();
    injection_start();
    if (!process_is_plain && !sanitizer_is_present())
        redirect_the_rest();
}

static void labels_expected(void) {
    fast_path_expect_labels();
    if (!sanitizer_is_present())
        redirect_the_rest();
}

static void last_checks(UNUSED bool is_orderly) {
    injection_finish();
}

static void publish(UNUSED bool is_final) {
    statistics_publish();
}

const feature heap_feature = {.start = start,
                              .file_loaded = own_names_file_loaded,
                              .files_changed = own_names_files_changed,
                              .labels_expected = labels_expected,
                              .thread_ends = statistics_pass_on,
                              .after_fork_in_child = statistics_after_fork,
                              .last_checks = last_checks,
                              .publish = publish};
