/* A stack as lines of text. */
#pragma once

#include "common/base/fields.h"

typedef struct stack_style {
    bool full; /* one line for every frame */
    bool colour;
    size_t depth; /* as for frames_culprit */
    size_t reach; /* likewise, where the hot path seems to end. The text stops soon after. */
} stack_style;

void stack_print(text *out, fields frames, stack_style style);
