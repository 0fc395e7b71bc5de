/* HOT_FUNCTIONS, FORBID_FUNCTIONS and CYCLE: has each loaded file searched, once in a run, and its
 * matching functions watched. */
#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/inspection.h"
#include "shim/functions/install.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/feature.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/problem.h"

#include <sys/auxv.h>

/* The inspector's answer for one file and one list of patterns. */
typedef struct plan_record {
    record header;
    ledger_offset file;
    uint64_t patterns;
    size_t length;
    char bytes[];
} plan_record;

typedef struct watched_file {
    const loaded_file *file;
    installation installed;
} watched_file;

static ARRAY(watched_file) watched;
static bool has_auditor;

static const plan_record *ask_for_plan(const loaded_file *file, const file_record *known,
                                       uint64_t patterns) {
    text answer = {0};
    bool is_loader = _r_debug.r_brk >= file->start && _r_debug.r_brk < file->end;
    ledger_note(RECORD_OBJECT, known->key, true);
    if (!inspect_plan(known->key, is_loader ? _r_debug.r_brk - file->bias : 0,
                      options.functions.items, options.functions.count, options.hot_functions.count,
                      &answer)) {
        install_failed(true, "cannot watch functions: the inspector does not run (it needs "
                             "libraries such as libdw, and leave to start a process from memory)");
        return NULL;
    }
    plan_record *plan = ledger_new(sizeof *plan + answer.length + 1);
    *plan = (plan_record){
        .file = ledger_offset_of(known), .patterns = patterns, .length = answer.length};
    memcpy(plan->bytes, text_string(&answer), answer.length);
    ledger_publish(RECORD_PLAN, plan);
    text_free(&answer);
    return plan;
}

static void search(void *argument) {
    loaded_file *file = argument;
    const file_record *known = loaded_file_record(file);
    uint64_t patterns = options.hot_functions.count;
    for (size_t index = 0; index < options.functions.count; index++)
        patterns = hash_string(patterns, options.functions.items[index]);
    const plan_record *plan = ledger_newest(RECORD_PLAN);
    while (plan &&
           (!plan->file || plan->file != ledger_offset_of(known) || plan->patterns != patterns))
        plan = ledger_record(plan->header.previous, RECORD_PLAN);
    if (!plan && !(plan = ask_for_plan(file, known, patterns)))
        return;
    watched_file done = {file,
                         install_plan(file, (fields){plan->bytes, plan->bytes + plan->length})};
    if (done.installed.memory)
        ARRAY_ADD(watched, done);
}

static void start(void) {
    has_auditor = _r_debug.r_version > 1;
    if (options.functions.count)
        scopes_prepare();
}

/* The usual waits are all exported, so a survey spares most files the search. */
static bool may_match(const loaded_file *file) {
    for (size_t index = 0; index < options.functions.count; index++)
        if (functions_are_named() || object_symbol(file->map, options.functions.items[index]))
            return true;
    return false;
}

static void file_loaded(loaded_file *file) {
    if (may_match(file) && file->map != object_of_shim() &&
        file->start != getauxval(AT_SYSINFO_EHDR))
        run_exclusively(search, file);
}

static void file_unloaded(loaded_file *file) {
    EACH (each, watched) {
        if (each->file != file)
            continue;
        install_remove(each->installed);
        *each = watched.items[--watched.count];
        return;
    }
}

/* The loader raises this version when it makes a second namespace, as it also does for auditors. */
static void warn_of_other_namespaces(void) {
    if (_r_debug.r_version > 1 && !has_auditor)
        ledger_note(RECORD_WARNING,
                    "the patterns for functions did not search the libraries that dlmopen loaded "
                    "into a namespace of their own",
                    true);
}

static void last_checks(UNUSED bool is_orderly) {
    if (functions_are_named())
        warn_of_other_namespaces();
    if (functions_are_named() && loaded_files_were_missed())
        problem_report(false, "cannot watch functions in libraries that were loaded later: the "
                              "loader could not be hooked");
}

const feature functions_feature = {.start = start,
                                   .file_loaded = file_loaded,
                                   .file_unloaded = file_unloaded,
                                   .last_checks = last_checks};
