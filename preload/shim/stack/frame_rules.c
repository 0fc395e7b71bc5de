#include "shim/stack/frame_rules.h"

#include "shim/process/symbols/objects.h"
#include "support/numbers.h"

extern const char roots_start[] __asm__("__start_stack_roots")
    __attribute__((visibility("hidden")));
extern const char roots_end[] __asm__("__stop_stack_roots") __attribute__((visibility("hidden")));

_Atomic uint64_t frame_rules[1 << FRAME_RULE_BITS];
static atomic_bool any_derived; /* else the cache's pages have never been touched */

bool address_is_stack_root(uintptr_t return_address) {
    return return_address > (uintptr_t)roots_start && return_address <= (uintptr_t)roots_end;
}

frame_rule frame_rule_derive(uintptr_t return_address) {
    any_derived = true;
    if (return_address == (uintptr_t)trampoline_return)
        return (frame_rule){.kind = FRAME_TRAMPOLINE, .hidden = true};
    if (address_is_stack_root(return_address))
        return (frame_rule){.kind = FRAME_LAST, .hidden = true};
    frame_rule rule = machine_frame_rule(return_address);
    rule.hidden |= address_is_in_shim(return_address);
    return rule;
}

void frame_rules_forget(void) {
    if (!any_derived)
        return;
    for (size_t index = 0; index < COUNT_OF(frame_rules); index++)
        if (atomic_load_explicit(&frame_rules[index], memory_order_relaxed))
            atomic_store_explicit(&frame_rules[index], 0, memory_order_relaxed);
}
