/* Each thread's record in a survey. */
#pragma once

#include "verdict/survey/records.h"

#include <pthread.h>

/* The calling thread's, which is made if need be. */
survey_thread *survey_own_thread(void);
/* Counts calls of the calling thread, and returns its class of age. */
unsigned survey_count(survey_thread *own, forbidden_kind kind, uint64_t count, uint64_t now);
/* Leaves the time so far out of the calling thread's life. */
void survey_thread_restart(void);
void survey_thread_ends(void);
/* For any thread that has a record to itself. */
void survey_record_end(survey_thread *thread);
void survey_thread_after_fork(void);

/* For a thread of this process. The second looks up its policy. */
void survey_note_name(pthread_t thread, const char name[THREAD_NAME_BYTES]);
void survey_note_policy(pthread_t thread, int refused);
