/* Makes the calls of a function entries of a callback's hot path.
 * Wherever `named` is null, the function is left as it is. */
#pragma once

#include "shim/callbacks/stand_ins.h"
#include "shim/callbacks/warm_up.h"

/* For plug-ins: a member of a table of functions, whose first argument is the instance. The member
 * may be null, or have been through here before. */
void watch_member(const void *member, callback *named);
/* The same for a function that ends an instance. */
void watch_ending_member(const void *member, callback *named);
/* Leads a member to a handler, which finds `named` in its stand-in. Here that may be null. */
void intercept_member(const void *member, call_handler *handler, callback *named);
/* The stand-in that watch_member uses. Null if there is none. */
stand_in *watcher_of(void *function, callback *named);

/* What LADSPA and LV2 share: a descriptor is a table of functions, one of which makes an instance
 * and is given the descriptor first. */
typedef struct descriptor_kind {
    callback *(*watch)(const void *descriptor); /* watches the others, and returns its name */
    void (*prepare)(const call *instantiation); /* null if it has no asides */
} descriptor_kind;

/* For each descriptor that a host is given. `instantiate` is that member. */
void watch_descriptor(const void *descriptor, callback *named, const void *instantiate,
                      const descriptor_kind *kind);

/* For clients: returns what to give `library` in place of `function`. This is one instance. */
void *watch_function(void *function, callback *named, const loaded_file *library,
                     const void *owner);
/* Turns a stand-in into such an instance, or back into one that only passes calls on. */
void watch_through(stand_in *self, callback *named);

/* For each new instance of a plug-in, or of anything else that is known by a handle. */
void watch_instance(callback *named, const void *handle);
