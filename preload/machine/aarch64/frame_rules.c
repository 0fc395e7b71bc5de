#define TABLE_COLUMNS 98

#include "machine/machine.h"

#include "machine/aarch64/instruction.h"
#include "machine/table_reader.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BASE = FRAME_POINTER_COLUMN, WORD = 8 };

/* A return address that is still in its register, as when a signal interrupts a leaf, is for the
 * full unwinder. */
static frame_rule reduce(const table_row *row) {
    if (row->return_column == LINK && row->how[LINK] >= FIRST_UNDEFINED)
        return (frame_rule){.kind = FRAME_LAST};
    /* Saved above the frame's top: glibc 2.36's table for lazy binding leaves out what the PLT
     * pushed, and would lead to a caller that is not there. */
    if (row->how[LINK] == SAVED_AT_OFFSET && row->offsets[LINK] >= 0)
        return (frame_rule){.kind = FRAME_UNKNOWN};
    frame_rule rule = {.kind = row->top_register == BASE ? FRAME_BY_BASE : FRAME_BY_STACK,
                       .pairs_to_top = (uint64_t)row->top_offset / STACK_ALIGNMENT,
                       .words_to_return = (uint64_t)-row->offsets[LINK] / WORD,
                       .saves_base = row->how[BASE] == SAVED_AT_OFFSET};
    bool fits = (long)rule.pairs_to_top * STACK_ALIGNMENT == row->top_offset &&
                (long)rule.words_to_return * WORD == -row->offsets[LINK] &&
                (!rule.saves_base || row->offsets[BASE] == row->offsets[LINK] - WORD);
    bool plain = (row->top_register == BASE || row->top_register == STACK) &&
                 row->return_column == LINK && row->how[LINK] == SAVED_AT_OFFSET &&
                 row->how[BASE] <= SAVED_AT_OFFSET && row->how[STACK] == NOT_SAVED;
    return fits && plain ? rule : (frame_rule){.kind = FRAME_COMPLEX};
}

/* The kernel's way back from a handler has no table; libgcc knows it by its code. The address may
 * be any number, so the kernel reads it first, as a signal mask for an operation that it rejects.
 */
static bool returns_from_signal(uintptr_t address) {
    static const instruction code[] = {OP_MOVE_SIGRETURN, OP_SVC};
    int saved = errno;
    syscall(SYS_rt_sigprocmask, -1, address, NULL, sizeof code);
    bool readable = address && errno == EINVAL;
    errno = saved;
    return readable && memcmp((const void *)address, code, sizeof code) == 0;
}

/* Notes what an LDP from the stack restores. Offsets count from the stack pointer for now. */
static void follow_pair(instruction word, bool pops, table_row *row) {
    long distance = signed_field(word, 15, 7) * WORD;
    const unsigned pair[] = {first_register(word), word >> 10 & 31};
    for (long index = 0; index < 2; index++) {
        row->how[pair[index]] = SAVED_AT_OFFSET;
        row->offsets[pair[index]] = row->top_offset + (pops ? 0 : distance) + index * WORD;
    }
    row->top_offset += pops ? distance : 0;
}

/* The vDSO has no table, but little lies between its system calls and its returns. */
static bool read_way_out(const instruction *next, table_row *row) {
    enum { LONGEST_WAY = 32 };
    *row = (table_row){.top_register = STACK, .return_column = LINK};
    for (int left = LONGEST_WAY; left && (uintptr_t)next % SMALLEST_PAGE; left--) {
        instruction word = *next;
        if (word == OP_RET) {
            row->offsets[BASE] -= row->top_offset;
            row->offsets[LINK] -= row->top_offset;
            return true;
        }
        if ((word & 0xFFC003E0) == 0xA8C003E0 || (word & 0xFFC003E0) == 0xA94003E0)
            follow_pair(word, !(word & 1 << 24), row);
        else if ((word & 0xFFC003FF) == 0x910003FF) /* add sp, sp, #... */
            row->top_offset += word >> 10 & 0xFFF;
        else if (!is_b(word) && !is_conditional(word) &&
                 (is_call(word) || ends_flow(word) || first_register(word) == LINK ||
                  first_register(word) == BASE))
            return false;
        next = is_b(word) ? (const instruction *)target_of(word, (uintptr_t)next) : next + 1;
    }
    return false;
}

static frame_rule reduce_with_stub(table_row *row) {
    if (row->top_register == STACK) {
        row->top_offset += SYSCALL_STUB_FRAME;
        if (row->how[LINK] == NOT_SAVED) {
            row->how[LINK] = SAVED_AT_OFFSET;
            row->offsets[LINK] = WORD - row->top_offset;
        }
    }
    return reduce(row);
}

frame_rule machine_frame_rule(uintptr_t return_address) {
    table_bases bases;
    table_row row;
    bool has_stub = return_address % INSTRUCTION_BYTES == IN_SYSCALL_STUB;
    if (!find_entry(return_address - 1, &bases)) {
        if (has_stub &&
            read_way_out((const instruction *)(return_address - IN_SYSCALL_STUB) + 1, &row))
            return reduce_with_stub(&row);
        if (returns_from_signal(return_address))
            return (frame_rule){.kind = FRAME_COMPLEX};
        /* makecontext and its like plant a function's first address where no call was made. */
        bool planted = find_entry(return_address, &bases) != NULL;
        return (frame_rule){.kind = planted ? FRAME_LAST : FRAME_UNKNOWN, .hidden = planted};
    }
    if (!find_row(return_address - 1, &row))
        return (frame_rule){.kind = FRAME_COMPLEX};
    /* A function that calls must have saved its own return address. If its table does not say so,
     * that is incomplete, or the function merely lies before a planted address. */
    if (row.how[LINK] == NOT_SAVED && row.return_column == LINK &&
        return_address % INSTRUCTION_BYTES == 0 && !returns_from_signal(return_address))
        return is_call(((const instruction *)return_address)[-1])
                   ? (frame_rule){.kind = FRAME_UNKNOWN}
                   : (frame_rule){.kind = FRAME_LAST, .hidden = true};
    return has_stub ? reduce_with_stub(&row) : reduce(&row);
}

registers frame_past_leaf(registers at, uintptr_t link) {
    table_bases bases;
    table_row row;
    if (!find_entry(at.address - 1, &bases) || !find_row(at.address - 1, &row) ||
        row.return_column != LINK || row.how[LINK] != NOT_SAVED || row.how[BASE] != NOT_SAVED ||
        row.top_register != STACK)
        return at;
    return (registers){plain_return_address(link), at.stack + (uintptr_t)row.top_offset, at.base};
}
