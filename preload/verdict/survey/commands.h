/* Writes the commands that a survey suggests. */
#pragma once

#include "verdict/survey/totals.h"

typedef ARRAY(const thread_total *) thread_choice;

/* Each adds a field to `commands`. The first does so only if any callback or other path ran. */
bool command_for_paths(text *commands, const survey_totals *survey);
/* For threads that all run in cycles, or all do not. They are marked by their policy, or else by
 * their names if other threads would be checked too. */
void command_for_threads(text *commands, const survey_totals *survey, const thread_choice *chosen,
                         bool by_policy);

bool is_chosen(const thread_choice *chosen, const thread_total *thread);
/* Whether it has called the function that any of the chosen waits in. */
bool shares_wait(const thread_choice *chosen, const thread_total *thread);
