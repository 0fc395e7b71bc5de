#include "inspector/folding.h"

#include "common/base/match.h"
#include "inspector/names.h"
#include "support/numbers.h"

#include <dwarf.h>
#include <string.h>

enum { LONGEST_JUMP = 12, BYTES_PER_DIFFERENCE = 16 };

typedef struct suspect {
    const function_symbol *symbol;
    bool is_defined, has_code;
} suspect;

typedef struct search {
    ARRAY(suspect) suspects;
    block_table by_name;
} search;

static const void *key_of(const char *name) {
    return (const void *)(hash_string(0, name) | 1);
}

static void index_under(search *self, const char *name) {
    if (!alloc_table_find(&self->by_name, key_of(name)))
        alloc_table_put(&self->by_name, key_of(name), self->suspects.count, 0);
}

static void add_suspect(search *self, const function_symbol *symbol) {
    function_names names = names_of(symbol->name);
    if (!*names.suffix && strncmp(symbol->name, "_ZT", 3) != 0) { /* no clone, and no thunk */
        index_under(self, names.symbol);
        index_under(self, name_last_part(names.plain));
        ARRAY_ADD(self->suspects, {.symbol = symbol});
    }
    names_free(&names);
}

static void note_entry(void *context, Dwarf_Die *function) {
    search *self = context;
    const char *name = debug_linkage_name(function);
    name = name ? name : debug_short_name(function);
    const block_entry *found = name ? alloc_table_find(&self->by_name, key_of(name)) : NULL;
    if (!found || self->suspects.failed || dwarf_hasattr(function, DW_AT_declaration))
        return;
    suspect *each = self->suspects.items + found->size;
    each->is_defined = true;
    each->has_code |= debug_has_code(function);
}

/* Copies differ where they hold a distance to other code, counted in bytes or in words. */
static size_t differences(const uint8_t *one, const uint8_t *other, size_t size, uint32_t apart) {
    enum { WORD_FIELD = (1 << 26) - 1 };
    size_t count = 0;
    for (size_t index = 0; index < size; index++) {
        bool explained = one[index] == other[index];
        for (size_t from = index < 3 ? 0 : index - 3;
             !explained && from <= index && from + 4 <= size; from++) {
            uint32_t words[2];
            memcpy(&words[0], one + from, 4);
            memcpy(&words[1], other + from, 4);
            uint32_t change = words[0] - words[1];
            explained = change == apart || (!(from % 4) && !((change - apart / 4) & WORD_FIELD));
        }
        count += !explained;
    }
    return count;
}

static void count_copy(void *count, UNUSED Dwarf_Die *copy) {
    ++*(size_t *)count;
}

static size_t copies_in(definition *function) {
    size_t count = 0;
    debug_each_inlined(&function->die, count_copy, &count);
    return count;
}

/* A function that only inlines the twin has the same bytes as well. */
static definition *copied_from(const definitions *known, const function_symbol *copy) {
    size_t available = 0;
    const uint8_t *own = binary_bytes(known->file, copy->start, &available);
    size_t fewest = copy->size / BYTES_PER_DIFFERENCE + 1;
    definition *best = NULL;
    if (available < copy->size)
        return NULL;
    EACH (each, known->all) {
        const uint8_t *other =
            each->size == copy->size ? binary_bytes(known->file, each->start, &available) : NULL;
        size_t count =
            other && available >= copy->size
                ? differences(own, other, copy->size, (uint32_t)(each->start - copy->start))
                : SIZE_MAX;
        if (count < fewest || (best && count == fewest && copies_in(each) < copies_in(best))) {
            fewest = count;
            best = each;
        }
    }
    return best;
}

static definition *twin_of(const definitions *known, detour_planner *detours,
                           const function_symbol *symbol) {
    definition *twin = definition_at(known, symbol->start);
    twin = twin ? twin : copied_from(known, symbol);
    if (twin || symbol->size > LONGEST_JUMP)
        return twin;
    detour_study(detours, symbol->start, symbol->size, &(planned_point){0});
    const address_list *exits = detour_exits(detours);
    return exits->count ? definition_at(known, exits->items[0]) : NULL;
}

void folding_find(const definitions *known, detour_planner *detours, folded_list *folded) {
    search self = {0};
    EACH (symbol, known->file->functions) {
        definition *own = definition_at(known, symbol->start);
        if (known->all.count && symbol->size && *symbol->name && !symbol->is_indirect &&
            !(own && definition_bears(&own->die, symbol->name)))
            add_suspect(&self, symbol);
    }
    if (self.suspects.count)
        debug_each_subprogram(known->file, note_entry, &self);
    EACH (each, self.suspects) {
        if (each->is_defined && !each->has_code)
            ARRAY_ADD(*folded, {each->symbol, twin_of(known, detours, each->symbol)});
    }
    ARRAY_FREE(self.suspects);
    alloc_table_destroy(&self.by_name);
}
