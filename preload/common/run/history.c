#include "common/run/history.h"

#include "support/numbers.h"

#define RAISE(place, value)                                                                        \
    for (__typeof__(+(place)) seen = (place), wanted = (value);                                    \
         seen < wanted && !atomic_compare_exchange_weak(&(place), &seen, wanted);)                 \
    continue

entry_history *tally_history(tally_record *tally) {
    static entry_history without_room; /* a full ledger fails the run */
    ledger_offset none = 0;
    if (UNLIKELY(!tally->history) && !ledger_overflowed())
        atomic_compare_exchange_strong(&tally->history, &none,
                                       ledger_offset_of(ledger_new(sizeof without_room)));
    entry_history *history = ledger_at(tally->history);
    return history ? history : &without_room;
}

bool range_extend(entry_range *range, uint64_t number) {
    uint64_t last = number - 1;
    return (last && atomic_compare_exchange_strong(&range->last, &last, number)) ||
           range->last == number;
}

/* What another thread notes meanwhile may land in the wrong slot. */
static __attribute__((noinline)) void widen_slots(entry_history *self, unsigned doublings) {
    if (!atomic_compare_exchange_strong(&self->doublings, &doublings, doublings + 1))
        return;
    for (size_t index = 1; index < HISTORY_SLOTS; index++) {
        RAISE(self->slots[index / 2].most_allocations,
              atomic_exchange(&self->slots[index].most_allocations, 0));
        self->slots[index / 2].dirty_entries +=
            atomic_exchange(&self->slots[index].dirty_entries, 0);
    }
}

history_slot *history_slot_of(entry_history *self, uint64_t number) {
    for (;;) {
        unsigned doublings = self->doublings;
        uint64_t index = (number - 1) >> smaller(doublings, 63);
        if (LIKELY(index < HISTORY_SLOTS))
            return &self->slots[index];
        widen_slots(self, doublings);
    }
}

void history_note_size(entry_history *self, uint64_t number, uint64_t allocations, uint64_t bytes) {
    RAISE(self->most_allocations, allocations);
    RAISE(self->most_bytes, bytes);
    history_slot *slot = number ? history_slot_of(self, number) : NULL;
    if (slot)
        RAISE(slot->most_allocations, (uint32_t)smaller(allocations, UINT32_MAX));
}

void history_note_dirty(entry_history *self, uint64_t number) {
    self->dirty_entries++;
    history_slot_of(self, number)->dirty_entries++;
    unsigned count = self->range_count;
    if (count > FIRST_RANGES || (count && range_extend(&self->ranges[count - 1], number)))
        return;
    if ((count = self->range_count++) < FIRST_RANGES)
        self->ranges[count].last = self->ranges[count].first = number;
}
