#include "host/formats/vst3_objects.h"

#include "common/base/arena.h"
#include "host/audio.h"
#include "support/numbers.h"

#include <stdlib.h>
#include <string.h>

static bool is_id(const char *id, const char *wanted) {
    return memcmp(id, wanted, VST3_ID_BYTES) == 0;
}

static uint32_t retain(void *object) {
    host_object *self = object;
    return self->references ? ++self->references : 1;
}

static uint32_t keep(UNUSED void *object) {
    return 1;
}

static int32_t query(void *object, const char *id, void **out) {
    *out = is_id(id, ((host_object *)object)->id) || is_id(id, VST3_UNKNOWN_ID) ? object : NULL;
    if (*out)
        retain(object);
    return *out ? VST3_OK : VST3_NO_INTERFACE;
}

#define LASTING                                                                                    \
    { query, retain, keep }

/* Messages between a plug-in's two halves. */

typedef struct attribute {
    struct attribute *next;
    const char *key;
    uint32_t size;
    _Alignas(double) char bytes[];
} attribute;

typedef struct message {
    host_object base;
    host_object attributes; /* which count the references of both */
    attribute *first;
} message;

static const char name_key[] = "\n";

static message *owner_of(void *attributes) {
    return (message *)((char *)attributes - offsetof(message, attributes));
}

static uint32_t release_attributes(void *object) {
    message *self = owner_of(object);
    uint32_t left = --self->attributes.references;
    for (attribute *next = NULL; !left && self->first; self->first = next) {
        next = self->first->next;
        free(self->first);
    }
    if (!left)
        free(self);
    return left;
}

static int32_t set_bytes(void *object, const char *key, const void *value, uint32_t size) {
    attribute *added = key ? malloc(sizeof *added + size + strlen(key) + 1) : NULL;
    if (!added)
        return VST3_FALSE;
    *added = (attribute){owner_of(object)->first, added->bytes + size, size};
    if (size)
        memcpy(added->bytes, value, size);
    memcpy(added->bytes + size, key, strlen(key) + 1);
    owner_of(object)->first = added;
    return VST3_OK;
}

static int32_t get_bytes(void *object, const char *key, const void **value, uint32_t *size) {
    const attribute *found = owner_of(object)->first;
    while (found && strcmp(found->key, key) != 0)
        found = found->next;
    *value = found ? found->bytes : NULL;
    *size = found ? found->size : 0;
    return found ? VST3_OK : VST3_FALSE;
}

static int32_t copy_out(void *object, const char *key, void *out, uint32_t room) {
    const void *value = NULL;
    uint32_t size = 0;
    if (get_bytes(object, key, &value, &size) != VST3_OK)
        return VST3_FALSE;
    memcpy(out, value, smaller(size, room));
    return VST3_OK;
}

static int32_t set_whole(void *object, const char *key, int64_t value) {
    return set_bytes(object, key, &value, sizeof value);
}

static int32_t get_whole(void *object, const char *key, int64_t *value) {
    return copy_out(object, key, value, sizeof *value);
}

static int32_t set_real(void *object, const char *key, double value) {
    return set_bytes(object, key, &value, sizeof value);
}

static int32_t get_real(void *object, const char *key, double *value) {
    return copy_out(object, key, value, sizeof *value);
}

static int32_t set_string(void *object, const char *key, const uint16_t *value) {
    uint32_t units = 1;
    while (value[units - 1])
        units++;
    return set_bytes(object, key, value, units * (uint32_t)sizeof *value);
}

static int32_t get_string(void *object, const char *key, uint16_t *value, uint32_t size) {
    return copy_out(object, key, value, size);
}

static void *attributes_of(void *object) {
    return &((message *)object)->attributes;
}

static uint32_t retain_message(void *object) {
    return retain(attributes_of(object));
}

static uint32_t release_message(void *object) {
    return release_attributes(attributes_of(object));
}

static int32_t query_message(void *object, const char *id, void **out) {
    if (query(object, id, out) == VST3_OK)
        retain_message(object);
    return *out ? VST3_OK : VST3_NO_INTERFACE;
}

static const char *get_message_name(void *object) {
    const void *name = NULL;
    get_bytes(attributes_of(object), name_key, &name, &(uint32_t){0});
    return name;
}

static void set_message_name(void *object, const char *name) {
    set_bytes(attributes_of(object), name_key, name, name ? (uint32_t)strlen(name) + 1 : 0);
}

static int32_t create(UNUSED void *object, const char *class_id, UNUSED const char *id,
                      void **out) {
    static const vst3_message message_table = {{query_message, retain_message, release_message},
                                               get_message_name,
                                               set_message_name,
                                               attributes_of};
    static const vst3_attributes attributes_table = {{query, retain, release_attributes},
                                                     set_whole,
                                                     get_whole,
                                                     set_real,
                                                     get_real,
                                                     set_string,
                                                     get_string,
                                                     set_bytes,
                                                     get_bytes};
    bool is_message = is_id(class_id, VST3_MESSAGE_ID);
    message *made = is_message || is_id(class_id, VST3_ATTRIBUTES_ID) ? malloc(sizeof *made) : NULL;
    *out = NULL;
    if (!made)
        return VST3_FALSE;
    *made = (message){
        {&message_table, VST3_MESSAGE_ID, 0}, {&attributes_table, VST3_ATTRIBUTES_ID, 1}, NULL};
    *out = is_message ? &made->base : &made->attributes;
    return VST3_OK; // NOLINT(clang-analyzer-unix.Malloc): the plug-in releases it
}

static int32_t get_name(UNUSED void *object, uint16_t *name) {
    memcpy(name, u"alloc-shim", sizeof u"alloc-shim");
    return VST3_OK;
}

host_object application = {&(const vst3_application){LASTING, get_name, create},
                           VST3_APPLICATION_ID, 0};

static int32_t take_notice(UNUSED void *object, UNUSED uint32_t number) {
    take_no_care();
    return VST3_OK;
}

static int32_t take_edit(UNUSED void *object, UNUSED uint32_t id, UNUSED double value) {
    take_no_care();
    return VST3_OK;
}

host_object component_handler = {
    &(const vst3_handler){LASTING, take_notice, take_edit, take_notice, take_notice},
    VST3_HANDLER_ID, 0};

/* Streams. */

static int32_t read_stream(void *object, void *buffer, int32_t size, int32_t *done) {
    memory_stream *self = object;
    size_t count = smaller(size > 0 ? (size_t)size : 0,
                           self->bytes.length - smaller(self->place, self->bytes.length));
    if (count)
        memcpy(buffer, self->bytes.bytes + self->place, count);
    self->place += count;
    if (done)
        *done = (int32_t)count;
    return VST3_OK;
}

static int32_t write_stream(void *object, void *buffer, int32_t size, int32_t *done) {
    memory_stream *self = object;
    size_t end = self->place + (size_t)size;
    if (size < 0 || !text_extend(&self->bytes, end - smaller(end, self->bytes.length)))
        return VST3_FALSE;
    memcpy(self->bytes.bytes + self->place, buffer, (size_t)size);
    self->place = end;
    if (done)
        *done = size;
    return VST3_OK;
}

static int32_t seek_stream(void *object, int64_t distance, int32_t whence, int64_t *place) {
    memory_stream *self = object;
    int64_t wanted = distance + (int64_t)(whence == 0   ? 0
                                          : whence == 1 ? self->place
                                                        : self->bytes.length);
    self->place = wanted < 0 ? self->place : (size_t)wanted;
    if (place)
        *place = (int64_t)self->place;
    return wanted < 0 ? VST3_FALSE : VST3_OK;
}

static int32_t tell_stream(void *object, int64_t *place) {
    return seek_stream(object, 0, 1, place);
}

memory_stream *stream_new(void) {
    static const vst3_stream table = {LASTING, read_stream, write_stream, seek_stream, tell_stream};
    memory_stream *made = arena_allocate(sizeof *made);
    made->base = (host_object){&table, VST3_STREAM_ID, 0};
    return made;
}

/* A block's lists. */

static uint32_t id_of_queue(void *object) {
    return ((one_change *)object)->id;
}

static one_change sink;

static int32_t count_points(void *object) {
    return object != &sink;
}

static int32_t get_point(void *object, int32_t index, int32_t *time, double *value) {
    *time = 0;
    *value = ((one_change *)object)->value;
    return index == 0 && object != &sink ? VST3_OK : VST3_FALSE;
}

static int32_t drop_point(UNUSED void *object, UNUSED int32_t time, UNUSED double value,
                          int32_t *index) {
    if (index)
        *index = 0;
    return VST3_OK;
}

static const vst3_queue queue_table = {LASTING, id_of_queue, count_points, get_point, drop_point};
static one_change sink = {{&queue_table, VST3_QUEUE_ID, 0}, 0, 0};

void lists_add_change(uint32_t id, double value) {
    EACH (each, lists.changes) {
        if (each->id == id) {
            each->value = value;
            return;
        }
    }
    ARRAY_ADD(lists.changes, {{&queue_table, VST3_QUEUE_ID, 0}, id, value});
}

static int32_t count_changes(void *object) {
    return object == &lists.changes_in ? (int32_t)lists.changes.count : 0;
}

static void *get_queue(void *object, int32_t index) {
    return index >= 0 && index < count_changes(object) ? &lists.changes.items[index] : NULL;
}

static void *add_queue(UNUSED void *object, const uint32_t *id, int32_t *index) {
    sink.id = *id;
    drop_point(&sink, 0, 0, index);
    return &sink;
}

static int32_t count_events(void *object) {
    return object == &lists.events_in ? (int32_t)lists.events.count : 0;
}

static int32_t get_event(void *object, int32_t index, vst3_event *out) {
    if (index < 0 || index >= count_events(object))
        return VST3_FALSE;
    *out = lists.events.items[index];
    return VST3_OK;
}

static int32_t drop_event(UNUSED void *object, UNUSED vst3_event *event) {
    return VST3_OK;
}

static const vst3_changes changes_table = {LASTING, count_changes, get_queue, add_queue};
static const vst3_event_list events_table = {LASTING, count_events, get_event, drop_event};

block_lists lists = {.changes_in = {&changes_table, VST3_CHANGES_ID, 0},
                     .changes_out = {&changes_table, VST3_CHANGES_ID, 0},
                     .events_in = {&events_table, VST3_EVENTS_ID, 0},
                     .events_out = {&events_table, VST3_EVENTS_ID, 0}};
