/* From a survey to the command that checks what it found. */
#include "verdict/survey/survey.h"

#include "common/base/match.h"
#include "common/options/options.h"
#include "support/numbers.h"

enum { MILLISECOND = 1000000, SHORTEST_WARMUP = 50 * MILLISECOND, MOST_NAMES = 8 };

static void add_flag(text *command, const char *flag, const char *value) {
    text_printf(command, " --%s ", flag);
    text_shell(command, value);
}

static void add_command(text *commands, text *flags) {
    static const struct {
        option_id id;
        const char *flag;
    } kept[] = {{OPTION_ALLOCATOR, "allocator"},
                {OPTION_FORBID, "forbid"},
                {OPTION_ALLOW_CALLS, "allow-calls"},
                {OPTION_ALLOW_FREE, "allow-free"},
                {OPTION_SUPPRESSIONS, "suppressions"}};
    text_printf(commands, "alloc-shim%s", text_string(flags));
    for (size_t index = 0; index < COUNT_OF(kept); index++)
        if (options.given[kept[index].id]) {
            text_printf(commands, " --%s=", kept[index].flag);
            text_shell(commands, options.given[kept[index].id]);
        }
    const note_record *program = ledger_newest(RECORD_COMMAND);
    text_printf(commands, " -- %s", program ? program->text : "PROGRAM");
    text_extend(commands, 1);
    text_free(flags);
}

static bool advise_on_paths(text *commands, const survey_totals *survey) {
    bool ran[PATH_CALLBACK + 1] = {false};
    uint64_t warmup = 0;
    uint64_t most_for_labels = UINT64_MAX; /* each of which must outlast the warm-up */
    EACH (each, survey->callbacks) {
        ran[each->kind] |= each->entries != 0;
        warmup = larger(warmup, each->warmup_needed);
        if (each->kind == PATH_LABEL)
            most_for_labels = smaller(most_for_labels, each->most_entries - 1);
    }
    text flags = {0};
    if (ran[PATH_CALLBACK])
        add_flag(&flags, "hot-callbacks", "all");
    if (ran[PATH_FUNCTION] && options.given[OPTION_HOT_FUNCTIONS])
        add_flag(&flags, "hot-functions", options.given[OPTION_HOT_FUNCTIONS]);
    if (!flags.length && !ran[PATH_LABEL])
        return false;
    text_add(&flags, flags.length ? "" : " --require-hot-path");
    if (options.warmup.entries)
        add_flag(&flags, "warmup", options.given[OPTION_WARMUP]);
    else if (smaller(warmup, most_for_labels))
        text_printf(&flags, " --warmup %" PRIu64, smaller(warmup, most_for_labels));
    add_command(commands, &flags);
    return true;
}

typedef bool thread_test(const survey_totals *survey, const thread_total *thread);

static bool has_policy(UNUSED const survey_totals *survey, const thread_total *thread) {
    return thread_is_realtime(thread);
}

/* A thread that was given no name has that of its program. */
static bool has_own_name(const survey_totals *survey, const thread_total *thread) {
    EACH (each, survey->threads) {
        if (each->first->address.tid && each->first->address.tid == each->first->address.pid &&
            strcmp(each->first->name, thread->first->name) == 0)
            return false;
    }
    return thread->threads && *thread->first->name && *thread->first->name != '(';
}

static bool has_telling_name(const survey_totals *survey, const thread_total *thread) {
    static const char *const telling[] = {
        "*audio*",     "*sound*", "*dsp*",    "*mix*",    "*render*", "*frame*", "*control*",
        "*real*time*", "rt",      "rt[-_ ]*", "*[-_ ]rt", "*loop*",   NULL};
    char name[THREAD_NAME_BYTES];
    for (size_t index = 0; index < sizeof name; index++) {
        char letter = thread->first->name[index];
        name[index] = (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
    }
    return has_own_name(survey, thread) && any_glob_matches(telling, name);
}

static bool is_named_and_quiet(const survey_totals *survey, const thread_total *thread) {
    EACH (each, survey->threads) {
        for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
            if (each->calls[kind][IN_STEADY_STATE] &&
                strcmp(each->first->name, thread->first->name) == 0)
                return false;
    }
    return has_own_name(survey, thread);
}

/* Threads share one warm-up, which begins with the first of them. A run is never quite the same
 * again, so it is twice what was needed, as far as their lives allow. */
static void add_warmup(text *flags, const survey_totals *survey, thread_test *chosen) {
    uint64_t first = UINT64_MAX;
    uint64_t settled = 0;
    uint64_t last = 0;
    EACH (each, survey->threads) {
        if (!chosen(survey, each))
            continue;
        first = smaller(first, each->began);
        last = larger(last, each->began + each->life);
        if (each->start_up_needed)
            settled = larger(settled, each->began + each->start_up_needed);
    }
    if (!settled)
        return;
    uint64_t needed = settled - first;
    uint64_t span =
        smaller(larger(2 * needed, SHORTEST_WARMUP), (needed + larger(last - first, needed)) / 2);
    if (options.warmup.nanoseconds)
        add_flag(flags, "warmup", options.given[OPTION_WARMUP]);
    else
        text_printf(flags, " --warmup %" PRIu64 "ms", (span + MILLISECOND - 1) / MILLISECOND);
}

static bool advise_on_policies(text *commands, const survey_totals *survey, bool has_paths) {
    bool any = false;
    bool refused = false;
    EACH (each, survey->threads) {
        any |= thread_is_realtime(each) &&
               (!has_paths || (each->steady_calls_outside_paths && !each->refused_policy));
        refused |= !has_paths && each->refused_policy;
    }
    if (!any)
        return false;
    text flags = {0};
    text_add(&flags, refused ? " --hot-realtime=requested" : " --hot-realtime");
    add_warmup(&flags, survey, has_policy);
    add_command(commands, &flags);
    return true;
}

static void add_as_glob(text *names, const char *name) {
    text glob = {0};
    for (const char *next = name; *next; next++) {
        bool is_trimmed = *next == ' ' && (next == name || !next[1]);
        bool is_special = strchr(",*?[]\\()<>", *next) || (unsigned char)*next < ' ';
        text_append(&glob, is_trimmed || is_special ? "?" : next, 1);
    }
    for (fields rest = fields_of(names); fields_left(&rest);)
        if (strcmp(take_string(&rest), text_string(&glob)) == 0)
            text_truncate(&glob, 0);
    if (glob.length)
        put_string(names, text_string(&glob));
    text_free(&glob);
}

static bool advise_on_names(text *commands, const survey_totals *survey, thread_test *chosen) {
    text names = {0};
    EACH (each, survey->threads) {
        if (chosen(survey, each))
            add_as_glob(&names, each->first->name);
    }
    text list = {0};
    fields rest = fields_of(&names);
    for (size_t count = 0; fields_left(&rest) && count < MOST_NAMES; count++)
        text_printf(&list, "%s%s", count ? "," : "", take_string(&rest));
    bool any = list.length != 0;
    if (any) {
        text flags = {0};
        add_flag(&flags, "hot-threads", text_string(&list));
        add_warmup(&flags, survey, chosen);
        add_command(commands, &flags);
    }
    text_free(&names);
    text_free(&list);
    return any;
}

const char *survey_advise(text *commands, const survey_totals *survey) {
    bool has_paths = advise_on_paths(commands, survey);
    if (advise_on_policies(commands, survey, has_paths) || has_paths)
        return "to hold the real-time parts to zero, run";
    if (advise_on_names(commands, survey, has_telling_name))
        return "no callback or real-time policy was seen. To hold the likeliest threads to zero, "
               "run";
    if (advise_on_names(commands, survey, is_named_and_quiet))
        return "no callback or real-time policy was seen. To keep the quiet threads at zero, run";
    text flags = {0};
    add_flag(&flags, "hot-functions", "FUNCTION");
    add_command(commands, &flags);
    return "no callback or real-time policy was seen. To hold a function of your choice to zero, "
           "run";
}
