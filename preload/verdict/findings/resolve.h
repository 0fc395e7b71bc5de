/* From an incident to a finding: names, suppressions, and the text to print. One thread at a
 * time. */
#pragma once

#include "verdict/findings/finding.h"

/* A hash of the options that resolving depends on, never 0. The service resolves an incident only
 * if it has the same. */
uint64_t resolver_settings(void);
/* Returns false if someone else has taken it on. */
bool incident_claim(incident_record *what);
/* Sets its state. Adds to `report` what is to be printed now, which may be nothing. */
void incident_resolve(incident_record *what, bool fatal, bool colour, text *report);
/* Only asks. It has noted which suppression was of use. */
bool incident_is_suppressed(const incident_record *what);
/* Resolves and prints all that nobody else will: those of one process, or with null, of all. */
void incidents_resolve_rest(const process_record *process);
/* Whether names show it to be a runtime's work before or after a thread's function. */
bool incident_is_around_thread(const incident_record *what);
/* Appends the named frames, as take_frame reads them. */
void frames_resolve(const bare_frame *frames, size_t count, text *out);
