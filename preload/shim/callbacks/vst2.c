/* VST2: VSTPluginMain, or `main`, makes an instance, which is a table of functions. It can be asked
 * for its name only once the host has opened it. */
#include "shim/callbacks/standard.h"

#include "common/base/files.h"
#include "shim/callbacks/asides.h"
#include "shim/callbacks/instances.h"
#include "shim/callbacks/rewrite.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/warm_up.h"
#include "shim/callbacks/watch.h"
#include "shim/process/mappings.h"
#include "standards/vst2.h"

#include <string.h>

static const char effects; /* the topic of the records of those that have a name */

/* A host that has not opened it gets the name of its file. */
static instance *name_effect(const vst2_effect *effect, const char *name, const loaded_file *file) {
    SETTING_UP();
    instance *known = instance_add(effect, &effects);
    known->callback = callback_named("vst2", *name || !file ? name : path_last_part(file->name));
    watch_instance(known->callback, effect);
    aside_add_instance(known->callback, effect, true);
    return known;
}

/* Other threads set parameters too, so only one that has processed is taken to be automating. */
static THREAD_LOCAL bool has_processed;

static argument process(stand_in *self, call *made) {
    const argument *each = made->arguments;
    instance *known = instance_find(each[0].pointer, &effects);
    known = known ? known : name_effect(each[0].pointer, "", self->file);
    stand_in *watcher = known->watcher;
    if (!watcher || watcher->original != self->original)
        known->watcher = watcher = watcher_of(self->original, known->callback);
    has_processed = true;
    return watcher ? (argument){stand_in_call(each[0].number, each[1].number, each[2].number,
                                              each[3].number, 0, 0, watcher, 0)}
                   : stand_in_pass_on(self, made);
}

static argument set_parameter(stand_in *self, call *made) {
    return has_processed ? aside_call(self, made) : stand_in_pass_on(self, made);
}

static call_handler dispatch;

static void watch(const vst2_effect *effect) {
    intercept_member(&effect->dispatcher, dispatch, NULL);
    intercept_member(&effect->set_parameter, set_parameter, NULL);
    intercept_member(&effect->process_adding, process, NULL);
    intercept_member(&effect->process, process, NULL);
    if (effect->unused[VST2_FLAGS] & VST2_HAS_DOUBLES)
        intercept_member(&effect->process_double, process, NULL);
}

static void forget(const vst2_effect *effect) {
    instance *known = instance_find(effect, &effects);
    if (known)
        warm_up_end(known->callback, effect);
    instance_remove(known);
    aside_add_instance(NULL, effect, false);
}

static argument dispatch(stand_in *self, call *made) {
    vst2_effect *effect = made->arguments[0].pointer;
    int32_t request = (int32_t)made->arguments[1].number;
    if (request == VST2_PROCESS_EVENTS)
        return aside_call(self, made);
    if (request == VST2_CLOSE)
        forget(effect);
    argument result = stand_in_pass_on(self, made);
    if (request == VST2_OPEN && effect && !instance_find(effect, &effects)) {
        char name[512] = ""; /* 32 bytes by the standard, which many plug-ins go past */
        stand_in_pass_on(
            self,
            &(call){.arguments = {{.pointer = effect}, {VST2_GET_NAME}, [4] = {.pointer = name}}});
        name[sizeof name - 1] = '\0';
        name_effect(effect, name, self->file);
        watch(effect);
    }
    return result;
}

static argument serve(stand_in *self, call *made) {
    int32_t request = (int32_t)made->arguments[1].number;
    bool is_for_audio = request == VST2_AUTOMATE || request == VST2_GET_TIME ||
                        request == VST2_SEND_EVENTS || request == VST2_GET_PROCESS_LEVEL;
    return is_for_audio ? host_service(self, made) : stand_in_pass_on(self, made);
}

/* Another library's `main` takes a count, where this takes the host's function. */
static argument create(stand_in *self, call *made) {
    if (address_is_code(made->arguments[0].number))
        intercept_member(&made->arguments[0].pointer, serve, NULL);
    argument result = stand_in_pass_on(self, made);
    const vst2_effect *effect = result.pointer;
    if (result.number % sizeof(void *) == 0 && effect && address_is_readable(result.number) &&
        effect->magic == VST2_MAGIC) {
        forget(effect);
        watch(effect);
    }
    return result;
}

const standard vst2_standard = {
    .functions = {{"VSTPluginMain", create}, {"main_plugin", create}, {"main", create}},
    .is_never_in_program = true};
