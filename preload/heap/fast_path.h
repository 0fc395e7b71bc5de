/* Points the fast path (dispatch.h) at a heap that has no layers. */
#pragma once

void fast_path_open(void);
/* For a sanitizer's heap, which must get each size as it is. */
void fast_path_pass_through(void);
/* Must be called before a thread can be on a hot path that no option has asked for. */
void fast_path_expect_labels(void);
