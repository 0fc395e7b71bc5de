/* From a survey to the threads that are worth checking. An idle one would pass and prove nothing.
 */
#include "verdict/survey/survey.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "support/numbers.h"
#include "verdict/survey/commands.h"

#include <string.h>

/* A thread is busy if it works for a fiftieth of its life, or has 50 cycles in a second. With a
 * name, a policy or a place that suggests a loop of its own, 20 are enough. */
enum { BUSY_SHARE = 50, USUAL_RATE = 50, LOW_RATE = 20 };

typedef struct adviser {
    survey_totals survey;
    survey_advice advice;
    const thread_total *busiest; /* of those that run no callback or other path */
    thread_choice covered;       /* by a command */
} adviser;

typedef bool thread_test(const adviser *self, const thread_total *thread);

static bool works(const thread_total *thread) {
    return thread->work > survey_checked_life_of(thread->first) / BUSY_SHARE &&
           thread->life > survey_age_limit(3);
}

static bool is_active(const thread_total *thread) {
    enum { FEW_CALLS = 100 };
    return works(thread) || thread->calls[FORBID_HEAP][IN_STEADY_STATE] > FEW_CALLS;
}

static bool is_loop_at(const thread_total *thread, unsigned rate) {
    return thread->loop.function && !thread->runs_paths &&
           (works(thread) ||
            thread->loop.cycles >= survey_checked_life_of(thread->first) / (1000000000 / rate));
}

static bool is_busy_loop(const thread_total *thread) {
    return is_loop_at(
        thread, thread->first->address.tid == thread->first->address.pid ? LOW_RATE : USUAL_RATE);
}

/* Beside a thread that does far more, it is a watchdog or a listener. */
static bool is_dwarfed(const adviser *self, const thread_total *thread) {
    return !works(thread) && works(self->busiest) && thread->work < self->busiest->work / 10;
}

/* If it blocks, that may be its wait, of a kind that a survey does not know. */
static bool can_be_hot_as_whole(const thread_total *thread) {
    return !thread->loop.function && !thread->runs_paths && works(thread) &&
           !thread->calls[FORBID_SYSCALLS][IN_STEADY_STATE];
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
    for (size_t index = 0; index < sizeof name; index++)
        name[index] = lower_case(thread->first->name[index]);
    return has_own_name(survey, thread) && any_glob_matches(telling, name);
}

static bool draws_frames(UNUSED const adviser *self, const thread_total *thread) {
    return thread->loop.function && thread->loop.kind == WAIT_FOR_FRAME;
}

static bool is_realtime_loop(const adviser *self, const thread_total *thread) {
    return thread_is_realtime(thread) && thread->loop.function && !thread->runs_paths &&
           !draws_frames(self, thread) &&
           (is_loop_at(thread, LOW_RATE) || !is_dwarfed(self, thread));
}

static bool is_realtime_otherwise(UNUSED const adviser *self, const thread_total *thread) {
    return thread_is_realtime(thread) && can_be_hot_as_whole(thread);
}

static bool is_telling_loop(const adviser *self, const thread_total *thread) {
    return is_loop_at(thread, LOW_RATE) &&
           (is_loop_at(thread, 4 * USUAL_RATE) || !is_dwarfed(self, thread)) &&
           has_telling_name(&self->survey, thread);
}

static bool is_telling_otherwise(const adviser *self, const thread_total *thread) {
    return can_be_hot_as_whole(thread) && has_telling_name(&self->survey, thread);
}

/* The busiest loop and its like, unless a thread that runs in no cycles does far more. */
static bool is_main_loop(const adviser *self, const thread_total *thread) {
    const thread_total *first = NULL;
    EACH (each, self->survey.threads) {
        first = is_busy_loop(each) && (!first || each->work > first->work) ? each : first;
    }
    return is_busy_loop(thread) && first && first->work >= self->busiest->work / 10 &&
           strcmp(thread->loop.function, first->loop.function) == 0 &&
           (thread->work >= first->work / 4 ||
            strcmp(thread->first->name, first->first->name) == 0);
}

static void say(adviser *self, const char *before, const thread_total *thread, const char *after) {
    text_printf(&self->advice.sentences, "%s%s%s", before, thread ? plain(thread->first->name) : "",
                after);
    text_extend(&self->advice.sentences, 1);
}

/* Threads are marked by their names, so a namesake cannot be left out. */
static void warn_of_namesakes(adviser *self, const thread_choice *chosen) {
    EACH (each, self->survey.threads) {
        EACH (one, *chosen) {
            if (!is_chosen(chosen, each) && shares_wait(chosen, each) &&
                strcmp(each->first->name, (*one)->first->name) == 0) {
                say(self, "another thread named ", each,
                    " waits in the same function, and will be checked too");
                return;
            }
        }
    }
}

static bool advise(adviser *self, thread_test *is_wanted, bool by_policy) {
    thread_choice chosen = {0};
    EACH (each, self->survey.threads) {
        if (is_wanted(self, each))
            ARRAY_ADD(chosen, each);
    }
    bool any = chosen.count;
    /* A policy would also mark a thread that is at work in another way. */
    EACH (each, self->survey.threads) {
        by_policy &= !thread_is_realtime(each) || is_chosen(&chosen, each) ||
                     !(is_active(each) || each->loop.function);
    }
    if (any)
        command_for_threads(&self->advice.commands, &self->survey, &chosen, by_policy);
    if (!by_policy)
        warn_of_namesakes(self, &chosen);
    EACH (each, chosen) {
        ARRAY_ADD(self->covered, *each);
    }
    ARRAY_FREE(chosen);
    return any;
}

/* As where a callback only copies what another thread has computed. */
static bool works_outside_paths(const adviser *self) {
    uint64_t inside = 0;
    EACH (each, self->survey.threads) {
        inside = each->runs_paths ? larger(inside, each->work) : inside;
    }
    const thread_total *busiest = self->busiest;
    return busiest && busiest->work > inside && (works(busiest) || is_busy_loop(busiest));
}

static void point_out(adviser *self, const thread_total *thread) {
    bool is_busiest = thread == self->busiest;
    text after = {0};
    text_add(&after, is_busiest ? ", " : " is busy too, and ");
    if (thread->loop.function)
        text_printf(&after, "needs a run of its own, with --cycle %s",
                    plain(thread->loop.function));
    else
        text_add(&after, "runs in no cycles that a survey knows. Name its wait with --cycle, or "
                         "its work with --hot-functions");
    say(self, is_busiest ? "the busiest thread, " : "the thread ", thread, text_string(&after));
    text_free(&after);
}

/* The busiest that is at work and that no command checks, or null. */
static const thread_total *left_out(const adviser *self) {
    const thread_total *found = NULL;
    EACH (each, self->survey.threads) {
        bool only_started_up = self->advice.commands.length &&
                               each->life < SHORT_LIFE_NANOSECONDS && !each->loop.function &&
                               each->first->address.tid == each->first->address.pid;
        if (!each->runs_paths && is_active(each) && !only_started_up &&
            !is_chosen(&self->covered, each) && (!found || each->work > found->work))
            found = each;
    }
    return found;
}

static void warn_of_calls_between_paths(adviser *self) {
    uint64_t dirty = 0;
    EACH (each, self->survey.callbacks) {
        dirty += each->dirty_entries[FORBID_HEAP];
    }
    EACH (each, self->survey.threads) {
        if (each->runs_paths && !dirty && each->loop.function &&
            each->calls[FORBID_HEAP][IN_STEADY_STATE] > each->loop.cycles / 2) {
            say(self, "the thread ", each,
                " uses the heap between its callbacks, where a check of those does not see it");
            return;
        }
    }
}

survey_advice survey_advise(void) {
    adviser self = {.survey = survey_totals_of_threads()};
    EACH (each, self.survey.threads) {
        if (!each->runs_paths && (!self.busiest || each->work > self.busiest->work))
            self.busiest = each;
    }
    bool has_frames = advise(&self, draws_frames, false);
    bool has_paths = command_for_paths(&self.advice.commands, &self.survey);
    bool has_policy = advise(&self, is_realtime_loop, true);
    has_policy |= advise(&self, is_realtime_otherwise, true);
    bool is_outside = has_paths && !has_frames && works_outside_paths(&self);
    bool is_guess = !has_frames && !has_policy && !has_paths;
    if (is_guess && !advise(&self, is_telling_loop, false) &&
        !advise(&self, is_telling_otherwise, false))
        advise(&self, is_main_loop, false);
    if (is_outside)
        say(&self, "the busiest thread, ", self.busiest,
            ", works outside the callbacks, so a check of those does not cover it");
    if (is_outside && !is_chosen(&self.covered, self.busiest) && self.busiest->loop.function)
        say(&self, "to check that thread too, add a run with --cycle ", NULL,
            plain(self.busiest->loop.function));
    else if (!is_outside && left_out(&self))
        point_out(&self, left_out(&self));
    warn_of_calls_between_paths(&self);
    if (!self.advice.commands.length)
        say(&self,
            "there is no check to suggest: no callback ran, and no thread was busy in a loop. Give "
            "a server some load",
            NULL, "");
    else
        say(&self,
            is_guess
                ? "no callback or busy real-time thread was seen. To hold the likeliest thread to "
                  "zero, run"
                : "to hold the real-time parts to zero, run",
            NULL, "");
    ARRAY_FREE(self.covered);
    survey_totals_free(&self.survey);
    return self.advice;
}

void survey_advice_free(survey_advice *advice) {
    text_free(&advice->sentences);
    text_free(&advice->commands);
}
