/* CLAP: the variable clap_entry leads to a factory, which makes a table of functions for each
 * instance. */
#include "shim/callbacks/standard.h"

#include "shim/callbacks/asides.h"
#include "shim/callbacks/set_up.h"
#include "standards/clap.h"

#include <string.h>

static bool push_excused(const clap_events_out *list, const clap_event *event) {
    const clap_events_out *of_host = list->context;
    bool before = set_excused(true);
    bool is_taken = of_host->push(of_host, event);
    set_excused(before);
    return is_taken;
}

static uint32_t count_excused(const clap_events_in *list) {
    const clap_events_in *of_host = list->context;
    bool before = set_excused(true);
    uint32_t count = of_host->count(of_host);
    set_excused(before);
    return count;
}

static const clap_event *get_excused(const clap_events_in *list, uint32_t index) {
    const clap_events_in *of_host = list->context;
    bool before = set_excused(true);
    const clap_event *event = of_host->get(of_host, index);
    set_excused(before);
    return event;
}

/* A host may make its lists of events anew for each call, so they are wrapped and not changed. */
static uintptr_t process(WORDS, stand_in *self, double real) {
    const clap_block *given = (const clap_block *)second;
    if (!given)
        return stand_in_call(SAME_WORDS, self->context, real);
    clap_block block = *given;
    clap_events_in in = {(void *)given->events_in, count_excused, get_excused};
    clap_events_out out = {(void *)given->events_out, push_excused};
    block.events_in = in.context ? &in : NULL;
    block.events_out = out.context ? &out : NULL;
    second = (uintptr_t)&block;
    return stand_in_call(SAME_WORDS, self->context, real);
}

static argument flush(stand_in *self, call *made) {
    clap_events_in in = {made->arguments[1].pointer, count_excused, get_excused};
    clap_events_out out = {made->arguments[2].pointer, push_excused};
    made->arguments[1].pointer = in.context ? &in : NULL;
    made->arguments[2].pointer = out.context ? &out : NULL;
    return aside_call(self, made);
}

static bool is_named(const call *made, const char *extension) {
    return made->arguments[1].pointer && strcmp(made->arguments[1].pointer, extension) == 0;
}

static argument get_extension(stand_in *self, call *made) {
    argument table = stand_in_pass_on(self, made);
    if (table.pointer && is_named(made, CLAP_PARAMETERS_NAME))
        intercept_member(&((const clap_parameters *)table.pointer)->flush, flush, NULL);
    else if (table.pointer && (is_named(made, CLAP_POOL_NAME) || is_named(made, CLAP_TAIL_NAME)))
        intercept_member(table.pointer, aside_call, NULL);
    return table;
}

static argument get_extension_of_host(stand_in *self, call *made) {
    argument table = host_service(self, made);
    if (table.pointer && (is_named(made, CLAP_POOL_NAME) || is_named(made, CLAP_TAIL_NAME)))
        intercept_member(table.pointer, host_service, NULL);
    for (size_t index = 0; table.pointer && is_named(made, CLAP_THREAD_CHECK_NAME) && index < 2;
         index++)
        intercept_member((void **)table.pointer + index, host_service, NULL);
    return table;
}

static void watch_functions(const clap_instance *plugin, callback *named) {
    SETTING_UP();
    stand_in *watcher = watcher_of(stand_in_original(plugin->process), named);
    const stand_in *outer = watcher ? stand_in_like(&(stand_in){.first_quick_handler = process,
                                                                .context = watcher,
                                                                .original = watcher->original,
                                                                .file = watcher->file,
                                                                .table = watcher})
                                    : NULL;
    if (outer)
        rewrite_word(&plugin->process, (uintptr_t)outer->address);
    intercept_member(&plugin->activate, aside_activate, NULL);
    intercept_member(&plugin->deactivate, aside_deactivate, NULL);
    intercept_member(&plugin->start_processing, aside_call, NULL);
    intercept_member(&plugin->stop_processing, aside_call, NULL);
    intercept_member(&plugin->reset, aside_call, NULL);
    intercept_member(&plugin->get_extension, get_extension, NULL);
}

/* A plug-in may choose its functions as late as this. */
static argument init(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    watch_functions(made->arguments[0].pointer, self->callback);
    return result;
}

static void excuse_services(const clap_owner *host) {
    intercept_member(&host->get_extension, get_extension_of_host, NULL);
    intercept_member(&host->request_restart, host_service, NULL);
    intercept_member(&host->request_process, host_service, NULL);
    intercept_member(&host->request_callback, host_service, NULL);
}

static argument create_plugin(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    const clap_instance *plugin = result.pointer;
    if (!plugin)
        return result;
    callback *named = callback_named("clap", plugin->description ? plugin->description->id
                                                                 : made->arguments[2].pointer);
    aside_add_instance(named, plugin, false);
    if (!named) {
        watch_member(&plugin->process, NULL);
        return result;
    }
    if (made->arguments[1].pointer)
        excuse_services(made->arguments[1].pointer);
    intercept_member(&plugin->init, init, named);
    watch_functions(plugin, named);
    watch_ending_member(&plugin->destroy, named);
    watch_instance(named, plugin);
    return result;
}

static argument get_factory(stand_in *self, call *made) {
    const char *id = made->arguments[0].pointer;
    argument result = stand_in_pass_on(self, made);
    const clap_factory *factory = result.pointer;
    if (factory && id && strcmp(id, CLAP_FACTORY_NAME) == 0)
        intercept_member(&factory->create_plugin, create_plugin, NULL);
    return result;
}

/* Versions before 1 have other layouts. */
static void watch(const loaded_file *file, const clap_library *entry) {
    if (file_is_relocated(file) && entry->version[0] >= 1)
        intercept_member(&entry->get_factory, get_factory, NULL);
    else if (entry->version[1])
        callback_kind_is_unwatched(file, "CLAP before 1.0");
}

static argument look_up_entry(stand_in *self, UNUSED call *made) {
    watch(self->file, self->original);
    return (argument){.pointer = self->original};
}

/* A constructor may yet fill the variable in, so it is looked at again in each dlsym. */
static void adopt(loaded_file *file) {
    const ElfW(Sym) *symbol = object_symbol(file->map, "clap_entry");
    if (ELF64_ST_TYPE(symbol->st_info) == STT_FUNC || symbol->st_size < sizeof(clap_library))
        return;
    clap_library *entry = object_function(file->map, "clap_entry");
    const stand_in *resolver =
        stand_in_like(&(stand_in){.original = entry, .handler = look_up_entry, .file = file});
    watch(file, entry);
    /* The loader refuses to bind a library to a resolver of the executable's. */
    if (resolver && file->map != object_first())
        rewrite_as_resolved(file, "clap_entry", resolver->address);
}

const standard clap_standard = {.marks = {"clap_entry"}, .adopt = adopt};
