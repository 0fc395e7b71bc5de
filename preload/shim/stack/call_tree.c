#include "shim/stack/call_tree.h"

#include "common/base/arena.h"

/* 256 MiB for whole stacks, and 32 more for short ones. */
enum { SHELF_NODES = 1 << 12, WHOLE_NODES = 8 << 20, MOST_NODES = 9 << 20 };

static call_node *_Atomic shelves[MOST_NODES / SHELF_NODES];
static _Atomic uint32_t last_number, outermost;

static inline call_node *node_at(uint32_t number) {
    return atomic_load_explicit(&shelves[number / SHELF_NODES], memory_order_relaxed) +
           number % SHELF_NODES;
}

static __attribute__((noinline)) uint32_t create(uint32_t caller, uintptr_t address,
                                                 bool is_short) {
    uint32_t most = is_short ? MOST_NODES : WHOLE_NODES;
    uint32_t number = last_number < most ? ++last_number : most;
    if (number >= most)
        return 0;
    call_node *none = NULL;
    if (!shelves[number / SHELF_NODES])
        atomic_compare_exchange_strong(&shelves[number / SHELF_NODES], &none,
                                       arena_allocate(SHELF_NODES * sizeof *none));
    loaded_file *file = caller ? node_at(caller)->file : NULL;
    if (!file || address <= file->start || address > file->end)
        file = loaded_file_at(address - 1);
    *node_at(number) = (call_node){.address = address, .file = file, .caller = caller};
    return number;
}

/* The same address in a file that was loaded later is another frame. */
uint32_t call_tree_node(uint32_t caller, uintptr_t address, bool is_short) {
    _Atomic uint32_t *place = caller ? &node_at(caller)->callees : &outermost;
    uint32_t fresh = 0;
    for (uint64_t rest = hash_word(0, address);; rest <<= 1) {
        uint32_t found = atomic_load_explicit(place, memory_order_acquire);
        if (UNLIKELY(!found)) {
            fresh = fresh ? fresh : create(caller, address, is_short);
            if (!fresh || atomic_compare_exchange_strong(place, &found, fresh))
                return fresh;
        }
        call_node *node = node_at(found);
        if (node->address == address && LIKELY(!unload_count || !node->file || node->file->map))
            return found;
        place = &node->peers[rest >> 63];
    }
}

stored_stack *call_tree_stack(uint32_t number) {
    stack_trace trace = {0};
    loaded_file *files[STACK_DEPTH];
    if (!number)
        return NULL;
    for (; number && trace.depth < STACK_DEPTH; number = node_at(number)->caller) {
        files[trace.depth] = node_at(number)->file;
        trace_add_frame(&trace, node_at(number)->address);
    }
    return stack_store_in_files(&trace, files);
}
