#include "machine/aarch64/flow.h"

#include "common/base/match.h"
#include "support/numbers.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_WITHOUT_SIZE = 4096, LOOK_BACK = 8 * INSTRUCTION_BYTES };

bool instruction_read(const binary *file, uint64_t address, instruction *out) {
    size_t available = 0;
    const uint8_t *bytes = binary_bytes(file, address, &available);
    if (address % sizeof *out || available < sizeof *out)
        return false;
    memcpy(out, bytes, sizeof *out);
    return true;
}

/* `otherwise` is for code without unwind tables. */
static bool frame_is_empty(const binary *file, uint64_t address, bool otherwise) {
    Dwarf_Addr bias = 0;
    Dwarf_CFI *tables = dwfl_module_eh_cfi(file->module, &bias);
    Dwarf_Frame *row = NULL;
    Dwarf_Op *top = NULL;
    size_t count = 0;
    bool empty = otherwise;
    if (tables && dwarf_cfi_addrframe(tables, address, &row) == 0 &&
        dwarf_frame_cfa(row, &top, &count) == 0 && count)
        empty = count == 1 && top->atom == DW_OP_bregx && top->number == STACK && !top->number2;
    free(row);
    return empty;
}

/* Clang before 15 writes no rules for an epilogue, so its code is read instead. */
static bool follows_epilogue(const binary *file, const function_flow *function, uint64_t address) {
    instruction word = 0;
    for (uint64_t before = address - INSTRUCTION_BYTES;
         before >= function->start && address - before <= LOOK_BACK &&
         instruction_read(file, before, &word) && !is_call(word) && !ends_flow(word);
         before -= INSTRUCTION_BYTES) {
        bool adds = (word & 0xFF80001F) == (0x91000000 | STACK);
        bool pops = (word & 0x3BC00000) == 0x28C00000 || (word & 0x3B600C00) == 0x38400400;
        if ((adds || pops) && second_register(word) == STACK)
            return true;
    }
    return false;
}

/* These may run in the frame of the function that branches to them. */
static bool is_piece(const char *name) {
    return any_glob_matches((const char *const[]){"OUTLINED_FUNCTION_*", "e843419", "__erratum_*",
                                                  "__CortexA53843419_*", NULL},
                            name);
}

static bool is_in_linkage_table(const binary *file, uint64_t address) {
    GElf_Shdr table;
    return binary_section(file, ".plt", &table) && address - table.sh_addr < table.sh_size;
}

/* A switch adds an entry of its table to an address, and a computed goto loads one by an index. GCC
 * moves the target of a tail call to x16, whatever its origin. */
static bool may_stay_inside(const binary *file, const function_flow *function, uint64_t address,
                            unsigned target) {
    instruction word = 0;
    for (uint64_t before = address - INSTRUCTION_BYTES;
         before >= function->start && address - before <= LOOK_BACK &&
         instruction_read(file, before, &word);
         before -= INSTRUCTION_BYTES) {
        if (first_register(word) != target)
            continue;
        bool adds = (word & 0xFF000000) == 0x8B000000;
        bool loads_by_index = (word & 0xFFE00C00) == 0xF8600800;
        if (adds || loads_by_index || is_adr(word))
            return true;
        if ((word & 0xFFE0FFE0) == 0xAA0003E0 || (word & 0xFFC00000) == 0xF9400000) /* mov, ldr */
            return false;
    }
    return false;
}

static bool is_tail_call(const binary *file, const function_flow *function, uint64_t address,
                         instruction word) {
    if (is_br(word))
        return !may_stay_inside(file, function, address, second_register(word)) &&
               (frame_is_empty(file, address, false) || follows_epilogue(file, function, address));
    uint64_t target = target_of(word, address);
    if (!(is_b(word) || is_conditional(word)) ||
        (target >= function->start && target < function->end))
        return false;
    const function_symbol *callee = binary_function_at(file, target);
    if (callee && (callee->start != target || callee->is_part))
        return false;
    if (callee && *callee->name)
        return !is_piece(callee->name) || frame_is_empty(file, address, true);
    return is_in_linkage_table(file, target) || frame_is_empty(file, address, true) ||
           follows_epilogue(file, function, address);
}

/* Compilers strip the signature from __builtin_return_address, or else copy x30 while it is new. */
static bool reads_return_address(instruction word, bool *link_has_changed) {
    bool is_store = (word & 0x0A400000) == 0x08000000;
    bool copies = (word & 0xFFFFFFE0) == 0xAA1E03E0 && !*link_has_changed; /* mov xN, x30 */
    *link_has_changed |= is_call(word) || (first_register(word) == LINK && !is_store);
    return copies || word == OP_XPACLRI || (word & 0xFFFFFFE0) == 0xDAC143E0; /* xpaci */
}

static bool is_load_or_store(instruction word) {
    return (word & 0x0A000000) == 0x08000000;
}

/* Knows the integer instructions and the addresses of loads and stores, which is what compilers use
 * such a register for. */
static bool mentions(instruction word, unsigned name) {
    bool first = first_register(word) == name;
    bool second = second_register(word) == name;
    bool third = (word >> 16 & 31) == name;
    if (is_load_or_store(word)) {
        bool is_pair = (word & 0x38000000) == 0x28000000;
        bool is_indexed = (word & 0x3B200C00) == 0x38200800;
        bool moves = !(word & 1 << 26) && (first || (is_pair && (word >> 10 & 31) == name));
        return moves || (second && !is_literal_load(word)) || (is_indexed && third);
    }
    if ((word & 0x1C000000) ==
        0x10000000) /* with a constant, whose bits may fill the second field */
        return first || (second && !is_adr(word) && !is_adrp(word) && (word >> 23 & 7) != 5);
    if ((word & 0x0E000000) == 0x0A000000) /* between registers; CCMP may have a constant */
        return first || second || (third && (word & 0x1FE00800) != 0x1A400800);
    return is_br(word) || is_blr(word) ? second
                                       : is_conditional(word) && !(word & 1 << 30) && first;
}

/* A function saves the trampoline's register before it uses it. Assembly, and the pieces that Clang
 * takes out of several functions, may instead share it with their caller. */
static bool shares_scope_register(const binary *file, const function_flow *function) {
    bool is_used = false;
    instruction word = 0;
    for (uint64_t address = function->start;
         address < function->end && instruction_read(file, address, &word);
         address += INSTRUCTION_BYTES) {
        if (!mentions(word, SCOPE_REGISTER))
            continue;
        bool is_store = is_load_or_store(word) && !(word & 1 << 22);
        if (is_store && second_register(word) == STACK)
            return false;
        is_used = true;
    }
    return is_used;
}

void flow_trace(const binary *file, uint64_t start, uint64_t size, function_flow *out) {
    *out = (function_flow){.start = start,
                           .end = start + size,
                           .entry = start,
                           .tail_calls = out->tail_calls,
                           .exits = out->exits};
    out->exits.count = 0;
    out->tail_calls.count = 0;
    const function_symbol *next = binary_functions_from(file, start + 1);
    if (!size)
        out->end = smaller(next < binary_functions_end(file) ? next->start : UINT64_MAX,
                           start + LONGEST_WITHOUT_SIZE);

    instruction word = 0;
    bool link_has_changed = false;
    for (uint64_t address = start; address < out->end && instruction_read(file, address, &word);
         address += INSTRUCTION_BYTES) {
        if (address == start && (is_bti(word) || signs_return_address(word))) {
            out->entry += INSTRUCTION_BYTES;
            out->signing = is_bti(word) ? 0 : word;
        }
        uint64_t target = is_b(word) || is_conditional(word) ? target_of(word, address) : 0;
        if (target == out->entry)
            out->loop_end = address + INSTRUCTION_BYTES;
        else if (target && (target < start || target >= out->end))
            ARRAY_ADD(out->exits, target);
        out->reads_caller |= reads_return_address(word, &link_has_changed);
        if (is_tail_call(file, out, address, word))
            ARRAY_ADD(out->tail_calls, address);
    }
    out->reads_caller = out->reads_caller || shares_scope_register(file, out);
}

bool flow_is_tail_call(const function_flow *function, uint64_t address) {
    EACH (each, function->tail_calls) {
        if (*each == address)
            return true;
    }
    return false;
}
