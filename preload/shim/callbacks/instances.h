/* What is known about plug-ins' instances and clients' streams, by their handles. */
#pragma once

#include "common/base/hash_table.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct instance {
    table_entry entry;
    const void *handle;
    const void *_Atomic topic; /* tells the records of one handle apart; null in a spare one */
    atomic_uint_fast64_t entries, warm_until;
    struct callback *_Atomic callback;
    struct stand_in *_Atomic watcher;
    uint64_t serial;
} instance;

/* Takes no lock. Null if there is none. */
instance *instance_find(const void *handle, const void *topic);
/* A zeroed record, even if there is one already. */
instance *instance_add(const void *handle, const void *topic);
instance *instance_find_or_add(const void *handle, const void *topic);
/* Takes no lock. Returns false for null, or if another thread came first. */
bool instance_remove(instance *known);
