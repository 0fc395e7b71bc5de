#include "shim/callbacks/warm_up.h"

#include "shim/callbacks/instances.h"
#include "shim/hot/entry.h"
#include "shim/process/own/work.h"

/* An instance has a record, under its callback, only for as long as it warms up. */
void warm_up_begin(callback *named, const void *handle) {
    if (!named->warm_up)
        named->warm_up = path_create(PATH_WARM_UP, named->name, NULL, 0);
    named->warming_instances++;
    instance_add(handle, named);
}

static void finish(callback *named, instance *known) {
    if (instance_remove(known))
        named->warming_instances--;
}

void warm_up_end(callback *named, const void *handle) {
    finish(named, instance_find(handle, named));
}

/* The shared path has a warm-up of its own. An instance's first entries also count towards that, so
 * the path is warm by the time that any instance is. */
static __attribute__((noinline)) bool is_warming(instance *known, tally_record *tally) {
    if (options.warmup.entries)
        return ++known->entries <= options.warmup.entries;
    uint64_t now = monotonic_nanoseconds();
    if (!known->warm_until)
        known->warm_until = now + options.warmup.nanoseconds;
    uint_fast64_t of_path = 0;
    /* The first instance goes by the path's clock, which can also run out within an entry. */
    if (atomic_compare_exchange_strong(&tally->warm_until, &of_path, known->warm_until))
        return false;
    return now < known->warm_until;
}

bool warm_up_goes_on(const callback *named, const void *handle) {
    const instance *known = instance_find(handle, named);
    INSIDE_SHIM();
    return known && (options.warmup.entries
                         ? known->entries < options.warmup.entries
                         : !known->warm_until || monotonic_nanoseconds() < known->warm_until);
}

bool warm_up_takes_entry(callback *named, const void *handle) {
    instance *known = instance_find(handle, named);
    if (!known || !checks_are_on())
        return false;
    INSIDE_SHIM();
    tally_record *tally = path_tally(callback_path(named));
    bool warming = is_warming(known, tally);
    if (warming)
        tally->entries++;
    else
        finish(named, known);
    return warming;
}
