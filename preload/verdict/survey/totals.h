/* A survey's records boiled down: what its text, its JSON and its pictures are made from. */
#pragma once

#include "common/run/inspection.h"
#include "verdict/survey/loops.h"
#include "verdict/survey/phases.h"

/* All calls of one kind from one place, by one thread or in one hot path. */
typedef struct survey_culprit {
    size_t owner; /* counts the threads, and then the paths */
    uint64_t place;
    const survey_site *site;  /* the busiest */
    size_t frame, frames_end; /* see survey_culprit_frame; some of its callers follow it */
    frame caller;             /* the busiest where its stacks part, if they do */
    uint64_t caller_calls;
    uint64_t calls[SURVEY_PHASES], bytes;
} survey_culprit;

typedef struct culprit_list {
    const survey_culprit *items; /* by kind; in each, the busiest of the steady state first */
    size_t count;
} culprit_list;

typedef struct thread_total {
    const survey_thread *first;
    uint64_t threads;
    int policy, refused_policy;
    uint64_t began, life, start_up; /* in nanoseconds; the first from the survey's beginning */
    uint64_t start_up_needed;       /* by when it had made the calls of its start-up */
    uint64_t calls[FORBIDDEN_KINDS][SURVEY_PHASES];
    uint64_t work;    /* see survey_work_of */
    survey_loop loop; /* of the one with the most cycles */
    bool runs_paths;
    culprit_list culprits;
} thread_total;

/* A callback, or any other hot path. */
typedef struct callback_total {
    const char *name;
    path_kind kind;
    uint64_t entries, dirty_entries[FORBIDDEN_KINDS];
    uint64_t warmup_needed; /* for what its instances did early on */
    uint64_t most_entries;  /* of one instance */
    culprit_list culprits;
} callback_total;

typedef struct survey_totals {
    ARRAY(thread_total) threads;     /* real-time ones first, then by their calls */
    ARRAY(callback_total) callbacks; /* by name */
    ARRAY(survey_culprit) culprits;
    text frames;
    uint64_t began, duration; /* on the monotonic clock */
    uint64_t thread_count, calls_without_site[SURVEY_PHASES];
} survey_totals;

/* If there are more than `most_threads`, those with one name and policy become one. The run's judge
 * gets all processes, and any other its own. */
survey_totals survey_totals_make(size_t most_threads);
/* With each thread apart, and no culprits. */
survey_totals survey_totals_of_threads(void);
void survey_totals_free(survey_totals *survey);

frame survey_culprit_frame(const survey_totals *survey, const survey_culprit *culprit);

static inline bool thread_is_realtime(const thread_total *thread) {
    return policy_is_realtime(thread->policy) || thread->refused_policy;
}
