#include "shim/stack/store.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/base/ready.h"
#include "shim/stack/frame_rules.h"
#include "support/numbers.h"

#include <string.h>

typedef struct stack_key {
    const stack_trace *trace;
    loaded_file *const *files; /* null for those that are loaded now */
} stack_key;

static hash_table stacks;

static loaded_file *file_of(const stack_key *key, size_t index) {
    return key->files ? key->files[index] : loaded_file_at(key->trace->returns[index] - 1);
}

static __attribute__((noinline)) bool has_files(stored_stack *stack, const stack_key *key) {
    unsigned unloads = unload_count;
    for (size_t index = 0; index < stack->depth; index++)
        if (stack_files(stack)[index] != file_of(key, index))
            return false;
    if (!key->files)
        stack->unloads = unloads;
    return true;
}

static inline bool has_key(void *entry, const void *wanted) {
    stored_stack *stack = entry;
    const stack_key *key = wanted;
    size_t same = 0;
    while (stack->depth == key->trace->depth && same < stack->depth &&
           stack->returns[same] == key->trace->returns[same])
        same++;
    return same == stack->depth && same == key->trace->depth &&
           (LIKELY(!key->files && stack->unloads == unload_count) || has_files(stack, key));
}

static __attribute__((noinline)) stored_stack *add(const stack_key *key) {
    size_t bytes = key->trace->depth * sizeof *key->trace->returns;
    stored_stack *stack = arena_allocate(sizeof *stack + 2 * bytes);
    stack->unloads = unload_count - (key->files != NULL);
    stack->depth = key->trace->depth;
    memcpy(stack->returns, key->trace->returns, bytes);
    for (size_t index = 0; index < stack->depth; index++)
        stack_files(stack)[index] = file_of(key, index);
    return table_add(&stacks, key->trace->hash, has_key, key, stack);
}

stored_stack *stack_store_in_files(const stack_trace *trace, loaded_file *const *files) {
    stack_key key = {trace, files};
    stored_stack *stack = table_find(&stacks, trace->hash, has_key, &key);
    return stack ? stack : add(&key);
}

stored_stack *stack_store(const stack_trace *trace) {
    return stack_store_in_files(trace, NULL);
}

uint64_t stack_portable_hash(const stored_stack *stack, size_t depth) {
    uint64_t hash = 1;
    for (size_t index = 0; index < smaller(depth, stack->depth); index++) {
        loaded_file *file = stack_files(stack)[index];
        if (file)
            hash = hash_word(hash_string(hash, path_last_part(loaded_file_path(file))),
                             stack->returns[index] - file->bias);
    }
    return hash;
}

void stack_store_make_ready(void) {
    pages_make_ready(&stacks, sizeof stacks, true);
    pages_make_ready(frame_rules, sizeof frame_rules, true);
}
