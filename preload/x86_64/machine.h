/* What the rest of the shim needs to know about the processor. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/user.h>
#include <ucontext.h>

enum { RED_ZONE = 128, STUB_HEADER_BYTES = 32, MACHINE_REACH = INT32_MAX };

typedef struct registers {
    uintptr_t address, stack, base; /* `address` is one past an instruction that is running */
} registers;

/* `base` is what __builtin_frame_address(0) gave in the function that was called. */
static inline registers registers_of_caller(const uintptr_t *base) {
    return (registers){base[1], (uintptr_t)(base + 2), base[0]};
}

static inline registers registers_at_signal(const ucontext_t *context) {
    const greg_t *saved = context->uc_mcontext.gregs;
    return (registers){(uintptr_t)saved[REG_RIP] + 1, (uintptr_t)saved[REG_RSP],
                       (uintptr_t)saved[REG_RBP]};
}

static inline bool fault_was_write(const ucontext_t *context) {
    return context->uc_mcontext.gregs[REG_ERR] & 2;
}

typedef struct stopped_registers {
    struct user_regs_struct general;
    struct user_fpregs_struct vector;
} stopped_registers;

static inline uintptr_t stopped_stack_pointer(const stopped_registers *thread) {
    return thread->general.rsp;
}

/* Whether the call before this address goes through the second slot of a C++ object's virtual
 * table, which is its deleting destructor. */
static inline bool follows_virtual_delete(uintptr_t return_address) {
    return memcmp((const char *)return_address - 3, "\xFF\x50\x08", 3) == 0;
}

/* In trampoline.S. */
extern const char trampoline[] __attribute__((visibility("hidden")));
extern const char trampoline_return[] __attribute__((visibility("hidden")));
void call_on_stack(void (*work)(void *argument), void *argument, void *top);
/* Keeps the vector and x87 registers. machine_prepare must have run. */
void call_keeping_vectors(void (*work)(void *argument), void *argument);

/* In direct.c. Finds the calls and jumps in some code that go through one of the pointers in a
 * table, and makes them direct, if the system allows that. The pointers must not change
 * afterwards. */
void machine_make_direct(char *code, const char *code_end, const void *table, size_t table_size);

/* What an aligned function's first word would be if it began by jumping to `target`; unchanged if
 * that is out of reach. The old word may be stored again while other threads run the code. */
uint64_t machine_word_jumping_to(const uint64_t *function, const void *target);
bool machine_store_code(uint64_t *place, uint64_t word);

/* In patch.c. */
struct planned_site;
void machine_prepare(void);
/* Writes STUB_HEADER_BYTES that lead to the trampoline with `site`, and then the planned code. */
void patch_write_stub(char *stub, const void *site, const struct planned_site *plan,
                      uintptr_t bias);
/* Whether the code in memory is what the plan was made for. */
bool patch_fits(const struct planned_site *plan, uintptr_t bias);
void patch_apply(const struct planned_site *plan, uintptr_t bias, const char *stub);
