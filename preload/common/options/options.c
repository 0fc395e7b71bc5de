#include "common/options/options.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/option_values.h"
#include "common/options/usual_waits.h"
#include "support/numbers.h"

#include <alloc_shim/debug.h>
#include <errno.h>
#include <string.h>

#define SWITCH "0 or 1 (also true/false, yes/no, on/off)"
#define GLOBS "globs, separated by commas"
#define SIZE "a size such as 4096, 64M or 1GiB"
#define OUTPUT "a file that can be written (%p stands for the pid)"
#define ROW(name, ...) [OPTION_##name] = {#name, __VA_ARGS__}

shim_options options;

const option_row option_table[OPTION_COUNT] = {
    ROW(ALLOCATOR, parse_allocator, &options.allocator, "jemalloc",
        "jemalloc, default (or system), terminating, debug, or a plug-in's path with a /",
        "what serves the program"),
    ROW(HOT_FUNCTIONS, parse_patterns, &options.hot_functions, "", GLOBS,
        "functions that are hot paths, with all that they call"),
    ROW(HOT_THREADS, parse_patterns, &options.hot_threads, "", GLOBS,
        "names of threads that are hot paths"),
    ROW(HOT_REALTIME, parse_realtime, &options.hot_realtime, "0", SWITCH ", or requested",
        "threads under a real-time scheduling policy are hot paths; with requested, also those "
        "that were refused one"),
    ROW(HOT_CALLBACKS, parse_patterns, &options.hot_callbacks, "",
        "all, or globs such as lv2 or ladspa:amp*, separated by commas",
        "real-time callbacks of audio plug-ins and clients that are hot paths"),
    ROW(CYCLE, parse_patterns, &options.cycle, "", GLOBS,
        "functions in which a loop waits; the time between two calls is an entry of a hot path"),
    ROW(FORBID, parse_forbid, options.forbid, "heap",
        "all, or any of heap, locks, syscalls and faults, separated by commas",
        "what is a finding on a hot path"),
    ROW(FORBID_FUNCTIONS, parse_patterns, &options.forbid_functions, "", GLOBS,
        "functions whose calls on a hot path are findings too"),
    ROW(ALLOW_CALLS, parse_patterns, &options.allow_calls, "", GLOBS,
        "locks, system calls and functions that are no finding"),
    ROW(START, parse_start, &options.start, "now", "now, manual, or a time such as 500ms or 2s",
        "when checking begins; with manual, at alloc-shim --tell PID start"),
    ROW(WARMUP, parse_warmup, &options.warmup, "0",
        "a count of entries, or a time such as 500ms or 2s",
        "how long each hot path goes unchecked at first"),
    ROW(BUDGET, parse_count, &options.budget, "0", "a count",
        "allocations, and as many frees, allowed in each entry"),
    ROW(ALLOW_FREE, parse_switch, &options.allow_free, "0", SWITCH,
        "releasing memory on a hot path is no finding"),
    ROW(ON_ERROR, parse_on_error, &options.keep_going, "abort", "abort or continue",
        "stop at the first finding, or report each once and fail at the end"),
    ROW(SUPPRESSIONS, parse_input_path, NULL, "", "a file that can be read", "findings to accept"),
    ROW(WRITE_SUPPRESSIONS, parse_output_path, NULL, "", OUTPUT,
        "write a baseline that accepts this run's findings"),
    ROW(GUARD, parse_guard, &options.guard, "off", "off, after or before",
        "debug allocator: which side of each block has an inaccessible page"),
    ROW(QUARANTINE, parse_size, &options.quarantine, "16M", SIZE,
        "debug allocator: how much freed memory is held back"),
    ROW(LEAKS, parse_switch, &options.leaks, "0", SWITCH,
        "debug allocator: report unreachable blocks at exit"),
    ROW(LIMIT, parse_size, &options.limit, "", SIZE,
        "fail allocations that would take live bytes past this"),
    ROW(FAIL_AT, parse_fail_at, &options.fail_at, "",
        "N or N+ with N from 1, or @SITE as --fail-each prints it",
        "fail the Nth allocation since main began; with +, all later ones too"),
    ROW(STATS, parse_switch, &options.stats, "0", SWITCH,
        "print statistics and the hot paths at exit"),
    ROW(SURVEY, parse_switch, &options.survey, "0", SWITCH,
        "check nothing, and say which threads and callbacks allocate, when and where"),
    ROW(WRAPPERS, parse_patterns, &options.wrappers, "", GLOBS,
        "functions that only pass a call on, so that reports blame their callers"),
    ROW(STACKS, parse_stacks, &options.full_stacks, "short", "short or full",
        "how much of each stack, and how many findings, the text shows"),
    ROW(LOG, parse_output_path, NULL, "", OUTPUT, "append text here in place of standard error"),
    ROW(JSON, parse_output_path, NULL, "", OUTPUT,
        "write findings, hot paths and statistics as JSON"),
    ROW(FOLDED, parse_output_path, NULL, "", OUTPUT,
        "write the findings or the survey as folded stacks, for flame graphs"),
    ROW(HELP, parse_switch, &options.help, "0", SWITCH,
        "print the options and the values in force"),
};

bool option_is_switch(option_id id) {
    return option_table[id].parse == parse_switch || id == OPTION_HOT_REALTIME;
}

bool option_is_list(option_id id) {
    return option_table[id].parse == parse_patterns || id == OPTION_FORBID;
}

bool option_is_path(option_id id) {
    return !option_table[id].field || (id == OPTION_ALLOCATOR && options.allocator == USE_PLUGIN);
}

static bool parse_variable(const char *name, const char *value, bool inherited, text *error) {
    option_id nearest = 0;
    for (option_id id = 0; id < OPTION_COUNT; id++)
        if (edit_distance(name, option_table[id].name) <
            edit_distance(name, option_table[nearest].name))
            nearest = id;
    const option_row *row = &option_table[nearest];
    if (strcmp(name, row->name) != 0) {
        text_printf(error, "unknown option " OPTION_PREFIX "%s; did you mean " OPTION_PREFIX "%s?",
                    plain(name), row->name);
        return false;
    }
    if (options.given[nearest]) /* as with getenv, the first of two counts */
        return true;
    options.given[nearest] = value;
    errno = 0;
    if (row->parse(&options.given[nearest], row->field) || (inherited && !row->field))
        return true;
    int cause = errno;
    text_printf(error, "bad value for " OPTION_PREFIX "%s: '%s'", name, plain(value));
    if (cause)
        text_printf(error, " (%s)", error_text(cause));
    text_printf(error, "; it accepts %s", row->accepts);
    return false;
}

static bool check_combinations(text *error) {
    option_id needs_debug = options.guard   ? OPTION_GUARD
                            : options.leaks ? OPTION_LEAKS
                                            : OPTION_QUARANTINE;
    if (options.given[needs_debug] && options.allocator != USE_DEBUG) {
        text_printf(error,
                    OPTION_PREFIX "%s=%s takes effect only with " OPTION_PREFIX
                                  "ALLOCATOR=debug, and the allocator is %s",
                    option_table[needs_debug].name, options.given[needs_debug],
                    plain(allocator_name()));
        return false;
    }
    return true;
}

option_id option_of_check(size_t check, const char **pattern) {
    static const option_id lists[] = {OPTION_HOT_FUNCTIONS, OPTION_FORBID_FUNCTIONS, OPTION_CYCLE,
                                      OPTION_HOT_THREADS, OPTION_HOT_CALLBACKS};
    for (size_t index = 0; index < COUNT_OF(lists); index++) {
        const pattern_list *list = option_table[lists[index]].field;
        size_t count = lists[index] == OPTION_CYCLE ? thread_check(0) - wait_check(0) : list->count;
        *pattern = check < list->count ? list->items[check] : NULL;
        if (check < count)
            return lists[index];
        check -= count;
    }
    return OPTION_HOT_REALTIME;
}

static _Atomic uint64_t useful_allowances; /* a bit for each of the first patterns */

bool call_is_allowed(const char *name) {
    bool is_allowed = false;
    for (size_t index = 0; index < options.allow_calls.count; index++)
        if (glob_matches(options.allow_calls.items[index], name)) {
            is_allowed = true;
            useful_allowances |= (uint64_t)1 << index % 64;
        }
    return is_allowed;
}

bool allowance_has_matched(size_t index) {
    return useful_allowances >> index % 64 & 1;
}

static void join_function_patterns(void) {
    pattern_list parts[] = {options.hot_functions, options.forbid_functions,
                            options.survey && !options.cycle.count ? usual_waits() : options.cycle};
    pattern_list *all = &options.functions;
    all->items =
        arena_allocate((parts[0].count + parts[1].count + parts[2].count) * sizeof *all->items);
    for (const pattern_list *part = parts; part < parts + COUNT_OF(parts); part++)
        for (size_t index = 0; index < part->count; index++)
            all->items[all->count++] = part->items[index];
}

bool options_parse(char *const *environment, bool inherited, text *error) {
    options =
        (shim_options){.quarantine = ALLOC_DEBUG_DEFAULT_QUARANTINE, .forbid[FORBID_HEAP] = true};
    for (; environment && *environment; environment++) {
        if (strncmp(*environment, OPTION_PREFIX, strlen(OPTION_PREFIX)) != 0)
            continue;
        char *name = arena_string(*environment + strlen(OPTION_PREFIX));
        char *equals = strchr(name, '=');
        if (!equals)
            continue;
        *equals = '\0';
        const char *value = trim(equals + 1);
        if (*value && !parse_variable(name, value, inherited, error))
            return false;
    }
    /* A baseline of only the first finding would be of little use. */
    if (options.given[OPTION_WRITE_SUPPRESSIONS] && !options.given[OPTION_ON_ERROR])
        options.keep_going = true;
    join_function_patterns();
    options.forbid[FORBID_FUNCTIONS] = options.forbid_functions.count;
    /* The first three are for other people's code, some of which survives only on its usual heap.
     * Under the others, what a heap asks of the kernel is a finding, and mallopt tunes only that
     * one. */
    if ((options.hot_callbacks.count || options.cycle.count || options.survey ||
         options.forbid[FORBID_SYSCALLS] || options.forbid[FORBID_FAULTS]) &&
        !options.given[OPTION_ALLOCATOR])
        options.allocator = USE_DEFAULT;
    return check_combinations(error);
}

void options_print_help(text *out) {
    text_add(out, "alloc-shim: options and the values in force\n");
    for (option_id id = 0; id < OPTION_COUNT; id++) {
        const option_row *row = &option_table[id];
        const char *initial = id == OPTION_ON_ERROR && options.keep_going ? "continue"
                              : id == OPTION_ALLOCATOR                    ? allocator_name()
                                                                          : row->initial;
        text_printf(out, "  " OPTION_PREFIX "%s=", row->name);
        text_plain(out, options.given[id] ? options.given[id] : initial);
        text_printf(out, "\n      %s\n      accepts %s\n", row->help, row->accepts);
    }
}
