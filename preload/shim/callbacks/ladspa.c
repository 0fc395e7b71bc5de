/* LADSPA: ladspa_descriptor(index) gives a table of functions for each plug-in. */
#include "shim/callbacks/standard.h"

#include "standards/ladspa.h"

static callback *watch(const void *descriptor) {
    const ladspa_plugin *plugin = descriptor;
    callback *named = callback_named("ladspa", plugin->label);
    watch_member(&plugin->run, named);
    watch_member(&plugin->run_adding, named);
    watch_ending_member(&plugin->cleanup, named);
    return named;
}

static argument describe(stand_in *self, call *made) {
    static const descriptor_kind kind = {watch, NULL};
    argument result = stand_in_pass_on(self, made);
    const ladspa_plugin *plugin = result.pointer;
    if (plugin)
        watch_descriptor(plugin, callback_named("ladspa", plugin->label), &plugin->instantiate,
                         &kind);
    return result;
}

const standard ladspa_standard = {.functions = {{"ladspa_descriptor", describe}}};
