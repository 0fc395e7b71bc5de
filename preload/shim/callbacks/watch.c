#include "shim/callbacks/watch.h"

#include "machine/machine.h"
#include "shim/callbacks/asides.h"
#include "shim/callbacks/rewrite.h"
#include "shim/callbacks/set_up.h"
#include "shim/process/own/work.h"

/* Once all instances are warm, calls skip the look-up of their instance. The lock keeps a new
 * instance from being added meanwhile; this runs in a callback, so it only tries that lock. */
static void stop_asking(stand_in *self) {
    INSIDE_SHIM();
    if (set_up_try_lock()) {
        if (!self->callback->warming_instances &&
            stand_in_quick_handler(self) != stand_in_pass_through)
            stand_in_set_quick_handler(self, ENTER_AT_ONCE);
        set_up_unlock();
    }
}

static uintptr_t enter_if_warm(WORDS, stand_in *self, double real) {
    if (warm_up_takes_entry(self->callback, self->is_instance ? self : (void *)first)) {
        watch_point warming = watch_point_for(self->original, self->callback->warm_up);
        return call_watched(SAME_WORDS, &warming, real);
    }
    if (!self->callback->warming_instances)
        stop_asking(self);
    return call_watched(SAME_WORDS, &self->point, real);
}

void watch_instance(callback *named, const void *handle) {
    if (!named)
        return;
    SETTING_UP();
    callback_path(named);
    if (!has_warm_up())
        return;
    warm_up_begin(named, handle);
    stand_ins_replace_handler(named, ENTER_AT_ONCE, enter_if_warm);
}

/* Threads may come here together, so the point changes only by whole words, to the same values. */
static uintptr_t enter_first(WORDS, stand_in *self, double real) {
    self->point.path = self->point.quick_path = callback_path(self->callback);
    stand_in_set_quick_handler(self, has_warm_up() ? enter_if_warm : ENTER_AT_ONCE);
    return stand_in_call(SAME_WORDS, self, real);
}

/* The stand-in lasts as long as the file that holds the function, even if the table that points to
 * it is in another file. */
static stand_in *for_plug_in(void *function, stand_in wanted) {
    SETTING_UP();
    wanted.original = stand_in_original(function);
    wanted.file = loaded_file_at((uintptr_t)wanted.original);
    return function ? stand_in_like(&wanted) : NULL;
}

stand_in *watcher_of(void *function, callback *named) {
    return named ? for_plug_in(function,
                               (stand_in){.first_quick_handler = enter_first, .callback = named})
                 : NULL;
}

static void *member_at(const void *member) {
    return *(void *const *)member;
}

static void lead(const void *member, const stand_in *to) {
    rewrite_word(member, (uintptr_t)(to ? to->address : stand_in_original(member_at(member))));
}

void watch_member(const void *member, callback *named) {
    lead(member, watcher_of(member_at(member), named));
}

/* A plug-in may ask for one table in each block, and that must take no lock. */
void intercept_member(const void *member, call_handler *handler, callback *named) {
    const stand_in *present = stand_in_at(member_at(member));
    if (!present || present->handler != handler || present->callback != named)
        lead(member,
             for_plug_in(member_at(member), (stand_in){.handler = handler, .callback = named}));
}

static argument end_instance(stand_in *self, call *made) {
    warm_up_end(self->callback, made->arguments[0].pointer);
    return stand_in_pass_on(self, made);
}

void watch_ending_member(const void *member, callback *named) {
    if (named && has_warm_up())
        intercept_member(member, end_instance, named);
}

static argument make_instance(stand_in *self, call *made) {
    const void *descriptor = made->arguments[0].pointer;
    const descriptor_kind *kind = self->context;
    if (kind->prepare)
        kind->prepare(made);
    argument handle = stand_in_pass_on(self, made);
    callback *named = descriptor && handle.pointer ? kind->watch(descriptor) : NULL;
    watch_instance(named, handle.pointer);
    if (named && kind->prepare)
        aside_add_instance(named, handle.pointer, false);
    return handle;
}

/* A host may copy the functions before it makes an instance. */
void watch_descriptor(const void *descriptor, callback *named, const void *instantiate,
                      const descriptor_kind *kind) {
    if (named)
        lead(instantiate, for_plug_in(member_at(instantiate), (stand_in){.handler = make_instance,
                                                                         .context = (void *)kind}));
    if (!stand_ins_are_scarce())
        kind->watch(descriptor);
}

void watch_through(stand_in *self, callback *named) {
    SETTING_UP();
    stand_in_set_quick_handler(self, stand_in_pass_through);
    warm_up_end(self->callback, self);
    if (!named)
        return;
    self->callback = named;
    self->is_instance = true;
    watch_instance(named, self);
    stand_in_set_quick_handler(self, enter_first);
}

/* One library may be built on another, and hand down a function that is watched already. */
void *watch_function(void *function, callback *named, const loaded_file *library,
                     const void *owner) {
    if (!function || !named || !owner || address_is_in_shim((uintptr_t)function))
        return function;
    SETTING_UP();
    stand_in *self = stand_in_like(
        &(stand_in){.original = function, .callback = named, .file = library, .owner = owner});
    if (self && !self->is_instance)
        watch_through(self, named);
    return self ? self->address : function;
}
