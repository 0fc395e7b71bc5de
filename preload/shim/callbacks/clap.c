/* CLAP: the variable clap_entry leads to a factory, which makes a table of functions for each
 * instance. */
#include "shim/callbacks/standard.h"

#include <string.h>

/* A plug-in may choose its process function as late as this. */
static argument init(stand_in *self, call *made) {
    const clap_instance *plugin = made->arguments[0].pointer;
    argument result = stand_in_pass_on(self, made);
    watch_member(&plugin->process, self->callback);
    return result;
}

static argument create_plugin(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    const clap_instance *plugin = result.pointer;
    if (!plugin)
        return result;
    callback *named = callback_named("clap", plugin->description ? plugin->description->id
                                                                 : made->arguments[2].pointer);
    if (named)
        intercept_member(&plugin->init, init, named);
    watch_member(&plugin->process, named);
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
