#include "shim/stack/straight.h"

#include "shim/process/mappings.h"
#include "shim/process/own/work.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"

#include <unwind.h>

enum { ENTRY_FRAME_BYTES = 64 };

extern void *const initial_stack_pointer __asm__("__libc_stack_end");

uintptr_t stack_top_of_main(void) {
    return (uintptr_t)initial_stack_pointer;
}

static bool is_beginning(uintptr_t return_address, uintptr_t stack_pointer) {
    return address_is_stack_root(return_address) ||
           stack_pointer + ENTRY_FRAME_BYTES - stack_top_of_main() <= 2UL * ENTRY_FRAME_BYTES;
}

typedef struct climb {
    uintptr_t height;
    bool has_begun, has_arrived;
} climb;

static _Unwind_Reason_Code step(struct _Unwind_Context *row, void *argument) {
    climb *self = argument;
    uintptr_t height = _Unwind_GetCFA(row);
    self->has_begun |= height == self->height;
    if (!self->has_begun) /* still on the shim's stack */
        return _URC_NO_REASON;
    if (height < self->height || !address_is_readable(height))
        return _URC_END_OF_STACK;
    self->height = height;
    self->has_arrived = is_beginning(_Unwind_GetIP(row), height);
    return self->has_arrived ? _URC_END_OF_STACK : _URC_NO_REASON;
}

typedef enum shape { STRAIGHT, BENT, TOO_COMPLEX } shape;

static shape shape_from(registers at) {
    while (at.address && !is_beginning(at.address, at.stack)) {
        frame_rule rule = frame_rule_for(at.address);
        if (!frame_step_up(rule, &at, UINTPTR_MAX))
            return rule.kind <= FRAME_BY_BASE || rule.kind == FRAME_LAST ||
                           rule.kind == FRAME_UNKNOWN
                       ? BENT
                       : TOO_COMPLEX;
    }
    return at.address ? STRAIGHT : BENT;
}

/* The full unwinder comes second, since it would follow a false frame into unmapped memory. */
bool stack_is_straight(void) {
    shape found = shape_from(own_thread_stacks.left_at);
    climb self = {.height = own_thread_stacks.left_at.stack, .has_arrived = found == STRAIGHT};
    if (found == TOO_COMPLEX)
        _Unwind_Backtrace(step, &self);
    return self.has_arrived;
}

bool stack_is_straight_from(registers at) {
    return shape_from(at) == STRAIGHT;
}
