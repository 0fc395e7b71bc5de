#include "verdict/totals/histories.h"

#include "common/base/arena.h"
#include "support/numbers.h"
#include "verdict/totals/paths.h"

typedef struct owned_range {
    void *owner;
    uint64_t first, last;
    bool is_end; /* entries after it have been left out */
} owned_range;

typedef ARRAY(owned_range) range_list;

static bool range_before(const void *left, const void *right) {
    const owned_range *a = left;
    const owned_range *b = right;
    return a->owner != b->owner ? a->owner < b->owner : a->first < b->first;
}

/* Joins those of one owner that touch. */
static void join_ranges(range_list *list) {
    size_t kept = 0;
    ARRAY_SORT(*list, range_before);
    EACH (each, *list) {
        owned_range *last = kept ? &list->items[kept - 1] : NULL;
        if (!each->first || each->last < each->first)
            continue;
        if (last && last->owner == each->owner && each->first - 1 <= last->last) {
            last->last = larger(last->last, each->last);
            last->is_end |= each->is_end;
        } else {
            list->items[kept++] = *each;
        }
    }
    list->count = kept;
}

static entry_history *history_of(path_total *path) {
    if (!path->has_history) {
        path->history = arena_allocate(sizeof *path->history);
        path->has_history = true;
        history_slot_of((entry_history *)path->history, larger(path->longest, 1));
    }
    return (entry_history *)path->history;
}

static void add_history(entry_history *sum, const entry_history *part, range_list *ranges) {
    sum->dirty_entries += part->dirty_entries;
    history_note_size(sum, 0, part->most_allocations, part->most_bytes);
    history_slot_of(sum, (uint64_t)HISTORY_SLOTS << part->doublings);
    for (uint64_t index = 0; index < HISTORY_SLOTS; index++) {
        history_slot *slot = history_slot_of(sum, (index << part->doublings) + 1);
        slot->most_allocations =
            (uint32_t)larger(slot->most_allocations, part->slots[index].most_allocations);
        slot->dirty_entries += part->slots[index].dirty_entries;
    }
    for (size_t index = 0; index < smaller(part->range_count, FIRST_RANGES); index++)
        ARRAY_ADD(*ranges, {sum, part->ranges[index].first, part->ranges[index].last,
                            index == FIRST_RANGES - 1 && part->range_count > FIRST_RANGES});
}

static void add_range(entry_history *sum, owned_range range) {
    sum->dirty_entries += range.last - range.first + 1;
    history_slot_of(sum, range.last);
    for (uint64_t next = range.first, end = 0; end < range.last; next = end + 1) {
        end = smaller(range.last - 1, (next - 1) | (((uint64_t)1 << sum->doublings) - 1)) + 1;
        history_slot_of(sum, next)->dirty_entries += (uint32_t)(end - next + 1);
    }
}

static void add_doubts(const run_totals *summary, range_list *ranges) {
    range_list doubts = {0};
    LEDGER_EACH (const doubt_record, doubt, RECORD_DOUBT) {
        const incident_record *what = ledger_at(doubt->incident);
        if (what && what->state == INCIDENT_REPORTED)
            ARRAY_ADD(doubts,
                      {ledger_at(doubt->tally), doubt->entries.first, doubt->entries.last, false});
    }
    join_ranges(&doubts);
    EACH (each, doubts) {
        path_total *path = path_of_tally(summary, each->owner);
        if (path) {
            add_range(history_of(path), *each);
            ARRAY_ADD(*ranges, {history_of(path), each->first, each->last, false});
        }
    }
    ARRAY_FREE(doubts);
}

void histories_total(run_totals *summary) {
    range_list ranges = {0};
    LEDGER_EACH (const tally_record, tally, RECORD_TALLY) {
        path_total *path = tally->history ? path_of_tally(summary, tally) : NULL;
        if (path)
            add_history(history_of(path), ledger_at(tally->history), &ranges);
    }
    add_doubts(summary, &ranges);
    join_ranges(&ranges);
    const entry_history *ended = NULL;
    EACH (each, ranges) {
        entry_history *sum = each->owner;
        if (sum != ended && sum->range_count < FIRST_RANGES)
            sum->ranges[sum->range_count++] = (entry_range){each->first, each->last};
        ended = each->is_end ? sum : ended;
    }
    ARRAY_FREE(ranges);
    /* An entry that several threads have reported on may have been counted twice. */
    EACH (path, summary->paths) {
        if (path->has_history && path->kind != PATH_CYCLE)
            history_of(path)->dirty_entries = smaller(
                path->history->dirty_entries, larger(path->entries, path->history->range_count));
    }
}
