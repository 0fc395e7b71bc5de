#include "shim/callbacks/instances.h"

#include "common/base/arena.h"
#include "shim/callbacks/set_up.h"
#include "support/numbers.h"

/* A record is used again only for its own handle, so that a reader is never led astray. */
static hash_table by_handle;

static bool has_key(void *entry, const void *key) {
    const instance *each = entry;
    const void *const *handle_and_topic = key;
    return each->handle == handle_and_topic[0] && each->topic == handle_and_topic[1];
}

static instance *search(const void *handle, const void *topic, instance *fresh) {
    uint64_t hash = hash_word(0, (uintptr_t)handle);
    const void *key[] = {handle, topic};
    return fresh ? table_add(&by_handle, hash, has_key, key, fresh)
                 : table_find(&by_handle, hash, has_key, key);
}

instance *instance_find(const void *handle, const void *topic) {
    return topic ? search(handle, topic, NULL) : NULL;
}

instance *instance_add(const void *handle, const void *topic) {
    SETTING_UP();
    instance *spare = search(handle, NULL, NULL);
    if (!spare) {
        spare = arena_allocate(sizeof *spare);
        spare->handle = handle;
        spare = search(handle, NULL, spare);
    }
    spare->entries = spare->warm_until = spare->serial = 0;
    spare->callback = NULL;
    spare->watcher = NULL;
    spare->topic = topic;
    return spare;
}

instance *instance_find_or_add(const void *handle, const void *topic) {
    SETTING_UP();
    instance *known = instance_find(handle, topic);
    return known ? known : instance_add(handle, topic);
}

bool instance_remove(instance *known) {
    return known && atomic_exchange(&known->topic, NULL);
}
