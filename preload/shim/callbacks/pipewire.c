/* PipeWire: streams and filters take tables of events, and say when they connect whether the
 * process event is to run in real time. Listeners can be added before that or after. */
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/standard.h"
#include "standards/clients.h"

#include <string.h>

_Static_assert(sizeof(pipewire_events) <= STAND_IN_ROOM, "a stand-in holds the copy");

typedef struct node_kind {
    const char *get_name;
    unsigned process, first_functions, newest_version, realtime, flags_argument;
} node_kind;

static const node_kind stream = {
    "pw_stream_get_name",           PIPEWIRE_STREAM_PROCESS,  PIPEWIRE_STREAM_FIRST_FUNCTIONS,
    PIPEWIRE_STREAM_NEWEST_VERSION, PIPEWIRE_STREAM_REALTIME, 3};
static const node_kind filter = {
    "pw_filter_get_name",           PIPEWIRE_FILTER_PROCESS,  PIPEWIRE_FILTER_FIRST_FUNCTIONS,
    PIPEWIRE_FILTER_NEWEST_VERSION, PIPEWIRE_FILTER_REALTIME, 1};

static const char connections; /* the topic of the records of nodes that are connected */

/* Streams may share a table, so each gets a copy. */
static const void *copy_events(const node_kind *kind, const loaded_file *library, const void *node,
                               const pipewire_events *events) {
    void *process = events ? events->functions[kind->process] : NULL;
    if (!process || address_is_in_shim((uintptr_t)process))
        return events;
    if (events->version > kind->newest_version) {
        set_up_failed("a PipeWire client has a newer table of events than this build knows");
        return events;
    }
    SETTING_UP();
    /* Two tables of one node may differ in their other events, so both make up the key. */
    stand_in *self = stand_in_like(&(stand_in){.first_quick_handler = stand_in_pass_through,
                                               .original = process,
                                               .table = events,
                                               .file = library,
                                               .owner = node});
    if (!self)
        return events;
    pipewire_events *copy = stand_in_room(self);
    memcpy(copy, events,
           offsetof(pipewire_events, functions) +
               (kind->first_functions + events->version) * sizeof *events->functions);
    copy->functions[kind->process] = self->address;
    const instance *connection = instance_find(node, &connections);
    if (connection)
        watch_through(self, connection->callback);
    return copy;
}

static argument add_listener(const node_kind *kind, stand_in *self, call *made) {
    void **events = &made->arguments[2].pointer;
    *events = (void *)copy_events(kind, self->file, made->arguments[0].pointer, *events);
    return stand_in_pass_on(self, made);
}

static argument new_simple(const node_kind *kind, stand_in *self, call *made) {
    void **events = &made->arguments[3].pointer;
    *events = (void *)copy_events(kind, self->file, made, *events);
    argument node = stand_in_pass_on(self, made);
    stand_ins_settle(self->file, made, node.pointer);
    return node;
}

static void watch_listeners(const loaded_file *library, const void *node, callback *named) {
    SETTING_UP();
    instance_find_or_add(node, &connections)->callback = named;
    for (stand_in *each = NULL; (each = stand_ins_next(library, node, each));)
        watch_through(each, named);
}

static argument connect_node(const node_kind *kind, stand_in *self, call *made) {
    void *node = made->arguments[0].pointer;
    const char *(*get_name)(void *) = file_function(self->file, kind->get_name);
    const char *name = get_name ? get_name(node) : NULL;
    bool is_realtime = made->arguments[kind->flags_argument].number & kind->realtime;
    if (!is_realtime)
        callback_passed_over("pipewire", name, "not real-time, so not watched");
    watch_listeners(self->file, node, is_realtime ? callback_named("pipewire", name) : NULL);
    return stand_in_pass_on(self, made);
}

static argument destroy(stand_in *self, call *made) {
    instance_remove(instance_find(made->arguments[0].pointer, &connections));
    return stand_ins_close_owner(self, made);
}

#define FOR_BOTH(action)                                                                           \
    static argument stream_##action(stand_in *self, call *made) {                                  \
        return action(&stream, self, made);                                                        \
    }                                                                                              \
    static argument filter_##action(stand_in *self, call *made) {                                  \
        return action(&filter, self, made);                                                        \
    }

FOR_BOTH(add_listener)
FOR_BOTH(new_simple)
FOR_BOTH(connect_node)

const standard pipewire_standard = {.marks = {"pw_stream_get_name"},
                                    .functions = {{"pw_stream_add_listener", stream_add_listener},
                                                  {"pw_stream_new_simple", stream_new_simple},
                                                  {"pw_stream_connect", stream_connect_node},
                                                  {"pw_stream_destroy", destroy},
                                                  {"pw_filter_add_listener", filter_add_listener},
                                                  {"pw_filter_new_simple", filter_new_simple},
                                                  {"pw_filter_connect", filter_connect_node},
                                                  {"pw_filter_destroy", destroy}}};
