#include "host/formats/lv2_features.h"

#include "common/base/arena.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"
#include "host/audio.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <lv2/atom/atom.h>
#include <lv2/buf-size/buf-size.h>
#include <lv2/log/log.h>
#include <lv2/options/options.h>
#include <lv2/parameters/parameters.h>
#include <lv2/state/state.h>
#include <lv2/worker/worker.h>
#include <pthread.h>
#include <string.h>

typedef struct known_uri {
    table_entry entry;
    const char *uri;
    LV2_URID number;
} known_uri;

static hash_table by_uri;
static ARRAY(const char *) uris;
static LV2_URID trace;
static pthread_mutex_t uris_lock = PTHREAD_MUTEX_INITIALIZER;

static bool has_uri(void *entry, const void *uri) {
    return strcmp(((const known_uri *)entry)->uri, uri) == 0;
}

/* The standard does not make this safe for the audio thread, and it takes a lock as in other hosts.
 */
static LV2_URID map(UNUSED void *unused, const char *uri) {
    pthread_mutex_lock(&uris_lock);
    known_uri *known = table_find(&by_uri, hash_string(0, uri), has_uri, uri);
    if (!known) {
        known = arena_allocate(sizeof *known);
        *known = (known_uri){.uri = arena_string(uri), .number = (LV2_URID)uris.count + 1};
        ARRAY_ADD(uris, known->uri);
        table_add(&by_uri, hash_string(0, uri), has_uri, uri, known);
    }
    pthread_mutex_unlock(&uris_lock);
    return known->number;
}

static const char *unmap(UNUSED void *unused, LV2_URID number) {
    pthread_mutex_lock(&uris_lock);
    const char *uri = number - 1 < uris.count ? uris.items[number - 1] : NULL;
    pthread_mutex_unlock(&uris_lock);
    return uri;
}

LV2_URID_Map lv2_map = {NULL, map};

LV2_URID lv2_number_of(const char *uri) {
    return map(NULL, uri);
}

/* Only a trace may be logged from anywhere. */
static int drop_words(UNUSED void *unused, LV2_URID type, UNUSED const char *words, ...) {
    if (type != trace)
        take_no_care();
    return 0;
}

static int drop_list(void *unused, LV2_URID type, const char *words, UNUSED va_list arguments) {
    return drop_words(unused, type, words);
}

/* Each message is its size in 8 bytes, and then itself. The two threads never run at once. */
typedef struct mailbox {
    size_t used;
    _Alignas(8) char bytes[1 << 18];
} mailbox;

static mailbox requests, responses;
static const LV2_Worker_Interface *worker;
static LV2_Handle handle;

static LV2_Worker_Status post(void *box, uint32_t size, const void *data) {
    mailbox *self = box;
    uint64_t header = size;
    if (sizeof header + round_up(size, 8) > sizeof self->bytes - self->used)
        return LV2_WORKER_ERR_NO_SPACE;
    memcpy(self->bytes + self->used, &header, sizeof header);
    if (size)
        memcpy(self->bytes + self->used + sizeof header, data, size);
    self->used += sizeof header + round_up(size, 8);
    return LV2_WORKER_SUCCESS;
}

static bool deliver(mailbox *box) {
    bool has_any = box->used;
    for (size_t place = 0; worker && place < box->used;) {
        uint64_t size = 0;
        memcpy(&size, box->bytes + place, sizeof size);
        const char *data = box->bytes + place + sizeof size;
        place += sizeof size + round_up(size, 8);
        if (box == &requests)
            worker->work(handle, post, &responses, (uint32_t)size, data);
        else if (worker->work_response)
            worker->work_response(handle, (uint32_t)size, data);
    }
    box->used = 0;
    return has_any;
}

void lv2_worker_attach(LilvInstance *instance) {
    worker = lilv_instance_get_extension_data(instance, LV2_WORKER__interface);
    handle = lilv_instance_get_handle(instance);
}

void lv2_worker_respond(void) {
    deliver(&responses);
    if (worker && worker->end_run)
        worker->end_run(handle);
}

bool lv2_worker_work(void) {
    return deliver(&requests);
}

const LV2_Feature *const *lv2_features(const traits *plugin, double rate) {
    static int32_t sizes[4];
    static float real_rate;
    static LV2_Options_Option settings[6];
    static LV2_URID_Unmap reverse = {NULL, unmap};
    static LV2_Log_Log log = {NULL, drop_words, drop_list};
    static LV2_Worker_Schedule schedule = {&requests, post};
    static const LV2_Feature all[] = {{LV2_URID__map, &lv2_map},
                                      {LV2_URID__unmap, &reverse},
                                      {LV2_OPTIONS__options, settings},
                                      {LV2_LOG__log, &log},
                                      {LV2_WORKER__schedule, &schedule},
                                      {LV2_BUF_SIZE__boundedBlockLength, NULL},
                                      {LV2_STATE__loadDefaultState, NULL},
                                      {LV2_CORE__isLive, NULL},
                                      /* The rest are only for those that need them. */
                                      {LV2_BUF_SIZE__fixedBlockLength, NULL},
                                      {LV2_BUF_SIZE__powerOf2BlockLength, NULL},
                                      {LV2_BUF_SIZE_PREFIX "coarseBlockLength", NULL}};
    static const LV2_Feature *list[COUNT_OF(all) + 1];
    static const char *const names[] = {LV2_BUF_SIZE__minBlockLength, LV2_BUF_SIZE__maxBlockLength,
                                        LV2_BUF_SIZE__nominalBlockLength,
                                        LV2_BUF_SIZE__sequenceSize};
    for (size_t index = 0; index < COUNT_OF(all) - (plugin->has_fixed_blocks ? 0 : 3); index++)
        list[index] = &all[index];
    sizes[0] = plugin->has_fixed_blocks ? USUAL_FRAMES : 1;
    sizes[1] = sizes[2] = plugin->has_fixed_blocks ? USUAL_FRAMES : MOST_FRAMES;
    sizes[3] = LV2_SEQUENCE_BYTES;
    for (size_t index = 0; index < COUNT_OF(names); index++)
        settings[index] = (LV2_Options_Option){LV2_OPTIONS_INSTANCE,     0,
                                               map(NULL, names[index]),  sizeof(int32_t),
                                               map(NULL, LV2_ATOM__Int), &sizes[index]};
    real_rate = (float)rate;
    trace = map(NULL, LV2_LOG__Trace);
    settings[COUNT_OF(names)] = (LV2_Options_Option){LV2_OPTIONS_INSTANCE,
                                                     0,
                                                     map(NULL, LV2_PARAMETERS__sampleRate),
                                                     sizeof real_rate,
                                                     map(NULL, LV2_ATOM__Float),
                                                     &real_rate};
    requests.used = responses.used = 0;
    return list;
}

void lv2_features_check(const LilvPlugin *plugin, traits *out) {
    /* These say something of the plug-in, or lilv gives them with the state. */
    static const char *const met[] = {LV2_CORE__hardRTCapable,      LV2_CORE__inPlaceBroken,
                                      LV2_STATE__threadSafeRestore, LV2_STATE__mapPath,
                                      LV2_STATE_PREFIX "freePath",  NULL};
    LilvNodes *required = lilv_plugin_get_required_features(plugin);
    LILV_FOREACH(nodes, place, required) {
        const char *uri = lilv_node_as_string(lilv_nodes_get(required, place));
        out->has_fixed_blocks |= glob_matches(LV2_BUF_SIZE_PREFIX "[fpc]*BlockLength", uri);
        bool is_met = any_glob_matches(met, uri);
        for (const LV2_Feature *const *each = lv2_features(out, FIRST_RATE); *each; each++)
            is_met |= strcmp((*each)->URI, uri) == 0;
        if (!is_met)
            give_up("it needs the feature %s, which this host lacks", uri);
    }
    lilv_nodes_free(required);
}
