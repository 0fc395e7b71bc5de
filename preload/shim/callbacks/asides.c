#include "shim/callbacks/asides.h"

#include "shim/callbacks/instances.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/warm_up.h"
#include "shim/hot/labels.h"

static const char asides; /* the topic of records whose `serial` says whether they are active */
static THREAD_LOCAL bool thread_is_excused;

bool set_excused(bool wanted) {
    bool before = thread_is_excused;
    if (wanted != before)
        (wanted ? allow_begin : allow_end)();
    thread_is_excused = wanted;
    return before;
}

argument pass_on_excused(stand_in *self, call *made, bool is_excused) {
    bool before = set_excused(is_excused);
    argument result = stand_in_pass_on(self, made);
    set_excused(before);
    return result;
}

argument host_service(stand_in *self, call *made) {
    return pass_on_excused(self, made, thread_is_excused || hot_thread.scopes);
}

void aside_add_instance(callback *named, const void *handle, bool is_active) {
    SETTING_UP();
    instance *known =
        named ? instance_find_or_add(handle, &asides) : instance_find(handle, &asides);
    if (named && !named->asides)
        named->asides = path_create(PATH_ASIDE, named->name, NULL, 0);
    if (known) {
        known->callback = named;
        known->serial = is_active;
    }
}

argument aside_activate(stand_in *self, call *made) {
    argument result = stand_in_pass_on(self, made);
    instance *known = instance_find(made->arguments[0].pointer, &asides);
    if (known)
        known->serial = true;
    return result;
}

argument aside_deactivate(stand_in *self, call *made) {
    instance *known = instance_find(made->arguments[0].pointer, &asides);
    if (known)
        known->serial = false;
    return stand_in_pass_on(self, made);
}

static bool is_open(const callback *named) {
    for (const scope *each = hot_thread.scopes; each; each = each->outer)
        if (each->entry.path == named->path || each->entry.path == named->asides)
            return scope_is_intact(each);
    return false;
}

static argument watch(stand_in *self, call *made, callback *named, bool is_warming) {
    if (is_open(named))
        return pass_on_excused(self, made, false);
    bool before = set_excused(false);
    const argument *each = made->arguments;
    watch_point point =
        watch_point_for(self->original, is_warming ? named->warm_up : named->asides);
    argument result = {call_watched(each[0].number, each[1].number, each[2].number, each[3].number,
                                    each[4].number, each[5].number, &point, made->real)};
    set_excused(before);
    return result;
}

argument aside_call(stand_in *self, call *made) {
    const void *handle = made->arguments[0].pointer;
    const instance *known = instance_find(handle, &asides);
    callback *named = known && known->serial ? known->callback : NULL;
    return named ? watch(self, made, named, warm_up_goes_on(named, handle))
                 : stand_in_pass_on(self, made);
}

argument aside_call_of_client(stand_in *self, call *made) {
    return watch(self, made, self->callback, self->callback->warming_instances);
}
