/* The features that an LV2 plug-in is given. */
#pragma once

#include "host/plugin.h"

#include <lilv/lilv.h>
#include <lv2/urid/urid.h>

extern LV2_URID_Map lv2_map;
LV2_URID lv2_number_of(const char *uri);

enum { LV2_SEQUENCE_BYTES = 1 << 16 };

/* Gives up if it needs one that is not there. */
void lv2_features_check(const LilvPlugin *plugin, traits *out);
const LV2_Feature *const *lv2_features(const traits *plugin, double rate);

/* For each new instance. */
void lv2_worker_attach(LilvInstance *instance);
/* On the audio thread, after `run`. */
void lv2_worker_respond(void);
/* On the main thread, between blocks. Returns whether there was any. */
bool lv2_worker_work(void);
