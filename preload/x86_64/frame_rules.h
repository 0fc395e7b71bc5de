/* How to get from a frame to its caller's: the unwind table's entry, reduced to a few bits. */
#pragma once

#include "x86_64/machine.h"

#include <stdatomic.h>
#include <stdbool.h>

typedef enum frame_kind {
    FRAME_BY_STACK, /* the frame's top is at a distance from rsp */
    FRAME_BY_BASE,  /* or from rbp */
    FRAME_TRAMPOLINE,
    FRAME_LAST,
    FRAME_COMPLEX, /* a signal frame, or anything else that needs the full unwinder */
    FRAME_UNKNOWN
} frame_kind;

typedef union frame_rule {
    uint64_t word;
    struct {
        uint64_t words_to_top : 19, words_to_saved_base : 8, kind : 3, hidden : 1, tag : 33;
    };
} frame_rule;

enum { FRAME_RULE_BITS = 15 };

extern _Atomic uint64_t frame_rules[1 << FRAME_RULE_BITS] __attribute__((visibility("hidden")));

frame_rule frame_rule_derive(uintptr_t return_address);
/* To be called when code has been unloaded. */
void frame_rules_forget(void);

static inline frame_rule frame_rule_for(uintptr_t return_address) {
    uint64_t tag = return_address >> FRAME_RULE_BITS;
    _Atomic uint64_t *place = &frame_rules[(return_address ^ tag) % (1 << FRAME_RULE_BITS)];
    frame_rule rule = {atomic_load_explicit(place, memory_order_relaxed)};
    if (__builtin_expect(rule.tag != tag || !tag, 0)) {
        rule = frame_rule_derive(return_address);
        rule.tag = tag;
        atomic_store_explicit(place, rule.word, memory_order_relaxed);
    }
    return rule;
}

static inline uintptr_t frame_top(frame_rule rule, registers at) {
    return (rule.kind == FRAME_BY_BASE ? at.base : at.stack) +
           (uintptr_t)rule.words_to_top * sizeof(uintptr_t);
}

static inline registers frame_caller(frame_rule rule, registers at, uintptr_t top) {
    const uintptr_t *words = (const uintptr_t *)top;
    return (registers){words[-1], top,
                       rule.words_to_saved_base ? *(words - rule.words_to_saved_base) : at.base};
}
