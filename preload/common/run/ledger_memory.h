/* The memory behind the ledger. It is mapped in pieces that double in size, each on first use,
 * because mlockall counts all that is mapped. */
#pragma once

#include "common/run/ledger.h"
#include "support/numbers.h"

enum { PROCESS_LISTS = 512, SURVEY_PERIODS = 12 };

typedef struct ledger_header {
    uint64_t token; /* a secret of the run, which also tells this ledger from any other file */
    atomic_size_t used;
    atomic_bool overflowed;
    _Atomic uint64_t newest[RECORD_TYPES]; /* an offset, with its seal in the upper half */
    /* The service's resolver_settings; 0 while there is no service. */
    _Atomic uint64_t service_settings;
    /* See window.h. */
    uint64_t began, ended, duration;
    _Atomic uint64_t told_to_start, stopped, cycles_closed, released;
    pid_t launcher; /* 0 if there is none */
    bool can_be_told;
    atomic_size_t surveyed_threads, surveyed_sites[2],
        reserve_sites[SURVEY_PERIODS];              /* see shim/survey */
    _Atomic ledger_offset processes[PROCESS_LISTS]; /* by process id */
} ledger_header;

/* Lies just before each allocation. The seals are hashes that a stray write will not keep true. */
typedef struct ledger_label {
    uint32_t size, size_seal;
    uint32_t header_seal;  /* of a published record: its type and its header */
    uint32_t content_seal; /* of one that never changes: all of it */
} ledger_label;

static inline uint32_t ledger_seal(uint64_t first, uint64_t second) {
    return (uint32_t)(hash_word(hash_word(1, first), second) >> 32) | 1;
}

static inline ledger_label *ledger_label_of(const void *entry) {
    return (ledger_label *)entry - 1;
}

/* The size of the allocation at this offset, or 0 if there is none. */
size_t ledger_size_at(ledger_offset offset);

/* Until one of the next two succeeds, the ledger is private. They keep `file` without owning it. */
bool ledger_map_new(int file);
bool ledger_map_existing(int file, uint64_t token);
/* Goes on with a private copy, which no other process can change. Records stay where they are. */
void ledger_freeze(void);
/* Goes on with a private ledger that is empty. */
void ledger_discard(void);
/* Whether `file` is open on the ledger. */
bool ledger_is_file(int file);
ledger_header *ledger_head(void);
/* Spares the next records their page faults. */
void ledger_make_ready(void);
