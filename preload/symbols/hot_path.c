/* The other side of <alloc_shim/hot_path.h>. */
#include "heap/fast_path.h"
#include "hot/labels.h"
#include "runtime/bypass.h"
#include "runtime/objects.h"
#include "runtime/startup.h"
#include "runtime/thread.h"

#define ALLOC_SHIM_IS_THE_SHIM
#include <alloc_shim/hot_path.h>

static void allow_begin(void) {
    this_thread.allow_depth++;
}
static void allow_end(void) {
    this_thread.allow_depth -= this_thread.allow_depth != 0;
}
static bool is_active(void) {
    return !bypass_cause();
}
static size_t count_findings(void) {
    return this_thread.findings;
}

EXPORT const struct alloc_shim_hooks *alloc_shim_attach(void);
const struct alloc_shim_hooks *alloc_shim_attach(void) {
    static const struct alloc_shim_hooks hooks = {
        sizeof hooks, label_begin, label_end, allow_begin, allow_end, is_active, count_findings};
    startup_complete();
    fast_path_expect_labels();
    return &hooks;
}
