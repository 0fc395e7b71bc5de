/* What a system call's name and arguments say about it. */
#pragma once

#include "common/base/text.h"

bool call_may_be_wait(const char *name);
/* The argument that says most, in words. Adds nothing for a call that has none. Any argument may be
 * invalid. */
void arguments_describe(text *out, const char *name, const uintptr_t arguments[6]);
