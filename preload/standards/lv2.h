/* LV2's binary interface, as far as the shim relies on it. The host has the real headers, through
 * lilv. */
#pragma once

#include <stdint.h>

typedef struct lv2_plugin {
    const char *uri;
    void *instantiate, *connect_port, *activate, *run, *deactivate, *cleanup, *extension_data;
} lv2_plugin;

typedef struct lv2_library {
    void *handle;
    uint32_t size;
    void *cleanup, *get_plugin;
} lv2_library;

typedef struct lv2_worker {
    void *work, *work_response, *end_run;
} lv2_worker;

#define LV2_WORKER_NAME "http://lv2plug.in/ns/ext/worker#interface"

typedef struct lv2_feature {
    const char *uri;
    void *data;
} lv2_feature;

typedef struct lv2_schedule {
    void *handle, *schedule_work;
} lv2_schedule;

#define LV2_SCHEDULE_NAME "http://lv2plug.in/ns/ext/worker#schedule"
