/* Keeps track of which entries have had findings. */
#pragma once

#include "shim/hot/notes.h"

/* For each incident of an entry. It does not wait to learn whether that is suppressed. */
void dirty_entries_note(tally_record *tally, entry_notes *notes, incident_record *written);
