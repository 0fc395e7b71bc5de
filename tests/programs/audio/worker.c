/* A correct LV2 plug-in that gives its worker a job in each block. FAULT can name a mistake. */
#include <lv2/core/lv2.h>
#include <lv2/log/log.h>
#include <lv2/urid/urid.h>
#include <lv2/worker/worker.h>
#include <stdlib.h>
#include <string.h>

typedef struct plugin {
    const LV2_Worker_Schedule *schedule;
    const LV2_URID_Map *map;
    const LV2_Log_Log *log;
    const char *fault;
} plugin;

static LV2_Handle instantiate(const LV2_Descriptor *descriptor, double rate, const char *bundle,
                              const LV2_Feature *const *features) {
    plugin *self = calloc(1, sizeof *self);
    for (; *features; features++) {
        self->schedule =
            strcmp((*features)->URI, LV2_WORKER__schedule) ? self->schedule : (*features)->data;
        self->log = strcmp((*features)->URI, LV2_LOG__log) ? self->log : (*features)->data;
        self->map = strcmp((*features)->URI, LV2_URID__map) ? self->map : (*features)->data;
    }
    self->fault = getenv("FAULT") ? getenv("FAULT") : "";
    return self;
}

static void connect_port(LV2_Handle handle, uint32_t port, void *place) {
    void *volatile block = strcmp(((plugin *)handle)->fault, "connects") ? NULL : malloc(8);
    if (block)
        free(block);
}

static void run(LV2_Handle handle, uint32_t frames) {
    const plugin *self = handle;
    self->schedule->schedule_work(self->schedule->handle, sizeof frames, &frames);
    if (strcmp(self->fault, "maps") == 0)
        self->map->map(self->map->handle, "urn:late");
    if (strcmp(self->fault, "logs") == 0)
        self->log->printf(self->log->handle, 0, "late");
    __asm__ volatile("");
}

static LV2_Worker_Status work(LV2_Handle handle, LV2_Worker_Respond_Function respond,
                              LV2_Worker_Respond_Handle token, uint32_t size, const void *data) {
    void *volatile block = malloc(size);
    free(block);
    return respond(token, size, data);
}

static LV2_Worker_Status work_response(LV2_Handle handle, uint32_t size, const void *data) {
    return LV2_WORKER_SUCCESS;
}

static const void *extension_data(const char *uri) {
    static const LV2_Worker_Interface worker = {work, work_response, NULL};
    return strcmp(uri, LV2_WORKER__interface) ? NULL : &worker;
}

const LV2_Descriptor *lv2_descriptor(uint32_t index) {
    static const LV2_Descriptor descriptor = {"urn:worker", instantiate, connect_port,  NULL, run,
                                              NULL,         free,        extension_data};
    return index ? NULL : &descriptor;
}
