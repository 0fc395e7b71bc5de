#include "inspector/debug_info.h"
#include "inspector/inspect.h"
#include "inspector/names.h"

#include "common/base/arena.h"
#include "common/base/hash_table.h"
#include "inspector/wrappers.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"

enum { DEEPEST_INLINING = 64, LONGEST_NAME = 100 };

typedef struct known_address {
    table_entry entry;
    const binary *file;
    uint64_t address;
    bool may_be_culprit; /* all frames further in are passed over */
    bool is_passed_over;
    const char *frames;
    size_t length;
} known_address;

/* `copy` is null for the frame that is not inlined. */
static void put_named(text *out, known_address *state, frame where, Dwarf_Die *copy,
                      const char *symbol, source_place place) {
    function_names names = names_of(symbol ? symbol : "");
    where.function = strlen(names.shown) > LONGEST_NAME ? names.plain : names.shown;
    where.plain = names.plain;
    where.signature = names.signature;
    where.symbol = names.symbol;
    where.file = place.file;
    where.line = place.line;
    if (state->is_passed_over && !frame_is_runtime(&where) && (copy || where.function_start))
        where.passes_on =
            copy ? inlined_copy_passes_on(state->file, copy)
                 : function_passes_on(state->file, binary_function_at(state->file, where.address),
                                      where.address);
    state->is_passed_over =
        !where.address ||
        (state->is_passed_over && (where.passes_on || frame_rank_of(&where) != RANK_OWN));
    put_frame(out, &where);
    names_free(&names);
}

static void describe(binary *file, known_address *state, text *out) {
    uint64_t address = state->address;
    Dwarf_Die chain[DEEPEST_INLINING];
    const function_symbol *code = file->error ? NULL : binary_function_at(file, address);
    const function_symbol *function = code && *code->name ? code : NULL;
    size_t depth = file->error ? 0 : debug_functions_at(file, address, chain, DEEPEST_INLINING);
    frame where = {.object = file->path,
                   .address = address,
                   .inlined = true,
                   .offset = function ? address - function->start : 0,
                   .code_size = function ? function->size : 0,
                   .function_start = code ? code->start : 0,
                   .function_size = code ? code->size : 0};
    source_place place = depth ? debug_place_of_address(&chain[0], address) : (source_place){"", 0};
    for (size_t index = depth; index > 1; index--) {
        put_named(out, state, where, &chain[index - 1], debug_symbol_name(&chain[index - 1]),
                  place);
        place = debug_place_of_call(&chain[index - 1]);
    }
    where.inlined = false;
    put_named(out, state, where, NULL,
              function ? function->name
              : depth  ? debug_symbol_name(&chain[0])
                       : NULL,
              place);
}

static bool has_key(void *entry, const void *key) {
    const known_address *a = entry;
    const known_address *b = key;
    return a->file == b->file && a->address == b->address && a->may_be_culprit == b->may_be_culprit;
}

void answer_frames(fields question, text *answer) {
    static hash_table known;
    for (bool may_be_culprit = true; fields_left(&question);) {
        binary *file = binary_open(take_string(&question), true);
        known_address wanted = {.file = file,
                                .address = take_number(&question),
                                .may_be_culprit = may_be_culprit,
                                .is_passed_over = may_be_culprit};
        uint64_t hash = hash_word((uintptr_t)file, wanted.address);
        const known_address *found = table_find(&known, hash, has_key, &wanted);
        if (found) {
            text_append(answer, found->frames, found->length);
            may_be_culprit = found->is_passed_over;
            continue;
        }
        size_t before = answer->length;
        describe(file, &wanted, answer);
        may_be_culprit = wanted.is_passed_over;
        wanted.length = answer->length - before;
        wanted.frames = arena_copy(text_string(answer) + before, wanted.length);
        table_add(&known, hash, has_key, &wanted,
                  memcpy(arena_allocate(sizeof wanted), &wanted, sizeof wanted));
    }
}
