/* Each instance's own warm-up, in front of the path that it shares with the others. */
#pragma once

#include "common/options/options.h"
#include "shim/callbacks/names.h"

/* A survey counts every entry that allocates, as it does for other paths. */
static inline bool has_warm_up(void) {
    return (options.warmup.entries || options.warmup.nanoseconds) && !options.survey;
}

/* For watch_instance. */
void warm_up_begin(callback *named, const void *handle);
/* For an instance that is gone. `named` may be null. */
void warm_up_end(callback *named, const void *handle);
/* Whether its next entry would be forgiven. */
bool warm_up_goes_on(const callback *named, const void *handle);
/* If the instance is still warming up, this counts the entry, and the caller opens one of the
 * callback's `warm_up`. */
bool warm_up_takes_entry(callback *named, const void *handle);
