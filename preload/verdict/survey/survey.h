/* A survey as text, as JSON and as weighted stacks. */
#pragma once

#include "verdict/documents/flame.h"
#include "verdict/documents/json_writer.h"
#include "verdict/survey/totals.h"

/* One screen. Only the run's judge prints it. */
void survey_print(text *out);
void survey_print_json(json_writer *json);
/* Each stack starts with its thread's name. */
void survey_add_to_flame(flame *graph, bool steady_state_only);

/* These are safe to print: "audio (tid 7), SCHED_FIFO" and "malloc in Mixer::process mixer.cpp:29".
 */
bool survey_callback_is_dirtier(const void *left, const void *right);
void survey_print_thread(text *out, const thread_total *thread);
void survey_print_culprit(text *out, const survey_totals *survey, const survey_culprit *culprit);
/* Such as "system calls". */
const char *survey_kind_name(forbidden_kind kind);

/* Both are fields, safe to print. The commands check what the survey has found, and there may be
 * none. The last sentence leads up to them. */
typedef struct survey_advice {
    text sentences, commands;
} survey_advice;

survey_advice survey_advise(void);
void survey_advice_free(survey_advice *advice);
