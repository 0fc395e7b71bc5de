/* Remembers recent blocks that were allocated on a hot path, so that a report can show a release
 * beside its allocation, at the size that was asked for. */
#pragma once

#include "shim/report/findings.h"

/* The calling thread's heap call in progress is this, or with null, is on no hot path. */
void blocks_expect(const block_origin *origin);
/* For heap_hooks. */
void blocks_note(const void *block, size_t size);
/* Gives a release its origin and size if its block is remembered, and forgets the block. */
void blocks_explain_release(const void *block, incident *release);
