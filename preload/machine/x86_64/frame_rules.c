#define TABLE_COLUMNS 18

#include "machine/machine.h"
#include "machine/table_reader.h"

enum { RBP = FRAME_POINTER_COLUMN, RSP = 7, RETURN_ADDRESS = 16, WORD = 8 };

static frame_rule reduce(const table_row *row) {
    if (row->how[RETURN_ADDRESS] >= FIRST_UNDEFINED || row->how[RETURN_ADDRESS] == NOT_SAVED)
        return (frame_rule){.kind = FRAME_LAST};
    frame_rule rule = {.kind = row->top_register == RBP ? FRAME_BY_BASE : FRAME_BY_STACK,
                       .words_to_top = (uint64_t)row->top_offset / WORD};
    long base_offset = row->how[RBP] == SAVED_AT_OFFSET ? row->offsets[RBP] : 0;
    rule.words_to_saved_base = (uint64_t)-base_offset / WORD;
    bool fits = (long)rule.words_to_top * WORD == row->top_offset &&
                (long)rule.words_to_saved_base * WORD == -base_offset;
    bool plain = (row->top_register == RBP || row->top_register == RSP) &&
                 row->how[RBP] <= SAVED_AT_OFFSET && row->how[RSP] == NOT_SAVED &&
                 row->how[RETURN_ADDRESS] == SAVED_AT_OFFSET &&
                 row->offsets[RETURN_ADDRESS] == -WORD;
    return fits && plain ? rule : (frame_rule){.kind = FRAME_COMPLEX};
}

/* A fibre returns to code that drops its stack with "mov %rbx, %rsp". glibc's table for that code
 * claims a caller. */
static bool ends_fibre(const char *function) {
    function += memcmp(function, "\xF3\x0F\x1E\xFA", 4) == 0 ? 4 : 0; /* endbr64 */
    return memcmp(function, "\x48\x89\xDC", 3) == 0;
}

/* "mov $15, %rax; syscall", where a function begins one byte before. */
static bool returns_from_signal(uintptr_t address, const char *function) {
    return address == (uintptr_t)function + 1 &&
           memcmp(function + 1, "\x48\xC7\xC0\x0F\0\0\0\x0F\x05", 9) == 0;
}

frame_rule machine_frame_rule(uintptr_t return_address) {
    table_bases bases;
    table_row row;
    frame_rule rule = {.kind = FRAME_COMPLEX};
    if (!find_entry(return_address - 1, &bases)) {
        /* makecontext and its like plant a function's first address where no call was made. */
        bool planted = find_entry(return_address, &bases) != NULL;
        rule = (frame_rule){.kind = planted ? FRAME_LAST : FRAME_UNKNOWN, .hidden = planted};
    } else if (returns_from_signal(return_address, bases.function)) {
        rule = (frame_rule){.kind = FRAME_SIGNAL};
    } else if (ends_fibre(bases.function)) {
        rule = (frame_rule){.kind = FRAME_LAST, .hidden = true};
    } else if (find_row(return_address - 1, &row)) {
        rule = reduce(&row);
    }
    return rule;
}
