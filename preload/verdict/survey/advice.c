/* From a survey to the threads that are worth checking. An idle one would pass and prove nothing.
 */
#include "verdict/survey/survey.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "support/numbers.h"
#include "verdict/survey/commands.h"

#include <string.h>

/* A thread is busy if it works for a fiftieth of its life, or has 20 cycles in a second. */
enum { BUSY_SHARE = 50, SLOWEST_CYCLE_NANOSECONDS = 50000000 };

typedef struct adviser {
    survey_totals survey;
    survey_advice advice;
    const thread_total *busiest; /* of those that run no callback or other path */
    bool has_busiest;            /* a command checks it */
} adviser;

typedef bool thread_test(const adviser *self, const thread_total *thread);

static bool works(const thread_total *thread) {
    return thread->work > survey_checked_life_of(thread->first) / BUSY_SHARE &&
           thread->life > survey_age_limit(3);
}

static bool is_busy_loop(const thread_total *thread) {
    return thread->loop.function && !thread->runs_paths &&
           (works(thread) || thread->loop.cycles >=
                                 survey_checked_life_of(thread->first) / SLOWEST_CYCLE_NANOSECONDS);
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
    for (size_t index = 0; index < sizeof name; index++) {
        char letter = thread->first->name[index];
        name[index] = (char)(letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter);
    }
    return has_own_name(survey, thread) && any_glob_matches(telling, name);
}

static bool draws_frames(UNUSED const adviser *self, const thread_total *thread) {
    return thread->loop.function && thread->loop.kind == WAIT_FOR_FRAME;
}

static bool is_realtime_loop(const adviser *self, const thread_total *thread) {
    return thread_is_realtime(thread) && thread->loop.function && !thread->runs_paths &&
           !draws_frames(self, thread);
}

static bool is_realtime_otherwise(UNUSED const adviser *self, const thread_total *thread) {
    return thread_is_realtime(thread) && can_be_hot_as_whole(thread);
}

static bool is_telling_loop(const adviser *self, const thread_total *thread) {
    return is_busy_loop(thread) && has_telling_name(&self->survey, thread);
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
    if (any)
        command_for_threads(&self->advice.commands, &self->survey, &chosen, by_policy);
    if (!by_policy)
        warn_of_namesakes(self, &chosen);
    self->has_busiest |= is_chosen(&chosen, self->busiest);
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

survey_advice survey_advise(void) {
    adviser self = {.survey = survey_totals_of_threads()};
    EACH (each, self.survey.threads) {
        if (!each->runs_paths && (!self.busiest || each->work > self.busiest->work))
            self.busiest = each;
    }
    bool has_frames = advise(&self, draws_frames, false);
    bool has_paths = command_for_paths(&self.advice.commands, &self.survey);
    bool has_policy =
        advise(&self, is_realtime_loop, true) || advise(&self, is_realtime_otherwise, true);
    bool is_outside = has_paths && !has_frames && works_outside_paths(&self);
    bool is_guess = !has_frames && !has_policy && !has_paths;
    if (is_guess && !advise(&self, is_telling_loop, false) &&
        !advise(&self, is_telling_otherwise, false))
        advise(&self, is_main_loop, false);
    if (is_outside)
        say(&self, "the busiest thread, ", self.busiest,
            ", works outside the callbacks, so a check of those does not cover it");
    if (is_outside && !self.has_busiest && self.busiest->loop.function)
        say(&self, "to check that thread too, add a run with --cycle ", NULL,
            plain(self.busiest->loop.function));
    else if (is_guess && self.busiest && works(self.busiest) && !self.busiest->loop.function &&
             !self.has_busiest)
        say(&self, "the busiest thread, ", self.busiest,
            ", runs in no cycles that a survey knows. Name its wait with --cycle, or its work with "
            "--hot-functions");
    if (!self.advice.commands.length)
        say(&self,
            "there is no check to suggest: no callback ran, and no thread was busy in a loop. Give "
            "a server some load",
            NULL, "");
    else
        say(&self,
            is_guess ? "no callback or real-time policy was seen. To hold the likeliest thread to "
                       "zero, run"
                     : "to hold the real-time parts to zero, run",
            NULL, "");
    survey_totals_free(&self.survey);
    return self.advice;
}

void survey_advice_free(survey_advice *advice) {
    text_free(&advice->sentences);
    text_free(&advice->commands);
}
