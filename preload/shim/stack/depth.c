#include "shim/stack/depth.h"

#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"

uint32_t stack_depth_of(uintptr_t position, registers from, const stack_copy *copy,
                        uint32_t known) {
    bool is_leaf = copy && copy->leaf_caller.address != from.address;
    registers at = is_leaf ? copy->leaf_caller : from;
    for (uint32_t depth = is_leaf; at.address && at.stack <= position;) {
        frame_rule rule = frame_rule_for(at.address);
        depth += !rule.hidden;
        if (rule.kind > FRAME_BY_BASE || depth >= known)
            break;
        uintptr_t top = frame_top(rule, at);
        if (top > position)
            return depth;
        if (top <= at.stack || !frame_step(rule, &at, copy))
            break;
    }
    return 0;
}
