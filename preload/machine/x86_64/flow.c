#include "machine/x86_64/flow.h"

#include "machine/planner.h"
#include "machine/x86_64/flow_side_entries.h"
#include "support/numbers.h"

#include <dwarf.h>
#include <stdlib.h>

enum {
    LONGEST_WITHOUT_SIZE = 4096,
    LONGEST_COLD_PATH = 512,
    RBP = 6,
    RSP = 7,
    LOAD = 0x8B,
    PUSH_RBX = 0x53
};

static void add_address(address_list *list, uint64_t address) {
    ARRAY_ADD(*list, address);
}

static bool is_inside(const function_flow *function, uint64_t address) {
    return address >= function->start && address < function->end;
}

/* Where the return address is, for a run of instructions. */
typedef struct frame_row {
    Dwarf_Addr start, end;
    bool is_known;
    uint64_t base; /* a register, or 0 if it takes more than an offset */
    int64_t offset;
} frame_row;

static frame_row row_at(const binary *file, uint64_t address) {
    Dwarf_Addr bias = 0;
    Dwarf_CFI *tables = dwfl_module_eh_cfi(file->module, &bias);
    Dwarf_Frame *frame = NULL;
    Dwarf_Op *top = NULL;
    size_t count = 0;
    frame_row row = {0};
    row.is_known = tables && dwarf_cfi_addrframe(tables, address, &frame) == 0 &&
                   dwarf_frame_cfa(frame, &top, &count) == 0;
    if (row.is_known)
        dwarf_frame_info(frame, &row.start, &row.end, NULL);
    if (row.is_known && count == 1 && top->atom == DW_OP_bregx) {
        row.base = top->number;
        row.offset = (int64_t)(top->number2 - sizeof(uint64_t));
    }
    free(frame);
    return row;
}

/* Whether only the return address is on the stack. `otherwise` is for code without unwind
 * tables. */
static bool frame_is_empty(const binary *file, uint64_t address, bool otherwise) {
    frame_row row = row_at(file, address);
    return row.is_known ? row.base == RSP && !row.offset : otherwise;
}

/* What __builtin_return_address(0) becomes. `row` is the last one that was looked up. */
static bool loads_return_address(const binary *file, const instruction *in, frame_row *row) {
    const ZydisDecodedInstruction *decoded = &in->decoded;
    bool loads = decoded->mnemonic == ZYDIS_MNEMONIC_PUSH ||
                 (decoded->mnemonic == ZYDIS_MNEMONIC_MOV && decoded->opcode == LOAD);
    if (!loads || !(decoded->attributes & ZYDIS_ATTRIB_HAS_MODRM) || decoded->raw.modrm.mod == 3 ||
        decoded->raw.rex.B || decoded->raw.rex.X)
        return false;
    bool from_stack = decoded->attributes & ZYDIS_ATTRIB_HAS_SIB &&
                      decoded->raw.sib.base == STACK_REGISTER &&
                      decoded->raw.sib.index == STACK_REGISTER; /* which means no index */
    bool from_base = decoded->raw.modrm.mod && decoded->raw.modrm.rm == BASE_REGISTER &&
                     decoded->raw.disp.value == sizeof(uint64_t);
    if (!from_stack && !from_base)
        return false;
    if (in->address < row->start || in->address >= row->end)
        *row = row_at(file, in->address);
    return row->base == (from_stack ? RSP : RBP) && row->offset == decoded->raw.disp.value;
}

/* Compilers push rbx before they use it. Assembly may pass values in it, in either direction. */
static bool shares_rbx(const binary *file, const function_flow *function) {
    for (instruction in = {.end = function->start};
         in.end < function->end && instruction_read(file, in.end, &in);)
        if (!in.is_padding && instruction_uses_rbx(&in))
            return true;
    return false;
}

/* The compiler lists the rare cases that it has moved out of a function right after it. */
static bool may_be_own_part(const binary *file, const function_flow *function, uint64_t address) {
    const function_symbol *code = binary_function_at(file, address);
    return code && code->listed_after == function->start &&
           (code->is_part || (!*code->name && address < function->start));
}

/* Any data that the code names could be a switch's table: of addresses, or of distances from
 * itself. */
static bool read_table(const binary *file, function_flow *out, uint64_t table, bool relative) {
    size_t available = 0;
    size_t width = relative ? sizeof(int32_t) : sizeof(uint64_t);
    const uint8_t *entries = binary_bytes(file, table, &available);
    size_t offset = 0;
    for (; offset + width <= available; offset += width) {
        uint64_t target = 0;
        memcpy(&target, entries + offset, width);
        target = relative ? table + (uint64_t)(int32_t)target : target;
        if (!is_inside(out, target) && !may_be_own_part(file, out, target))
            break;
        add_address(is_inside(out, target) ? &out->landings : &out->exits, target);
    }
    return offset != 0;
}

static bool read_tables(const binary *file, function_flow *out, const instruction *in) {
    const ZydisDecodedInstruction *decoded = &in->decoded;
    if (decoded->mnemonic == ZYDIS_MNEMONIC_LEA && instruction_is_relative_to_itself(in)) {
        uint64_t address = in->end + (uint64_t)decoded->raw.disp.value;
        if (is_inside(out, address) && address != out->start) /* a label's address */
            add_address(&out->landings, address);
        return read_table(file, out, address, true) || read_table(file, out, address, false);
    }
    return decoded->attributes & ZYDIS_ATTRIB_HAS_SIB && decoded->raw.sib.scale == 3 &&
           decoded->raw.disp.size == 32 &&
           read_table(file, out, (uint64_t)decoded->raw.disp.value, false);
}

/* Code that the compiler moved out of the function can jump back into it. */
static void follow_cold_path(const binary *file, function_flow *out, uint64_t address) {
    instruction in = {.end = address};
    for (size_t left = LONGEST_COLD_PATH;
         left && !in.ends_flow && instruction_read(file, in.end, &in); left--)
        if (in.is_jump && is_inside(out, in.target) && in.target != out->start)
            add_address(&out->landings, in.target);
}

static bool is_cold_part(const binary *file, uint64_t address) {
    const function_symbol *function = binary_function_at(file, address);
    return function && (function->start != address || function->is_part);
}

/* A switch or a computed goto jumps through an indexed table, or through a register that it has
 * filled from one. In doubt it is one: patching it as a tail call could harm the program. */
static bool may_stay_inside(const instruction *jump, const instruction *before, bool has_table) {
    const ZydisDecodedInstruction *decoded = &jump->decoded;
    if (decoded->raw.modrm.mod != 3)
        return decoded->attributes & ZYDIS_ATTRIB_HAS_SIB && decoded->raw.sib.scale == 3;
    return has_table ||
           (before->decoded.mnemonic == ZYDIS_MNEMONIC_ADD && !before->decoded.raw.imm[0].size) ||
           (before->decoded.attributes & ZYDIS_ATTRIB_HAS_SIB &&
            before->decoded.raw.sib.scale == 3);
}

static void flow_jump(const binary *file, function_flow *out, const instruction *in,
                      bool may_be_switch) {
    if (is_inside(out, in->target)) {
        add_address(&out->landings, in->target);
        return;
    }
    if (in->target) {
        follow_cold_path(file, out, in->target);
        add_address(&out->exits, in->target);
    } else {
        out->has_indirect_jumps = true;
    }
    if (in->target ? !is_cold_part(file, in->target) && frame_is_empty(file, in->address, true)
                   : !may_be_switch && frame_is_empty(file, in->address, false))
        add_address(&out->tail_calls, in->address);
}

void flow_trace(const binary *file, uint64_t start, uint64_t size, function_flow *out) {
    *out =
        (function_flow){start,          start + size,       start, out->landings, out->tail_calls,
                        out->dead_ends, .exits = out->exits};
    out->exits.count = 0;
    out->landings.count = 0;
    out->tail_calls.count = 0;
    out->dead_ends.count = 0;
    const function_symbol *next = binary_functions_from(file, start + 1);
    uint64_t next_start = next < binary_functions_end(file) ? next->start : UINT64_MAX;
    if (!size)
        out->end = smaller(next_start, start + LONGEST_WITHOUT_SIZE);
    add_address(&out->landings, next_start);
    side_entries_of(file, start, &out->landings);

    bool has_table = false;
    bool saves_rbx = false;
    frame_row row = {0};
    instruction in;
    instruction before = {.end = start};
    for (; before.end < out->end && instruction_read(file, before.end, &in); before = in) {
        if (in.address == start && in.decoded.mnemonic == ZYDIS_MNEMONIC_ENDBR64)
            out->entry = in.end;
        has_table |= read_tables(file, out, &in);
        out->has_calls |= in.is_call;
        saves_rbx |= *in.bytes == PUSH_RBX;
        out->reads_caller = out->reads_caller || loads_return_address(file, &in, &row);
        if (in.is_jump)
            flow_jump(file, out, &in, may_stay_inside(&in, &before, has_table));
        if (in.ends_flow)
            add_address(&out->dead_ends, in.end);
    }
    out->reads_caller |= !saves_rbx && !is_cold_part(file, start) && shares_rbx(file, out);
}

static bool any_in(const address_list *addresses, uint64_t start, uint64_t end) {
    EACH (address, *addresses) {
        if (*address >= start && *address < end)
            return true;
    }
    return false;
}

bool flow_lands_in(const function_flow *function, uint64_t start, uint64_t end) {
    return any_in(&function->landings, start, end);
}

bool flow_is_tail_call(const function_flow *function, uint64_t address) {
    return any_in(&function->tail_calls, address, address + 1);
}

void flow_free(function_flow *function) {
    ARRAY_FREE(function->landings);
    ARRAY_FREE(function->tail_calls);
    ARRAY_FREE(function->dead_ends);
    ARRAY_FREE(function->exits);
}

/* NOLINTNEXTLINE(readability-non-const-parameter): planner.h's declaration */
size_t syscall_sites_find(UNUSED const binary *file, UNUSED address_list *sites) {
    return 0;
}
