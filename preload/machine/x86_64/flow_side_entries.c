/* Decoding a whole file would take too long. Bytes that look like such a jump are rare, so only the
 * functions that hold them are decoded. */
#include "machine/x86_64/flow_side_entries.h"

#include "machine/x86_64/instruction.h"
#include "support/block_table.h"
#include "support/numbers.h"

enum { CHUNK = 32 << 10, PATCHED_BYTES = 4 + JUMP_BYTES };

/* Both by the address of the file's bytes in memory, which tells files apart. */
static block_table searched, entered;

static bool is_new_in(block_table *table, const void *key) {
    if (alloc_table_find(table, key))
        return false;
    alloc_table_put(table, key, 0, 0);
    return true;
}

static uint64_t seeming_target(const uint8_t *bytes, size_t available, uint64_t address) {
    if (available >= HOP_BYTES && (*bytes == SHORT_JUMP || *bytes >> 4 == 7))
        return address + HOP_BYTES + (uint64_t)(int8_t)bytes[1];
    size_t opcode = *bytes == 0xE9                                          ? 1
                    : *bytes == 0x0F && available > 1 && bytes[1] >> 4 == 8 ? 2
                                                                            : 0;
    int32_t distance = 0;
    if (!opcode || available < opcode + sizeof distance)
        return 0;
    memcpy(&distance, bytes + opcode, sizeof distance);
    return address + opcode + sizeof distance + (uint64_t)distance;
}

static bool is_side_entry(const binary *file, const function_symbol *caller, uint64_t jump,
                          uint64_t target) {
    if (jump - caller->start >= caller->size || target - caller->start < caller->size)
        return false;
    const function_symbol *callee = binary_function_at(file, target);
    if (!callee || target == callee->start || target - callee->start >= PATCHED_BYTES)
        return false;
    instruction in = {.end = caller->start};
    while (in.end <= jump)
        if (!instruction_read(file, in.end, &in))
            return false;
    return in.is_jump && in.target == target;
}

/* A chunk that starts before the first code starts with that. */
static void search_chunk(const binary *file, uint64_t chunk) {
    const function_symbol *first = binary_functions_from(file, 0);
    uint64_t start = first < binary_functions_end(file) ? larger(chunk, first->start) : UINT64_MAX;
    size_t available = 0;
    const uint8_t *bytes = start < chunk + CHUNK ? binary_bytes(file, start, &available) : NULL;
    if (!bytes || !is_new_in(&searched, bytes))
        return;
    const function_symbol *caller = binary_functions_from(file, start + 1) - 1;
    for (size_t offset = 0; offset < smaller(available, chunk + CHUNK - start); offset++) {
        uint64_t target = seeming_target(bytes + offset, available - offset, start + offset);
        size_t unused = 0;
        while (caller + 1 < binary_functions_end(file) && caller[1].start <= start + offset)
            caller++;
        if (target && is_side_entry(file, caller, start + offset, target))
            is_new_in(&entered, binary_bytes(file, target, &unused));
    }
}

void side_entries_of(const binary *file, uint64_t function, address_list *addresses) {
    uint64_t own = round_down(function, CHUNK);
    for (uint64_t chunk = own - smaller(own, CHUNK); chunk <= own + CHUNK; chunk += CHUNK)
        search_chunk(file, chunk);
    size_t available = 0;
    const uint8_t *bytes = binary_bytes(file, function, &available);
    for (size_t offset = 1; offset < smaller(available, PATCHED_BYTES); offset++)
        if (alloc_table_find(&entered, bytes + offset))
            ARRAY_ADD(*addresses, function + offset);
}
