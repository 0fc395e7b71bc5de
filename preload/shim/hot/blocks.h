/* Remembers recent blocks that were allocated on a hot path, so that a report can show a release
 * beside its allocation, at the size that was asked for. */
#pragma once

#include "verdict/findings/incident.h"

/* `finding` is an incident_record. */
void blocks_note(const void *finding, const void *block, size_t size);
/* Corrects the facts of a release if its block is remembered, and forgets the block. */
void blocks_explain_release(const void *block, finding_facts *facts);
