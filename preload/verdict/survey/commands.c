#include "verdict/survey/commands.h"

#include "common/run/window.h"

#include <inttypes.h>
#include <string.h>

enum { MILLISECOND = 1000000, SHORTEST_WARMUP = 50 * MILLISECOND, FEWEST_WARM_CYCLES = 10 };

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
                {OPTION_FORBID_FUNCTIONS, "forbid-functions"},
                {OPTION_START, "start"},
                {OPTION_ALLOW_CALLS, "allow-calls"},
                {OPTION_ALLOW_FREE, "allow-free"},
                {OPTION_WRAPPERS, "wrappers"},
                {OPTION_SUPPRESSIONS, "suppressions"}};
    text_printf(commands, "alloc-shim%s", text_string(flags));
    for (size_t index = 0; index < COUNT_OF(kept); index++)
        if (options.given[kept[index].id]) {
            text_printf(commands, " --%s=", kept[index].flag);
            text_shell(commands, options.given[kept[index].id]);
        }
    uint64_t duration = ledger_head()->duration;
    if (duration)
        text_printf(commands,
                    duration % 1000000000 ? " --duration %" PRIu64 "ms"
                                          : " --duration %" PRIu64 "s",
                    duration % 1000000000 ? (duration + MILLISECOND - 1) / MILLISECOND
                                          : duration / 1000000000);
    const note_record *program = ledger_newest(RECORD_COMMAND);
    text_printf(commands, " -- %s", program ? program->text : "PROGRAM");
    text_extend(commands, 1);
    text_free(flags);
}

bool command_for_paths(text *commands, const survey_totals *survey) {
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

bool is_chosen(const thread_choice *chosen, const thread_total *thread) {
    EACH (each, *chosen) {
        if (*each == thread)
            return true;
    }
    return false;
}

bool shares_wait(const thread_choice *chosen, const thread_total *thread) {
    const survey_wait *waits = thread->first->waits;
    EACH (each, *chosen) {
        for (const survey_wait *wait = waits; wait < waits + WAITS_OF_THREAD; wait++)
            if (wait->calls > 1 && wait->function && (*each)->loop.function &&
                strcmp(ledger_at(wait->function), (*each)->loop.function) == 0)
                return true;
    }
    return false;
}

/* Threads share one warm-up, which begins with the first of them. A run is never quite the same
 * again, so it is twice what was needed, as far as their lives allow. */
static void add_timed_warmup(text *flags, const thread_choice *chosen) {
    uint64_t first = UINT64_MAX;
    uint64_t settled = 0;
    uint64_t last = 0;
    EACH (each, *chosen) {
        const thread_total *thread = *each;
        first = smaller(first, thread->began);
        last = larger(last, thread->began + thread->life);
        if (thread->start_up_needed)
            settled = larger(settled, thread->began + thread->start_up_needed);
    }
    uint64_t needed = settled - first;
    uint64_t span =
        smaller(larger(2 * needed, SHORTEST_WARMUP), (needed + larger(last - first, needed)) / 2);
    if (settled)
        text_printf(flags, " --warmup %" PRIu64 "ms", (span + MILLISECOND - 1) / MILLISECOND);
}

/* Likewise, but each thread warms up by itself. */
static void add_counted_warmup(text *flags, const thread_choice *chosen) {
    uint64_t needed = 0;
    uint64_t most = 0;
    EACH (each, *chosen) {
        needed = larger(needed, (*each)->loop.warmup_needed);
        most = larger(most, (*each)->loop.cycles);
    }
    text_printf(flags, " --warmup %" PRIu64,
                larger(2 * needed, smaller(FEWEST_WARM_CYCLES, most / START_UP_SHARE)));
}

/* To a list with commas, unless it is there. */
static void add_as_glob(text *list, const char *name) {
    text glob = {0};
    for (const char *next = name; *next; next++) {
        bool is_trimmed = *next == ' ' && (next == name || !next[1]);
        bool is_special = strchr(",*?[]\\()<>", *next) || (unsigned char)*next < ' ';
        text_append(&glob, is_trimmed || is_special ? "?" : next, 1);
    }
    bool is_new = true;
    for (const char *item = text_string(list); *item; item += *item == ',') {
        size_t length = strcspn(item, ",");
        is_new &= length != glob.length || strncmp(item, glob.bytes, length) != 0;
        item += length;
    }
    if (is_new)
        text_printf(list, "%s%s", list->length ? "," : "", glob.length ? glob.bytes : "*");
    text_free(&glob);
}

static void add_list(text *flags, const char *flag, text *list) {
    if (list->length)
        add_flag(flags, flag, list->bytes);
    text_free(list);
}

/* What else belongs to the loop's own waiting. */
static void allow_waiting(text *allowed, const thread_total *thread) {
    const survey_wait *waits = thread->first->waits;
    if (options.forbid[FORBID_LOCKS] && strncmp(thread->loop.function, "pthread_cond_", 13) == 0)
        add_as_glob(allowed, "pthread_mutex_lock");
    if (options.forbid[FORBID_LOCKS] && strncmp(thread->loop.function, "cnd_", 4) == 0)
        add_as_glob(allowed, "mtx_lock");
    for (const survey_wait *each = waits; forbids_blocking() && each < waits + WAITS_OF_THREAD;
         each++)
        if (survey_loop_also_waits(thread->first, &thread->loop, each))
            add_as_glob(allowed, ledger_at(each->function));
}

void command_for_threads(text *commands, const survey_totals *survey, const thread_choice *chosen,
                         bool by_policy) {
    bool cycles = chosen->items[0]->loop.function;
    bool needs_names = !cycles;
    bool refused = false;
    EACH (each, survey->threads) {
        needs_names |= !is_chosen(chosen, each) && shares_wait(chosen, each);
    }
    text waits = {0};
    text names = {0};
    text allowed = {0};
    EACH (each, *chosen) {
        refused |= (*each)->refused_policy && !policy_is_realtime((*each)->policy);
        if (needs_names && !by_policy)
            add_as_glob(&names, (*each)->first->name);
        if (cycles) {
            add_as_glob(&waits, (*each)->loop.function);
            allow_waiting(&allowed, *each);
        }
    }
    text flags = {0};
    add_list(&flags, "cycle", &waits);
    add_list(&flags, "hot-threads", &names);
    text_add(&flags, !by_policy ? "" : refused ? " --hot-realtime=requested" : " --hot-realtime");
    if (options.warmup.nanoseconds || (options.warmup.entries && cycles))
        add_flag(&flags, "warmup", options.given[OPTION_WARMUP]);
    else
        (cycles ? add_counted_warmup : add_timed_warmup)(&flags, chosen);
    add_list(&flags, "allow-calls", &allowed);
    add_command(commands, &flags);
}
