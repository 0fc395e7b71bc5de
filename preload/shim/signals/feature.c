/* Keeps the program's signals as they would be, beside the shim's stacks and its traps. */
#include "shim/process/feature.h"

#include "common/options/options.h"
#include "shim/process/phase.h"
#include "shim/process/symbols/bindings.h"
#include "shim/signals/emulation.h"
#include "shim/signals/inline_changes.h"
#include "shim/signals/libc_calls.h"
#include "shim/signals/masks.h"
#include "shim/signals/setters.h"
#include "shim/signals/traps.h"

static bool has_unseen_changes;

static void wrap_handlers(void) {
    static bool is_done;
    if (is_done)
        return;
    is_done = true;
    setters_divert();
    handlers_are_wrapped = !bindings_have_failed();
    actions_review();
}

static void start(void) {
    if (process_is_plain)
        return;
    wrap_handlers();
    libc_calls_watch_actions();
}

static void file_loaded(loaded_file *file) {
    if (traps_are_in_use() && !has_unseen_changes)
        has_unseen_changes = file_changes_signals(file);
}

/* The C library is changed only once the functions in it that are to be watched have been. Without
 * traps, that is for handlers that reach it by no symbol, such as its own for cancellation. The
 * loader raises its version for a second namespace, which has a C library of its own. */
static void files_changed(void) {
    static bool has_begun;
    if (!has_begun &&
        (traps_are_in_use() ||
         ((options.functions.count || options.allocator == USE_DEBUG) && SYSCALLS_CAN_BE_TRAPPED)))
        has_unseen_changes |= !emulation_divert_libc(!traps_are_in_use());
    has_begun = true;
    handlers_are_wrapped &= _r_debug.r_version == 1;
    if (traps_are_in_use() && (has_unseen_changes || _r_debug.r_version > 1))
        traps_trap_everything();
}

static void thread_begins(UNUSED void *argument) {
    traps_thread_begins();
}

const feature signals_feature = {.start = start,
                                 .file_loaded = file_loaded,
                                 .files_changed = files_changed,
                                 .labels_expected = wrap_handlers,
                                 .thread_begins = thread_begins,
                                 .thread_ends = traps_thread_ends,
                                 .after_fork_in_child = traps_after_fork};
