/* The few A64 instructions that patching must know: those that refer to their own address, and
 * those that a function must begin with. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef uint32_t instruction;

enum {
    INSTRUCTION_BYTES = sizeof(instruction),
    SCRATCH = 16,
    SCOPE_REGISTER = 19,
    LINK = 30,
    STACK = 31
};

/* Added to the address of an SVC, for a stack walk that starts there with the stub's frame pushed.
 * Its second word is the link register. */
enum { IN_SYSCALL_STUB = 2, SYSCALL_STUB_FRAME = 32 };

#define OP_B 0x14000000U
#define OP_ADRP 0x90000000U
#define OP_RET 0xD65F03C0U
#define OP_SVC 0xD4000001U
#define OP_MOVE_SIGRETURN 0xD2801168U /* mov x8, #139 */
#define OP_NOP 0xD503201FU
#define OP_XPACLRI 0xD50320FFU
#define OP_PACIASP 0xD503233FU
#define OP_PACIBSP 0xD503237FU
#define PAC_TO_AUT 0x80U /* added to either of those two, gives its inverse */

static inline int64_t signed_field(instruction word, unsigned lowest, unsigned width) {
    return (int64_t)((uint64_t)word << (64 - lowest - width)) >> (64 - width);
}

static inline unsigned first_register(instruction word) {
    return word & 31;
}
static inline unsigned second_register(instruction word) {
    return word >> 5 & 31;
}

static inline bool is_b(instruction word) {
    return (word & 0xFC000000) == OP_B;
}
static inline bool is_bl(instruction word) {
    return (word & 0xFC000000) == 0x94000000;
}
static inline bool is_tbz(instruction word) { /* or TBNZ */
    return (word & 0x7E000000) == 0x36000000;
}
static inline bool is_conditional(instruction word) { /* B.cond, CBZ, CBNZ, TBZ, TBNZ */
    return (word & 0xFF000000) == 0x54000000 || (word & 0x7E000000) == 0x34000000 || is_tbz(word);
}
/* These two include the forms that authenticate the target. */
static inline bool is_br(instruction word) {
    return (word & 0xFEFFF000) == 0xD61F0000;
}
static inline bool is_blr(instruction word) {
    return (word & 0xFEFFF000) == 0xD63F0000;
}
static inline bool is_call(instruction word) {
    return is_bl(word) || is_blr(word);
}
static inline bool ends_flow(instruction word) {
    return is_b(word) || is_br(word) || (word & 0xFFFFF000) == 0xD65F0000;
}
static inline bool is_adr(instruction word) {
    return (word & 0x9F000000) == 0x10000000;
}
static inline bool is_adrp(instruction word) {
    return (word & 0x9F000000) == OP_ADRP;
}
static inline bool is_literal_load(instruction word) {
    return (word & 0x3B000000) == 0x18000000;
}
static inline bool is_bti(instruction word) {
    return (word & 0xFFFFFF3F) == 0xD503241F;
}
static inline bool signs_return_address(instruction word) {
    return word == OP_PACIASP || word == OP_PACIBSP;
}

/* Where a B, BL, conditional branch, ADR, ADRP or literal load at `address` points. */
static inline uint64_t target_of(instruction word, uint64_t address) {
    if (is_adr(word) || is_adrp(word)) {
        uint64_t distance = (uint64_t)signed_field(word, 5, 19) << 2 | (word >> 29 & 3);
        return is_adr(word) ? address + distance : ((address >> 12) + distance) << 12;
    }
    int64_t distance = is_b(word) || is_bl(word) ? signed_field(word, 0, 26)
                                                 : signed_field(word, 5, is_tbz(word) ? 14 : 19);
    return address + (uint64_t)distance * INSTRUCTION_BYTES;
}

/* A branch or an ADRP at `address`, changed to point to a target within its reach. */
static inline instruction aimed_at(instruction word, uint64_t address, uint64_t target) {
    if (is_adrp(word)) {
        uint32_t pages = (uint32_t)((target >> 12) - (address >> 12));
        return OP_ADRP | (pages & 3) << 29 | (pages >> 2 & 0x7FFFF) << 5 | first_register(word);
    }
    uint32_t distance = (uint32_t)((target - address) / INSTRUCTION_BYTES);
    uint32_t field = is_tbz(word) ? 0x3FFF << 5 : is_conditional(word) ? 0x7FFFF << 5 : 0x3FFFFFF;
    return (word & ~field) | ((is_conditional(word) ? distance << 5 : distance) & field);
}
