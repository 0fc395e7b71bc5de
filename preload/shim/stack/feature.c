#include "shim/process/feature.h"

#include "shim/stack/capture.h"
#include "shim/stack/frame_rules.h"

static void files_changed(void) {
    static unsigned unloads;
    if (unloads != unload_count)
        frame_rules_forget();
    unloads = unload_count;
}

const feature stack_feature = {.files_changed = files_changed,
                               .thread_ends = stack_capture_thread_ends};
