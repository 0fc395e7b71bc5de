#pragma once

#include "shim/stack/unwind.h"

/* How many frames lead up to and include the one that holds `position`, an address on the stack; or
 * 0 if that cannot be told. `known` is the depth of the trace that unwind has just made from
 * there, so that no frame is read that it has not read. `copy` may be null. */
uint32_t stack_depth_of(uintptr_t position, registers from, const stack_copy *copy, uint32_t known);
