/* For machine/machine.h, which describes all of this. */
#pragma once

#include "machine/x86_64/patch.h"

#include <string.h>

#define RETURN_ADDRESS_IS_IN_A_REGISTER 0
#define LOADER_LOSES_VECTORS 1
#define SYSCALLS_CAN_BE_TRAPPED 1
#define THIS_FRAME ((const uintptr_t *)__builtin_frame_address(0))

enum { LARGEST_PAGE = 4096, RED_ZONE = 128, STUB_HEADER_BYTES = 32, MACHINE_REACH = INT32_MAX };
enum { FRAME_POINTER_COLUMN = 6 };
enum { SAMPLED_REGISTERS = 0x1C0, SAMPLED_REGISTER_COUNT = 3 }; /* rbp, rsp and rip */

typedef union frame_rule {
    uint64_t word;
    struct {
        uint64_t words_to_top : 19, words_to_saved_base : 8, kind : 3, hidden : 1, tag : 33;
    };
} frame_rule;

static inline uintptr_t plain_return_address(uintptr_t saved) {
    return saved;
}

static inline registers registers_of_caller(const uintptr_t *base) {
    return (registers){base[1], (uintptr_t)(base + 2), base[0]};
}

static inline registers registers_at_signal(const ucontext_t *context) {
    const greg_t *saved = context->uc_mcontext.gregs;
    return (registers){(uintptr_t)saved[REG_RIP] + 1, (uintptr_t)saved[REG_RSP],
                       (uintptr_t)saved[REG_RBP]};
}

static inline void registers_put_at_signal(ucontext_t *context, registers at) {
    context->uc_mcontext.gregs[REG_RIP] = (greg_t)at.address - 1;
    context->uc_mcontext.gregs[REG_RSP] = (greg_t)at.stack;
}

static inline registers registers_in_sample(const uint64_t *values) {
    return (registers){values[2] + 1, values[1], values[0]};
}

static inline registers caller_in_sample(const uint64_t *values) {
    return registers_in_sample(values);
}

static inline registers frame_signal_places(uintptr_t stack_pointer) {
    const greg_t *saved = ((const ucontext_t *)stack_pointer)->uc_mcontext.gregs;
    return (registers){(uintptr_t)&saved[REG_RIP], (uintptr_t)&saved[REG_RSP],
                       (uintptr_t)&saved[REG_RBP]};
}

static inline bool fault_was_write(const ucontext_t *context) {
    return context->uc_mcontext.gregs[REG_ERR] & 2;
}

static inline bool follows_virtual_delete(uintptr_t return_address) {
    return memcmp((const char *)return_address - 3, "\xFF\x50\x08", 3) == 0;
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

static inline uintptr_t frame_return_place(frame_rule rule, uintptr_t top) {
    (void)rule;
    return top - sizeof top;
}

static inline uintptr_t frame_base_place(frame_rule rule, uintptr_t top) {
    return rule.words_to_saved_base ? top - (uintptr_t)rule.words_to_saved_base * sizeof top : 0;
}
