/* Learns which threads run in cycles, and on what they wait. */
#pragma once

#include "shim/hot/path.h"

/* A wait_observer. */
void survey_note_wait(hot_path *function);
void survey_waits_after_fork(void);
