/* Single frames, and which of a stack's frames is to blame. A stack is a run of frames as
 * take_frame reads them, innermost first. */
#pragma once

#include "common/run/inspection.h"

/* Whether it is a language runtime's, which includes what a runtime's headers put into a program.
 */
bool frame_is_runtime(const frame *where);

/* How much a frame says about whose mistake a finding is. */
typedef enum frame_rank {
    RANK_RUNTIME,
    RANK_NAMED, /* by WRAPPERS */
    RANK_WRAPPER,
    RANK_INSTALLED, /* its source is a library's that is installed, such as a header */
    RANK_OWN
} frame_rank;

frame_rank frame_rank_of(const frame *where);

/* The innermost frame of the highest rank, among the first `depth` that are not inlined (0 for
 * all). `number` counts from 0, and may be null. */
frame frames_culprit(fields frames, size_t depth, size_t *number);
fields frames_beyond_culprit(fields frames, size_t depth);

/* By any of its names. */
bool frame_name_matches(const char *pattern, const frame *where);
/* How many frames, inlined ones included, `depth` stands for; and those frames. */
size_t frames_within(fields frames, size_t depth);
fields frames_cut(fields frames, size_t depth);

/* The same for all calls on one source line, or without lines, in one function. It does not depend
 * on the process. */
uint64_t frame_hash_place(uint64_t hash, const frame *where);

/* "Mixer::process", or for a nameless function "0x1200@amp.so". Control characters are left in. */
void frame_add_name(text *out, const frame *where);
/* These are safe to print. The location is "mixer.cpp:29" or "(amp.so+0x1234)", and the place is
 * the name and the location. */
void frame_print_name(text *out, const frame *where);
void frame_print_location(text *out, const frame *where);
void frame_print_place(text *out, const frame *where);
