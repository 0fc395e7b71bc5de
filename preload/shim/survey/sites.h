/* The places that a survey has seen calls from. They do not go through the stack store, which
 * keeps every stack for good. */
#pragma once

#include "shim/hot/check.h"
#include "shim/hot/open_paths.h"
#include "verdict/survey/records.h"

/* Null if there is no more room. `path` and `trace` may be null. Takes no lock. */
survey_site *survey_site_for(survey_thread *thread, const open_path *path, const hot_event *event,
                             const stack_trace *trace, uint64_t now);
