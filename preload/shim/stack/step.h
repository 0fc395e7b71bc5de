/* The step from a frame to its caller's. */
#pragma once

#include "shim/stack/readable.h"
#include "shim/stack/unwind.h"

static inline bool copy_read(const stack_copy *copy, uintptr_t place, uintptr_t *word) {
    if (place >= copy->start && place - copy->start + sizeof *word <= copy->size)
        memcpy(word, copy->bytes + (place - copy->start), sizeof *word);
    else if (place >= copy->unchanged_from && stack_is_readable(place))
        *word = *(const uintptr_t *)place;
    else
        return false;
    return true;
}

/* Under a rule of kind FRAME_BY_STACK or FRAME_BY_BASE, on the stack itself if `copy` is null.
 * Returns false, and leaves `at` alone, if the frame cannot be read. */
static ALWAYS_INLINE bool frame_step(frame_rule rule, registers *at, const stack_copy *copy) {
    uintptr_t top = frame_top(rule, *at);
    if (!copy) {
        if (UNLIKELY(!stack_is_readable(frame_return_place(rule, top))))
            return false;
        *at = frame_caller(rule, *at, top);
        return true;
    }
    /* An epilogue has taken the frame pointer back if its place is below the stack pointer. */
    registers caller = {.stack = top, .base = at->base};
    uintptr_t base_place = frame_base_place(rule, top);
    if (!copy_read(copy, frame_return_place(rule, top), &caller.address) ||
        (base_place >= at->stack && !copy_read(copy, base_place, &caller.base)))
        return false;
    caller.address = plain_return_address(caller.address);
    *at = caller;
    return true;
}

/* The same under any rule, on the stack itself, to a caller that is further up it and not beyond
 * `highest`. */
static ALWAYS_INLINE bool frame_step_up(frame_rule rule, registers *at, uintptr_t highest) {
    return rule.kind <= FRAME_BY_BASE && frame_top(rule, *at) > at->stack &&
           frame_top(rule, *at) <= highest && frame_step(rule, at, NULL);
}

/* Like frame_step, for a frame of kind FRAME_SIGNAL. */
static inline bool frame_step_past_signal(registers *at, const stack_copy *copy) {
    static const stack_copy whole_stack;
    registers places = frame_signal_places(at->stack);
    registers found;
    copy = copy ? copy : &whole_stack;
    if (!copy_read(copy, places.address, &found.address) ||
        !copy_read(copy, places.stack, &found.stack) || !copy_read(copy, places.base, &found.base))
        return false;
    found.address++;
    *at = unwind_outside_stubs(found);
    return true;
}
