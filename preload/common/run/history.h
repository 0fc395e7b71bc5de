/* What the ledger keeps about a hot path's single entries. Its size is bounded, however many there
 * are. Threads may add to it together. */
#pragma once

#include "common/run/ledger.h"

enum { FIRST_RANGES = 16, HISTORY_SLOTS = 128 };

typedef struct entry_range {
    _Atomic uint64_t first, last; /* numbered from 1 */
} entry_range;

typedef struct history_slot {
    _Atomic uint32_t most_allocations, dirty_entries;
} history_slot;

/* A dirty entry is one that had a finding. */
typedef struct entry_history {
    _Atomic uint64_t dirty_entries, most_allocations, most_bytes;
    atomic_uint range_count; /* more than FIRST_RANGES once any have been left out */
    atomic_uint doublings;   /* a slot stands for 2^doublings entries */
    entry_range ranges[FIRST_RANGES];
    history_slot slots[HISTORY_SLOTS];
} entry_history;

/* Entries that are dirty unless the incident turns out to be suppressed. The history has none of
 * them. */
typedef struct doubt_record {
    record header;
    ledger_offset tally, incident;
    entry_range entries;
} doubt_record;

/* The cycles that were ended from one place. One thread at a time counts in it. */
typedef struct wait_record {
    record header;
    ledger_offset tally, function; /* the second is its name */
    uint64_t count, count_at_stop;
    uint32_t depth;
    bare_frame frames[];
} wait_record;

/* Made on first use. */
entry_history *tally_history(tally_record *tally);

/* Returns whether the range now ends in this entry. */
bool range_extend(entry_range *range, uint64_t number);

/* What an entry has allocated so far. Its number is 0 if that is not known. */
void history_note_size(entry_history *self, uint64_t number, uint64_t allocations, uint64_t bytes);
void history_note_dirty(entry_history *self, uint64_t number);
/* The slot of an entry, for which the slots are widened if need be. */
history_slot *history_slot_of(entry_history *self, uint64_t number);
