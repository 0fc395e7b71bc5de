/* VST3: GetPluginFactory gives a factory of objects, and queryInterface leads from each of those to
 * its IAudioProcessor. Classes may share a virtual table, so each interface of an audio object is
 * remembered as the host obtains it. A later object at the same address takes over the record. */
#include "standards/vst3.h"
#include "common/options/options.h"
#include "shim/callbacks/asides.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/standard.h"
#include "shim/callbacks/vst3_classes.h"
#include "shim/process/mappings.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char interfaces; /* the topic of those records */

/* Each function that one of the host's tables adds to those of any object. The first gives a
 * number, and the others get `handler`. */
static void excuse_table(const void *of_host, size_t size, call_handler *handler) {
    enum { FIRST = sizeof(vst3_unknown) / sizeof(void *) };
    void *const *table = of_host ? (void *const *)VST3_TABLE(unknown, of_host) : NULL;
    if (!table || stand_in_at(table[FIRST]))
        return;
    for (size_t index = FIRST; index < size / sizeof *table; index++)
        intercept_member(&table[index], index == FIRST ? host_service : handler, NULL);
}

static argument give_queue(stand_in *self, call *made) {
    argument queue = host_service(self, made);
    excuse_table(queue.pointer, sizeof(vst3_queue), host_service);
    return queue;
}

static void excuse_services(const vst3_block *block) {
    if (!block)
        return;
    excuse_table(block->changes_in, sizeof(vst3_changes), give_queue);
    excuse_table(block->changes_out, sizeof(vst3_changes), give_queue);
    excuse_table(block->events_in, sizeof(vst3_event_list), host_service);
    excuse_table(block->events_out, sizeof(vst3_event_list), host_service);
}

static uintptr_t process(WORDS, stand_in *self, double real) {
    const instance *known = instance_find((void *)first, &interfaces);
    stand_in *watcher = known ? known->watcher : NULL;
    if (!watcher || watcher->original != self->original || !watcher->callback)
        return stand_in_pass_through(SAME_WORDS, self, real);
    excuse_services((const vst3_block *)second);
    return stand_in_call(SAME_WORDS, watcher, real);
}

static bool thread_is_first(void) {
    INSIDE_SHIM();
    return gettid() == getpid();
}

/* The standard puts this on the processing thread or on that of the user interface. */
static argument set_processing(stand_in *self, call *made) {
    return thread_is_first() ? stand_in_pass_on(self, made) : aside_call(self, made);
}

static void watch(instance *known, const vst3_processor *table) {
    void *function = stand_in_original(table->process);
    intercept_member(&table->set_processing, set_processing, NULL);
    aside_add_instance(known->callback, known->handle, true);
    const stand_in *shared =
        stand_in_like(&(stand_in){.first_quick_handler = process,
                                  .original = function,
                                  .file = loaded_file_at((uintptr_t)function)});
    if (shared)
        rewrite_word(&table->process, (uintptr_t)shared->address);
    if (!known->watcher) {
        warm_up_end(known->callback, known->handle);
        watch_instance(known->callback, known->handle);
    }
    known->watcher = watcher_of(function, known->callback);
}

static call_handler query_interface;

/* All interfaces of one object have the same serial number. */
static void follow(const void *interface, const char *id, callback *named, uint64_t serial) {
    SETTING_UP();
    instance *known = named ? instance_find_or_add(interface, &interfaces)
                            : instance_find(interface, &interfaces);
    if (known && known->serial != serial) {
        known->watcher = NULL;
        known->callback = named;
        known->serial = serial;
        aside_add_instance(NULL, interface, false);
    }
    if (!known || !named)
        return;
    intercept_member(&VST3_TABLE(unknown, interface)->query, query_interface, NULL);
    if (memcmp(id, VST3_PROCESSOR_ID, sizeof VST3_PROCESSOR_ID - 1) == 0)
        watch(known, VST3_TABLE(processor, interface));
}

/* The interface that a call has stored through one of its arguments, or null. */
static void *obtained(argument result, argument place) {
    return (int32_t)result.number == 0 && place.pointer ? *(void **)place.pointer : NULL;
}

static argument query_interface(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    const instance *from = instance_find(made->arguments[0].pointer, &interfaces);
    const void *interface = obtained(result, made->arguments[2]);
    if (from && interface)
        follow(interface, made->arguments[1].pointer, from->callback, from->serial);
    return result;
}

static argument create_instance(stand_in *self, call *made) {
    static atomic_uint_fast64_t serial;
    argument result = stand_in_pass_on(self, made);
    const void *interface = obtained(result, made->arguments[3]);
    if (interface)
        follow(interface, made->arguments[2].pointer,
               vst3_name_of_class(made->arguments[0].pointer, made->arguments[1].pointer),
               ++serial);
    return result;
}

/* IPluginFactory2 and 3 extend the first, but need not share its table. */
static argument query_factory(stand_in *self, call *made);

static void follow_factory(const void *factory) {
    intercept_member(&VST3_TABLE(unknown, factory)->query, query_factory, NULL);
    intercept_member(&VST3_TABLE(factory, factory)->create, create_instance, NULL);
}

static argument query_factory(stand_in *self, call *made) {
    static const char ids[][17] = {VST3_FACTORY_IDS};
    argument result = stand_in_pass_on(self, made);
    const void *factory = obtained(result, made->arguments[2]);
    for (size_t index = 0; factory && index < COUNT_OF(ids); index++)
        if (memcmp(made->arguments[1].pointer, ids[index], sizeof *ids - 1) == 0)
            follow_factory(factory);
    return result;
}

static bool has_table(const void *factory) {
    if ((uintptr_t)factory % sizeof(void *) || !address_is_readable((uintptr_t)factory))
        return false;
    void *const *table = (void *const *)VST3_TABLE(factory, factory);
    for (size_t index = 0; index <= offsetof(vst3_factory, create) / sizeof *table; index++)
        if (!address_is_readable((uintptr_t)&table[index]) ||
            !address_is_code((uintptr_t)table[index]))
            return false;
    return true;
}

/* Software that has nothing to do with audio may have a function of this name too, and a survey
 * meets any software. The standard asks for a ModuleEntry beside it, but not every host insists. */
static bool is_factory(const loaded_file *file, const void *factory) {
    SETTING_UP();
    return (file_function(file, "ModuleEntry") || options.hot_callbacks.count) &&
           has_table(factory);
}

static argument get_factory(stand_in *self, call *made) {
    argument factory = stand_in_pass_on(self, made);
    if (factory.pointer && is_factory(self->file, factory.pointer))
        follow_factory(factory.pointer);
    return factory;
}

const standard vst3_standard = {.functions = {{"GetPluginFactory", get_factory}}};
