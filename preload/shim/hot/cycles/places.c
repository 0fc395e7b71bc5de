#include "shim/hot/cycles/places.h"

#include "common/base/arena.h"
#include "common/base/free_list.h"
#include "common/base/hash_table.h"
#include "common/run/inspection.h"
#include "shim/process/own/work.h"
#include "shim/report/recording.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"

/* Further places share one, which has no frames. */
enum { MOST_PLACES = 1024, FRAMES_OUTSIDE_RUNTIME = 4, DEEPEST = 16 };

/* Two places with the same 64-bit hash would be counted as one. */
typedef struct known_place {
    table_entry entry;
    free_list spare; /* held_place */
} known_place;

static hash_table places;
static atomic_size_t place_count;

static bool is_in_runtime(uintptr_t return_address) {
    const loaded_file *file = loaded_file_at(return_address - 1);
    return file && is_runtime_path(file->name);
}

/* All sleeps are called from one place in the C library, so these are the first two outside it. */
static void choose_words(const uintptr_t *slot, stack_word words[2]) {
    size_t count = 0;
    words[0] = words[1] = (stack_word){slot, *slot};
    registers at = own_thread_stacks.left_at;
    for (size_t left = (size_t)2 * DEEPEST; left && count < 2 && at.address; left--) {
        frame_rule rule = frame_rule_for(at.address);
        const uintptr_t *place = (const uintptr_t *)frame_return_place(rule, frame_top(rule, at));
        if (!frame_step_up(rule, &at, UINTPTR_MAX))
            break;
        if (place > slot && !address_is_in_shim(at.address) && !is_in_runtime(at.address))
            words[count++] = (stack_word){place, *place};
    }
}

static bool has_any_key(UNUSED void *entry, UNUSED const void *key) {
    return true;
}

static known_place *find_or_add(uint64_t owner, stack_trace *trace) {
    uint64_t key = hash_word(owner, unload_count);
    for (size_t index = 0; index < trace->depth; index++)
        key = hash_word(key, trace->returns[index]);
    known_place *known = table_find(&places, key, has_any_key, NULL);
    if (known || !trace->depth || place_count++ < MOST_PLACES)
        return known ? known
                     : table_add(&places, key, has_any_key, NULL, arena_allocate(sizeof *known));
    trace->depth = 0;
    return find_or_add(owner, trace);
}

held_place *place_take(held_place *held, hot_path *cycles, const hot_path *wait,
                       const uintptr_t *slot, stack_word words[2]) {
    stack_trace trace;
    unwind_innermost(own_thread_stacks.left_at, &trace, DEEPEST);
    uint32_t inner = 0;
    while (inner < trace.depth && is_in_runtime(trace.returns[inner]))
        inner++;
    trace.depth = (uint32_t)smaller(trace.depth, inner + FRAMES_OUTSIDE_RUNTIME);
    choose_words(slot, words);

    tally_record *tally = path_tally(cycles);
    known_place *known = find_or_add(hash_word((uintptr_t)tally, (uintptr_t)wait), &trace);
    if (held && held->known == known)
        return held;
    if ((held = FREE_LIST_TAKE(&known->spare, held_place, next)))
        return held;
    wait_record *made = ledger_new(sizeof *made + trace.depth * sizeof *made->frames);
    *made = (wait_record){.tally = ledger_offset_of(tally),
                          .function = ledger_offset_of(wait->name),
                          .depth = trace.depth};
    for (size_t index = 0; index < trace.depth; index++)
        made->frames[index] =
            recording_frame(trace.returns[index], loaded_file_at(trace.returns[index] - 1));
    ledger_publish(RECORD_WAIT, made);
    held = arena_allocate(sizeof *held);
    *held = (held_place){NULL, known, made};
    return held;
}

void place_release(held_place *held) {
    if (held)
        FREE_LIST_GIVE(&held->known->spare, held, next);
}
