/* Parts a survey's calls into each thread's start-up and its steady state. */
#pragma once

#include "common/run/inspection.h"
#include "verdict/survey/records.h"

typedef enum survey_phase { IN_START_UP, IN_STEADY_STATE, SURVEY_PHASES } survey_phase;

/* Start-up is the first fifth of a life, rounded down to a class of age, and 8 ms at least. It
 * also takes in the time before a loop's first wait, if that leaves half of the life. */
enum { START_UP_SHARE = 5 };

/* The run's judge has the records of all processes, and any other its own. */
bool survey_has(const record *header);
uint64_t survey_life_of(const survey_thread *thread);
/* The part of that after START. */
uint64_t survey_checked_life_of(const survey_thread *thread);
/* How many of the first classes of age are the thread's start-up. */
unsigned survey_start_up_classes(const survey_thread *thread);
/* Adds to `by_phase`. The first `early` classes are start-up. */
void survey_split(const atomic_uint_fast64_t *by_age, unsigned early, uint64_t *by_phase);

/* Shows each site with its named frames, and its calls in each phase. */
typedef void site_visitor(void *context, const survey_site *site, fields frames,
                          const uint64_t calls[SURVEY_PHASES]);
void survey_each_site(site_visitor *visit, void *context);
