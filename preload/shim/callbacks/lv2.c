/* LV2: lv2_descriptor(index), or the get_plugin that lv2_lib_descriptor leads to, gives a table of
 * functions for each plug-in. */
#include "standards/lv2.h"
#include "shim/callbacks/asides.h"
#include "shim/callbacks/rewrite.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/standard.h"

#include <string.h>

/* This may block. A host that renders offline calls it from within run. A survey leaves allowed
 * calls out, but must count those of a worker's own thread. */
static argument work(stand_in *self, call *made) {
    return pass_on_excused(self, made, !options.survey || hot_thread.scopes);
}

/* Such a host may also deliver the response at once, from within work. */
static argument work_response(stand_in *self, call *made) {
    return pass_on_excused(self, made, false);
}

static void watch_response(lv2_worker *worker, callback *named) {
    const stand_in *watcher = watcher_of(worker->work_response, named);
    const stand_in *outer = watcher ? stand_in_like(&(stand_in){.original = watcher->address,
                                                                .handler = work_response,
                                                                .file = watcher->file})
                                    : NULL;
    if (outer)
        worker->work_response = outer->address;
}

/* Plug-ins may share one worker interface, so each gets a copy. */
static argument extension_data(stand_in *self, call *made) {
    const char *uri = made->arguments[0].pointer;
    argument result = stand_in_pass_on(self, made);
    if (!result.pointer || !uri || strcmp(uri, LV2_WORKER_NAME) != 0)
        return result;
    SETTING_UP();
    lv2_worker worker = *(const lv2_worker *)result.pointer;
    intercept_member(&worker.work, work, NULL);
    watch_response(&worker, self->callback);
    watch_member(&worker.end_run, self->callback);
    return (argument){.pointer = memcpy(stand_in_room(self), &worker, sizeof worker)};
}

static void activate_nothing(UNUSED void *handle) {}

static callback *watch(const void *descriptor) {
    const lv2_plugin *plugin = descriptor;
    callback *named = callback_named("lv2", plugin->uri);
    watch_member(&plugin->run, named);
    watch_ending_member(&plugin->cleanup, named);
    if (!named)
        return NULL;
    intercept_member(&plugin->extension_data, extension_data, named);
    if (!plugin->activate)
        rewrite_word(&plugin->activate, (uintptr_t)activate_nothing);
    intercept_member(&plugin->activate, aside_activate, NULL);
    intercept_member(&plugin->deactivate, aside_deactivate, NULL);
    intercept_member(&plugin->connect_port, aside_call, NULL);
    return named;
}

/* The plug-in may copy a feature's function. */
static void excuse_services(const call *instantiation) {
    for (const lv2_feature *const *each = instantiation->arguments[2].pointer; each && *each;
         each++)
        if ((*each)->uri && (*each)->data && strcmp((*each)->uri, LV2_SCHEDULE_NAME) == 0)
            intercept_member(&((const lv2_schedule *)(*each)->data)->schedule_work, host_service,
                             NULL);
}

static argument describe(stand_in *self, call *made) {
    static const descriptor_kind kind = {watch, excuse_services};
    argument result = stand_in_pass_on(self, made);
    const lv2_plugin *plugin = result.pointer;
    if (plugin)
        watch_descriptor(plugin, callback_named("lv2", plugin->uri), &plugin->instantiate, &kind);
    return result;
}

static argument describe_library(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    const lv2_library *library = result.pointer;
    if (library)
        intercept_member(&library->get_plugin, describe, NULL);
    return result;
}

const standard lv2_standard = {
    .functions = {{"lv2_descriptor", describe}, {"lv2_lib_descriptor", describe_library}}};
