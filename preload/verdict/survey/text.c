#include "verdict/survey/survey.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"

#include <unistd.h>

enum {
    MOST_THREADS = 10,
    THREAD_LINES = 12,
    MOST_CALLBACKS = 8,
    CULPRIT_LINES = 14,
    MOST_CULPRITS = 3
};

const char *survey_kind_name(forbidden_kind kind) {
    static const char *const names[] = {"heap calls", "locks", "system calls", "page faults",
                                        "forbidden calls"};
    return names[kind];
}

void survey_print_thread(text *out, const thread_total *thread) {
    text_plain(out, thread->first->name);
    if (thread->threads == 1 && thread->first->address.tid)
        text_printf(out, " (tid %d)", thread->first->address.tid);
    else if (thread->threads)
        text_printf(out, " (%" PRIu64 " thread%s)", thread->threads,
                    thread->threads > 1 ? "s" : "");
    else
        text_add(out, " (threads before they were renamed)");
    text_printf(out, ", %s", policy_name(thread->policy));
    if (thread->refused_policy && !policy_is_realtime(thread->policy))
        text_printf(out, ", was refused %s", policy_name(thread->refused_policy));
    if (thread->loop.function)
        text_printf(out, ", %" PRIu64 " cycles of %s", thread->loop.cycles,
                    plain(thread->loop.function));
}

void survey_print_culprit(text *out, const survey_totals *survey, const survey_culprit *culprit) {
    frame where = survey_culprit_frame(survey, culprit);
    text_plain(out, culprit->site->what);
    if (!culprit->site->depth)
        return;
    text_add(out, " in ");
    frame_print_place(out, &where);
    if (culprit->caller_calls) {
        text_printf(out, "; %" PRIu64 " from ", culprit->caller_calls);
        frame_print_place(out, &culprit->caller);
    }
}

static void print_pair(text *out, uint64_t first, uint64_t second) {
    text_printf(out, "  %10" PRIu64 " %10" PRIu64 "  ", first, second);
}

typedef struct screen {
    text *out;
    const survey_totals *survey;
    size_t culprits_each, culprits_left;
} screen;

/* Places that only free, or that are busy only in start-up, are left out if the busiest is not of
 * their sort: they would mostly repeat it. */
static void print_culprits(screen *self, culprit_list list, forbidden_kind kind, bool by_phase) {
    const survey_culprit *first = NULL;
    size_t shown = 0;
    EACH (each, list) {
        if (each->site->forbidden != kind)
            continue;
        first = first ? first : each;
        if (each->site->releases && !first->site->releases)
            continue;
        if (shown++ == self->culprits_each || !self->culprits_left ||
            !each->calls[IN_STEADY_STATE] != !first->calls[IN_STEADY_STATE])
            return;
        self->culprits_left--;
        if (by_phase) {
            print_pair(self->out, each->calls[IN_START_UP], each->calls[IN_STEADY_STATE]);
            text_add(self->out, "  ");
        } else {
            text_printf(self->out, "%27s%" PRIu64 " x ", "",
                        each->calls[IN_START_UP] + each->calls[IN_STEADY_STATE]);
        }
        survey_print_culprit(self->out, self->survey, each);
        text_add(self->out, "\n");
    }
}

/* Returns its lines, not counting those of culprits. */
static size_t print_thread(screen *self, const thread_total *thread) {
    size_t lines = 0;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++) {
        const uint64_t *calls = thread->calls[kind];
        if (kind != FORBID_HEAP && !calls[IN_START_UP] && !calls[IN_STEADY_STATE])
            continue;
        if (options.forbid[kind])
            print_pair(self->out, calls[IN_START_UP], calls[IN_STEADY_STATE]);
        else
            text_printf(self->out, "%25s", "");
        if (kind == FORBID_HEAP)
            survey_print_thread(self->out, thread);
        else
            text_printf(self->out, "its %s", survey_kind_name(kind));
        text_add(self->out, "\n");
        lines++;
        print_culprits(self, thread->culprits, kind, true);
    }
    return lines;
}

static void print_callback(screen *self, const callback_total *callback) {
    static const char *const deeds[] = {NULL, "took a lock", "made a system call",
                                        "had a page fault", "made a forbidden call"};
    if (options.forbid[FORBID_HEAP])
        print_pair(self->out, callback->entries, callback->dirty_entries[FORBID_HEAP]);
    else
        text_printf(self->out, "  %10" PRIu64 " %10s  ", callback->entries, "");
    text_plain(self->out, callback->name);
    for (forbidden_kind kind = FORBID_LOCKS; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind])
            text_printf(self->out, "; %" PRIu64 " %s", callback->dirty_entries[kind], deeds[kind]);
    text_add(self->out, "\n");
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        print_culprits(self, callback->culprits, kind, false);
}

static uint64_t dirt_of(const callback_total *callback) {
    uint64_t sum = 0;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        sum += callback->dirty_entries[kind];
    return sum;
}

static uint64_t calls_of(const callback_total *callback) {
    uint64_t sum = 0;
    for (size_t index = 0; index < callback->culprits.count; index++)
        for (survey_phase phase = 0; phase < SURVEY_PHASES; phase++)
            sum += callback->culprits.items[index].calls[phase];
    return sum;
}

bool survey_callback_is_dirtier(const void *left, const void *right) {
    const callback_total *a = left;
    const callback_total *b = right;
    if (dirt_of(a) != dirt_of(b))
        return dirt_of(a) > dirt_of(b);
    return calls_of(a) != calls_of(b) ? calls_of(a) > calls_of(b) : strcmp(a->name, b->name) < 0;
}

static void print_threads(screen *self) {
    size_t shown = 0;
    size_t lines = 0;
    text_printf(self->out, "  %10s %10s  thread, and its top culprits\n", "start-up", "steady");
    EACH (each, self->survey->threads) {
        if (shown == MOST_THREADS || lines >= THREAD_LINES)
            break;
        lines += print_thread(self, each);
        shown++;
    }
    size_t left = self->survey->threads.count - shown;
    if (left)
        text_printf(self->out, "%25sand %zu more; JSON has them all\n", "", left);
}

static void print_callbacks(screen *self) {
    size_t count = 0;
    if (self->survey->callbacks.count)
        text_printf(self->out, "  %10s %10s  callback\n", "entries", "allocated");
    EACH (each, self->survey->callbacks) {
        if (count++ < MOST_CALLBACKS)
            print_callback(self, each);
    }
    if (count > MOST_CALLBACKS)
        text_printf(self->out, "%25sand %zu more; JSON has them all\n", "", count - MOST_CALLBACKS);
}

static size_t lists_in(culprit_list list) {
    size_t count = 0;
    for (size_t index = 0; index < list.count; index++)
        count +=
            !index || list.items[index].site->forbidden != list.items[index - 1].site->forbidden;
    return count;
}

void survey_print(text *out) {
    if (!options.survey || ledger_run()->judge != getpid())
        return;
    survey_totals survey = survey_totals_make(MOST_THREADS);
    ARRAY_SORT(survey.callbacks, survey_callback_is_dirtier);
    size_t lists = 0;
    EACH (each, survey.threads) {
        lists += lists_in(each->culprits);
    }
    EACH (each, survey.callbacks) {
        lists += lists_in(each->culprits);
    }
    size_t culprits_each = larger(1, smaller(MOST_CULPRITS, CULPRIT_LINES / larger(lists, 1)));
    screen self = {out, &survey, culprits_each, CULPRIT_LINES};

    text_add(out, "alloc-shim: survey of ");
    text_count(out, survey.thread_count, "thread", "threads");
    text_add(out, " over ");
    text_duration(out, survey.duration);
    text_add(out, options.forbid[FORBID_HEAP] ? ", in heap calls\n" : "\n");
    print_threads(&self);
    self.culprits_left = larger(self.culprits_left, MOST_CALLBACKS / 2);
    print_callbacks(&self);
    const uint64_t *lost = survey.calls_without_site;
    if (lost[IN_START_UP] + lost[IN_STEADY_STATE] >
        survey.thread_count) { /* each may have been stopped in one */
        print_pair(out, lost[IN_START_UP], lost[IN_STEADY_STATE]);
        text_add(out, "calls have no culprit, because there were too many places\n");
    }

    survey_advice advice = survey_advise();
    for (fields rest = fields_of(&advice.sentences); fields_left(&rest);)
        text_printf(out, "alloc-shim: %s\n", take_string(&rest));
    for (fields rest = fields_of(&advice.commands); fields_left(&rest);)
        text_printf(out, "  %s\n", take_string(&rest));
    survey_advice_free(&advice);
    survey_totals_free(&survey);
}
