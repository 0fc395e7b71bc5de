/* For machine/machine.h, which describes all of this. */
#pragma once

#include "machine/aarch64/patch.h"

#include <string.h>

#define RETURN_ADDRESS_IS_IN_A_REGISTER 1
#define LOADER_LOSES_VECTORS 0
#define SYSCALLS_CAN_BE_TRAPPED 0

/* A function's frame record may be anywhere in its frame, so it does not tell where that ends. */
#define THIS_FRAME                                                                                 \
    ((const uintptr_t[]){*(const uintptr_t *)__builtin_frame_address(0),                           \
                         (uintptr_t)__builtin_return_address(0),                                   \
                         (uintptr_t)__builtin_dwarf_cfa()})

#define PROCESSOR_SUPPORT_CODE                                                                     \
    "call_weak_fn", "__aarch64_*", "init_have_lse_atomics", "__init_cpu_features*", "*_veneer",    \
        "e843419*", "__CortexA53843419_*", "OUTLINED_FUNCTION_*",

enum {
    LARGEST_PAGE = 64 << 10,
    RED_ZONE = 0,
    STUB_HEADER_BYTES = 48,
    MACHINE_REACH = 1 << 27,
    STACK_ALIGNMENT = 16,
    FRAME_POINTER_COLUMN = 29
};

#define SAMPLED_REGISTERS (0xFULL << 29) /* x29, x30, sp and pc */
enum { SAMPLED_REGISTER_COUNT = 4 };

/* A saved frame pointer is in the word below the return address. */
typedef union frame_rule {
    uint64_t word;
    struct {
        uint64_t pairs_to_top : 13, words_to_return : 13, saves_base : 1, kind : 3, hidden : 1,
            tag : 33;
    };
} frame_rule;

/* XPACLRI, by the name under which processors without pointer authentication ignore it. */
static inline uintptr_t plain_return_address(uintptr_t saved) {
    register uintptr_t link __asm__("x30") = saved;
    __asm__("hint 7" : "+r"(link));
    return link;
}

static inline registers registers_of_caller(const uintptr_t *called) {
    return (registers){plain_return_address(called[1]), called[2], called[0]};
}

static inline registers registers_at_signal(const ucontext_t *context) {
    const mcontext_t *saved = &context->uc_mcontext;
    return (registers){saved->pc + 1, saved->sp, saved->regs[29]};
}

static inline void registers_put_at_signal(ucontext_t *context, registers at) {
    context->uc_mcontext.pc = at.address - 1;
    context->uc_mcontext.sp = at.stack;
}

/* The kernel adds records to the context, each under a tag and a size. One has the syndrome. */
static inline bool fault_was_write(const ucontext_t *context) {
    enum { SYNDROME_TAG = 0x45535201, WRITE_NOT_READ = 1 << 6, CACHE_MAINTENANCE = 1 << 8 };
    struct {
        uint32_t tag, size;
        uint64_t syndrome;
    } each = {0};
    const unsigned char *records = context->uc_mcontext.__reserved;
    for (size_t offset = 0; offset + sizeof each <= sizeof context->uc_mcontext.__reserved;
         offset += each.size) {
        memcpy(&each, records + offset, sizeof each);
        if (each.tag == SYNDROME_TAG)
            return (each.syndrome & (WRITE_NOT_READ | CACHE_MAINTENANCE)) == WRITE_NOT_READ;
        if (!each.size)
            break;
    }
    return false;
}

/* ldr xN, [xM, #8]; perhaps a few others; blr xN */
static inline bool follows_virtual_delete(uintptr_t return_address) {
    const uint32_t *call = (const uint32_t *)return_address - 1;
    if (return_address % sizeof *call || (*call & 0xFFFFFC1F) != 0xD63F0000)
        return false;
    uint32_t target = *call >> 5 & 31;
    for (const uint32_t *before = call - 1; before >= call - 4; before--)
        if ((*before & 31) == target)
            return (*before & 0xFFFFFC00) == 0xF9400400;
    return false;
}

/* The caller's registers if an interrupted function has its return address in `link`; else `at`. */
registers frame_past_leaf(registers at, uintptr_t link);

static inline registers registers_in_sample(const uint64_t *values) {
    return (registers){values[3] + 1, values[2], values[0]};
}

static inline registers caller_in_sample(const uint64_t *values) {
    return frame_past_leaf(registers_in_sample(values), values[1]);
}

/* No frame is of that kind, since an interrupted function may have its caller in a register. */
static inline registers frame_signal_places(uintptr_t stack_pointer) {
    (void)stack_pointer;
    return (registers){0};
}

static inline uintptr_t frame_top(frame_rule rule, registers at) {
    return (rule.kind == FRAME_BY_BASE ? at.base : at.stack) +
           (uintptr_t)rule.pairs_to_top * STACK_ALIGNMENT;
}

static inline registers frame_caller(frame_rule rule, registers at, uintptr_t top) {
    const uintptr_t *saved = (const uintptr_t *)top - rule.words_to_return;
    return (registers){plain_return_address(*saved), top, rule.saves_base ? saved[-1] : at.base};
}

static inline uintptr_t frame_return_place(frame_rule rule, uintptr_t top) {
    return top - (uintptr_t)rule.words_to_return * sizeof top;
}

static inline uintptr_t frame_base_place(frame_rule rule, uintptr_t top) {
    return rule.saves_base ? frame_return_place(rule, top) - sizeof top : 0;
}
