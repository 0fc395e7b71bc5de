/* What is known of LV2 plug-ins without loading their code. */
#pragma once

#include "host/plugin.h"

struct LilvWorldImpl;
struct LilvNodeImpl;
struct LilvPluginImpl;

extern struct LilvWorldImpl *lv2_world;

/* Of one bundle, or with null, of all that are installed. */
void lv2_world_load(const char *bundle);
/* Gives subject_found those that have this library, or this URI, or with two nulls, all. */
void lv2_world_list(const char *library, const char *uri);

const struct LilvPluginImpl *lv2_plugin_named(const char *uri);
/* It lasts. */
const struct LilvNodeImpl *lv2_node(const char *uri);

/* A parameter's id is its port, or this if it is set by a message, with its URI and type as its
 * cookie. */
#define LV2_NO_PORT UINT32_MAX
void lv2_read_parameters(const struct LilvPluginImpl *plugin, traits *out);
/* Fills in their labels, and gives their URIs. */
const char **lv2_read_presets(const struct LilvPluginImpl *plugin, traits *out);
