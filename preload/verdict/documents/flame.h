/* Any weighted stacks, as folded stacks or as a flame graph. */
#pragma once

#include "common/base/fields.h"

/* Valid when zeroed. */
typedef struct flame {
    text names;
    ARRAY(struct weighted_stack) stacks;
} flame;

/* Copies what it is given. `root` goes outside the frames and `leaf` inside; either may be null. */
void flame_add(flame *self, const char *root, fields frames, const char *leaf, uint64_t calls,
               uint64_t bytes);
void flame_free(flame *self);

/* A line "outer;inner CALLS" for each distinct stack. */
void flame_print_folded(text *out, flame *self);
/* A graph by calls and one by bytes, with a switch, for the launcher's page. `id` is a word that
 * tells them from the page's other graphs. */
void flame_print_html(text *out, flame *self, const char *id);
