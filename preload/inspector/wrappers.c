#include "inspector/wrappers.h"

#include "common/base/files.h"
#include "common/base/match.h"
#include "machine/effects.h"
#include "support/numbers.h"

#include <dwarf.h>

enum {
    SEVERAL = 3,
    LARGEST_FUNCTION = 2048,
    LARGEST_WITHOUT_RESULT = 256,
    LARGEST_COPY = 32,
    REGISTERS = 32,
    SLOTS = 32
};

/* What may be so on the way to one instruction. Each set has a bit for each register, and above
 * those for each slot of the stack. */
typedef struct values {
    uint64_t from_caller, from_call;
    uint64_t chosen; /* the registers that the function has set, or filled a new block through,
                        since its last call */
    bool is_reached;
    bool is_quiet; /* nothing has been called or stored since the call */
} values;

typedef struct tracer {
    const function_symbol *function;
    uint64_t call;
    ARRAY(values) at; /* for each byte */
    address_list pending;
    int64_t slots[SLOTS];
    size_t slot_count;
    bool passes_request, returns_result, ends_quietly, computes;
} tracer;

static uint64_t bit_of_slot(tracer *self, int64_t slot) {
    size_t index = 0;
    while (index < self->slot_count && self->slots[index] != slot)
        index++;
    if (index == SLOTS)
        return 0;
    self->slot_count += index == self->slot_count;
    self->slots[index] = slot;
    return (uint64_t)1 << (REGISTERS + index);
}

static uint64_t moved(uint64_t set, uint64_t reads, uint64_t writes) {
    return set & reads ? set | writes : set & ~writes;
}

static void reach(tracer *self, uint64_t address, values now) {
    if (address - self->function->start >= self->at.count)
        return;
    values *known = &self->at.items[address - self->function->start];
    if (known->is_reached && !(now.from_caller & ~known->from_caller) &&
        !(now.from_call & ~known->from_call) && !(now.chosen & ~known->chosen) &&
        now.is_quiet <= known->is_quiet)
        return;
    *known = (values){known->from_caller | now.from_caller, known->from_call | now.from_call,
                      known->chosen | now.chosen, true, known->is_quiet || now.is_quiet};
    ARRAY_ADD(self->pending, address);
}

/* As in a call of memcpy or memset, which return the block. */
static bool fills_block(values now) {
    return now.is_quiet && now.from_call & convention.first_argument &&
           __builtin_popcountll(now.chosen & convention.arguments) >= 3;
}

/* A register that is merely left as it was may be no argument, unless it is the first. */
static values after_call(tracer *self, values now, bool is_the_call) {
    uint64_t arguments = convention.first_argument | (now.chosen & convention.arguments);
    self->passes_request |= is_the_call && now.from_caller & arguments;
    now.from_caller = moved(now.from_caller, arguments, convention.result) &
                      (~(uint64_t)convention.scratch | convention.result);
    bool fills = !is_the_call && fills_block(now);
    bool has_result = is_the_call || fills;
    now.from_call =
        (now.from_call & ~(uint64_t)convention.scratch) | (has_result ? convention.result : 0);
    now.chosen = fills ? convention.result : 0;
    now.is_quiet = is_the_call;
    return now;
}

/* A branch may also lead back from a rare case, and then there is a return on the way. */
static bool is_loop_that_stores(const binary *file, uint64_t start, uint64_t end) {
    bool stores = false;
    for (effect step; start < end; start = step.end) {
        if (!effect_read(file, start, &step) || step.flow > FLOW_JUMP)
            return false;
        stores |= step.stores_elsewhere;
    }
    return stores;
}

/* Such a function tells the compiler something about a block. */
static bool only_returns_argument(const binary *file, uint64_t start) {
    uint64_t holders = convention.first_argument;
    effect step = {.end = start};
    for (int left = 3; left && step.flow == FLOW_ON && start && effect_read(file, step.end, &step);
         left--)
        holders = moved(holders, step.reads, step.writes);
    return step.flow == FLOW_RETURN && holders & convention.result;
}

static void follow(tracer *self, uint64_t address, const effect *step) {
    values now = self->at.items[address - self->function->start];
    uint64_t slot = step->loads_stack || step->stores_stack ? bit_of_slot(self, step->slot) : 0;
    uint64_t reads = step->reads | (step->loads_stack ? slot : 0);
    uint64_t writes = step->writes | (step->stores_stack ? slot : 0);
    now.from_caller = moved(now.from_caller, reads, writes);
    now.from_call = moved(now.from_call, reads, writes);
    now.chosen |= step->writes | (now.from_call & step->store_base & convention.result);
    now.is_quiet &= !step->stores_elsewhere;
    if (step->flow == FLOW_CALL)
        now = after_call(self, now, self->call - address < step->end - address);
    bool leaves = step->flow == FLOW_JUMP && step->target - self->function->start >= self->at.count;
    self->returns_result |=
        step->flow == FLOW_RETURN && now.from_call & now.chosen & convention.result;
    self->returns_result |= leaves && fills_block(now);
    self->ends_quietly |= step->flow == FLOW_RETURN && now.is_quiet;
    if (step->flow == FLOW_BRANCH || step->flow == FLOW_JUMP)
        reach(self, step->target, now);
    if (step->flow <= FLOW_BRANCH)
        reach(self, step->end, now);
}

/* What a library exports is there to be called by anyone. */
static bool has_several_callers(const binary *file, const function_symbol *function) {
    GElf_Shdr section;
    size_t available = 0;
    if (function->is_global && glob_matches("lib*.so*", path_last_part(file->path)))
        return true;
    const uint8_t *code = binary_section(file, ".text", &section)
                              ? binary_bytes(file, section.sh_addr, &available)
                              : NULL;
    return code && calls_count(code, smaller(available, section.sh_size), section.sh_addr,
                               function->start, SEVERAL) == SEVERAL;
}

passing function_passes_on(const binary *file, const function_symbol *function, uint64_t address) {
    tracer self = {.function = function, .call = address};
    if (function->size > LARGEST_FUNCTION || !ARRAY_EXTEND(self.at, function->size))
        return PASSES_NOTHING;
    reach(&self, function->start, (values){.from_caller = convention.arguments});
    while (self.pending.count && !self.computes) {
        uint64_t next = self.pending.items[--self.pending.count];
        effect step;
        if (!effect_read(file, next, &step))
            continue;
        if (step.flow == FLOW_CALL && only_returns_argument(file, step.target))
            step = (effect){
                .end = step.end, .reads = convention.first_argument, .writes = convention.result};
        follow(&self, next, &step);
        self.computes |= (step.flow == FLOW_BRANCH || step.flow == FLOW_JUMP) &&
                         step.target >= function->start &&
                         is_loop_that_stores(file, step.target, next);
    }
    ARRAY_FREE(self.at);
    ARRAY_FREE(self.pending);
    if (!self.passes_request || self.computes ||
        !(self.returns_result || (self.ends_quietly && function->size <= LARGEST_WITHOUT_RESULT)))
        return PASSES_NOTHING;
    return has_several_callers(file, function) ? PASSES_FOR_SEVERAL : PASSES_FOR_FEW;
}

static int tag_of_type(Dwarf_Die *entry) {
    Dwarf_Attribute attribute;
    Dwarf_Die type;
    return dwarf_formref_die(dwarf_attr_integrate(entry, DW_AT_type, &attribute), &type) &&
                   dwarf_peel_type(&type, &type) == 0
               ? dwarf_tag(&type)
               : 0;
}

static bool turns_size_into_pointer(Dwarf_Die *copy) {
    bool takes_number = false;
    EACH_CHILD (child, copy) {
        takes_number |=
            dwarf_tag(&child) == DW_TAG_formal_parameter && tag_of_type(&child) == DW_TAG_base_type;
    }
    return takes_number && tag_of_type(copy) == DW_TAG_pointer_type;
}

/* It is short, and stores nothing. Unless its types have told, it makes one call, with an argument
 * that is no constant. */
static bool is_only_a_call(const binary *file, Dwarf_Die *copy, bool has_types) {
    Dwarf_Addr base = 0;
    Dwarf_Addr next = 0;
    Dwarf_Addr end = 0;
    size_t calls = 0;
    size_t bytes = 0;
    for (ptrdiff_t range = 0; (range = dwarf_ranges(copy, range, &base, &next, &end)) > 0;) {
        bytes += end - next;
        for (effect step; next < end; next = step.end) {
            if (bytes > (has_types ? LARGEST_WITHOUT_RESULT : LARGEST_COPY) ||
                !effect_read(file, next, &step) || step.stores_elsewhere ||
                (!has_types && step.writes & convention.first_argument && !step.reads &&
                 !step.loads_stack))
                return false;
            calls += step.flow == FLOW_CALL;
        }
    }
    return calls == 1 || has_types;
}

/* Its registers are its host's, so its types and its shape have to tell. */
passing inlined_copy_passes_on(const binary *file, Dwarf_Die *copy) {
    if (!is_only_a_call(file, copy, turns_size_into_pointer(copy)))
        return PASSES_NOTHING;
    return debug_count_copies(copy) >= SEVERAL ? PASSES_FOR_SEVERAL : PASSES_FOR_FEW;
}
