#include "host/formats/lv2_world.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "host/formats/lv2_features.h"
#include "host/progress.h"

#include <lilv/lilv.h>
#include <lv2/atom/atom.h>
#include <lv2/patch/patch.h>
#include <lv2/port-props/port-props.h>
#include <lv2/presets/presets.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

LilvWorld *lv2_world;

/* A world for each bundle keeps an installed plug-in from standing in for one with the same URI. */
void lv2_world_load(const char *bundle) {
    static LilvWorld *installed;
    if (lv2_world != installed)
        lilv_world_free(lv2_world);
    lv2_world = bundle ? NULL : installed;
    if (lv2_world)
        return;
    lv2_world = lilv_world_new();
    LilvNode *off = lilv_new_bool(lv2_world, false);
    lilv_world_set_option(lv2_world, LILV_OPTION_DYN_MANIFEST, off);
    lilv_node_free(off);
    if (!bundle) {
        lilv_world_load_all(installed = lv2_world);
        return;
    }
    text folder = {0};
    text_printf(&folder, "%s/", bundle);
    LilvNode *uri = lilv_new_file_uri(lv2_world, NULL, text_string(&folder));
    lilv_world_load_bundle(lv2_world, uri);
    lilv_node_free(uri);
    text_free(&folder);
}

const LilvNode *lv2_node(const char *uri) {
    static ARRAY(LilvNode *) known;
    size_t number = lv2_number_of(uri);
    if (number >= known.count && !ARRAY_EXTEND(known, number + 1 - known.count))
        return NULL;
    return known.items[number] =
               known.items[number] ? known.items[number] : lilv_new_uri(lv2_world, uri);
}

const LilvPlugin *lv2_plugin_named(const char *uri) {
    const LilvPlugin *found =
        lv2_node(uri)
            ? lilv_plugins_get_by_uri(lilv_world_get_all_plugins(lv2_world), lv2_node(uri))
            : NULL;
    if (!found)
        give_up("there is no such file, and no LV2 plug-in with that URI in LV2_PATH");
    return found;
}

static bool has_library(const LilvPlugin *plugin, const char *library) {
    const LilvNode *uri = lilv_plugin_get_library_uri(plugin);
    char *path = uri ? lilv_file_uri_parse(lilv_node_as_uri(uri), NULL) : NULL;
    struct stat status;
    bool is_same = path && stat(path, &status) == 0 &&
                   path_is(library, (file_identity){status.st_dev, status.st_ino});
    lilv_free(path);
    return is_same;
}

void lv2_world_list(const char *library, const char *uri) {
    const LilvPlugins *all = lilv_world_get_all_plugins(lv2_world);
    const LilvPlugin *wanted = uri ? lv2_plugin_named(uri) : NULL;
    LILV_FOREACH(plugins, place, all) {
        const LilvPlugin *each = lilv_plugins_get(all, place);
        const char *name = lilv_node_as_uri(lilv_plugin_get_uri(each));
        if (wanted ? each == wanted : !library || has_library(each, library))
            subject_found(&lv2_format, "", name, name);
    }
}

/* Frees the node. */
static double number_or(LilvNode *node, double otherwise) {
    double number = lilv_node_is_float(node) || lilv_node_is_int(node) ? lilv_node_as_float(node)
                    : lilv_node_is_bool(node)                          ? lilv_node_as_bool(node)
                                                                       : otherwise;
    lilv_node_free(node);
    return number;
}

/* An end that is not given is taken to lie close by. */
static void set_range(parameter *self, LilvNode *initial, LilvNode *least, LilvNode *most,
                      double scale, bool is_whole) {
    double given = number_or(initial, NAN);
    self->least = number_or(least, fmin(0, given)) * scale;
    self->most = number_or(most, fmax(self->least + 1, given) / scale) * scale;
    self->initial = isnan(given) ? fmin(fmax(0, self->least), self->most) : given;
    self->steps = is_whole ? (uint32_t)fmin(fmax(self->most - self->least, 0), INT32_MAX) : 0;
}

static void read_points(const LilvPlugin *plugin, const LilvPort *port, parameter *self) {
    LilvScalePoints *all = lilv_port_get_scale_points(plugin, port);
    double *points = arena_allocate((lilv_scale_points_size(all) + 1) * sizeof *points);
    LILV_FOREACH(scale_points, place, all) {
        double value = number_or(
            lilv_node_duplicate(lilv_scale_point_get_value(lilv_scale_points_get(all, place))),
            NAN);
        size_t index = self->point_count;
        if (!(value >= self->least && value <= self->most))
            continue;
        for (self->point_count++; index && points[index - 1] > value;
             index--) /* lilv's order is by address */
            points[index] = points[index - 1];
        points[index] = value;
    }
    lilv_scale_points_free(all);
    self->points = points;
}

static bool has(const LilvPlugin *plugin, const LilvPort *port, const char *property) {
    return lilv_port_has_property(plugin, port, lv2_node(property));
}

static parameter parameter_of_port(const LilvPlugin *plugin, const LilvPort *port) {
    parameter made = {.name = arena_string(lilv_node_as_string(lilv_port_get_symbol(plugin, port))),
                      .is_logarithmic = has(plugin, port, LV2_PORT_PROPS__logarithmic),
                      .id = lilv_port_get_index(plugin, port)};
    LilvNode *range[3] = {0};
    lilv_port_get_range(plugin, port, &range[0], &range[1], &range[2]);
    set_range(&made, range[0], range[1], range[2],
              has(plugin, port, LV2_CORE__sampleRate) ? FIRST_RATE : 1,
              has(plugin, port, LV2_CORE__integer));
    made.steps = has(plugin, port, LV2_CORE__toggled) ? 1 : made.steps;
    read_points(plugin, port, &made);
    made.is_list = made.point_count && has(plugin, port, LV2_CORE__enumeration);
    return made;
}

static LilvNode *property_of(const LilvNode *subject, const char *property) {
    return lilv_world_get(lv2_world, subject, lv2_node(property), NULL);
}

/* Frees the node. */
static const char *string_or(LilvNode *node, const char *otherwise) {
    const char *string = arena_string(node ? lilv_node_as_string(node) : otherwise);
    lilv_node_free(node);
    return string;
}

static bool add_by_message(const LilvNode *uri, traits *out) {
    const char **cookie = arena_allocate(2 * sizeof *cookie);
    cookie[0] = arena_string(lilv_node_as_string(uri));
    const char *type = cookie[1] = string_or(property_of(uri, LILV_NS_RDFS "range"), "");
    bool is_whole = !strcmp(type, LV2_ATOM__Int) || !strcmp(type, LV2_ATOM__Long) ||
                    !strcmp(type, LV2_ATOM__Bool);
    if (!is_whole && strcmp(type, LV2_ATOM__Float) != 0 && strcmp(type, LV2_ATOM__Double) != 0)
        return false;
    parameter made = {.name = string_or(property_of(uri, LILV_NS_RDFS "label"), cookie[0]),
                      .id = LV2_NO_PORT,
                      .cookie = cookie};
    set_range(&made, property_of(uri, LV2_CORE__default), property_of(uri, LV2_CORE__minimum),
              property_of(uri, LV2_CORE__maximum), 1, is_whole);
    ARRAY_ADD(out->parameters, made);
    return true;
}

/* A plug-in that is told that it runs faster than real time may block. */
void lv2_read_parameters(const LilvPlugin *plugin, traits *out) {
    const LilvPort *free_wheeling = lilv_plugin_get_port_by_designation(
        plugin, lv2_node(LV2_CORE__InputPort), lv2_node(LV2_CORE__freeWheeling));
    for (uint32_t index = 0; index < lilv_plugin_get_num_ports(plugin); index++) {
        const LilvPort *port = lilv_plugin_get_port_by_index(plugin, index);
        if (port != free_wheeling && lilv_port_is_a(plugin, port, lv2_node(LV2_CORE__InputPort)) &&
            (lilv_port_is_a(plugin, port, lv2_node(LV2_CORE__ControlPort)) ||
             lilv_port_is_a(plugin, port, lv2_node(LV2_CORE__CVPort))))
            ARRAY_ADD(out->parameters, parameter_of_port(plugin, port));
    }
    LilvNodes *writable = lilv_plugin_get_value(plugin, lv2_node(LV2_PATCH__writable));
    bool has_others = false;
    LILV_FOREACH(nodes, place, writable)
    has_others |= !add_by_message(lilv_nodes_get(writable, place), out);
    lilv_nodes_free(writable);
    if (has_others)
        leave_out(out, "some parameters", "they take a file or text");
}

static bool string_before(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b) < 0;
}

const char **lv2_read_presets(const LilvPlugin *plugin, traits *out) {
    static ARRAY(const char *) uris;
    LilvNodes *all = lilv_plugin_get_related(plugin, lv2_node(LV2_PRESETS__Preset));
    LILV_FOREACH(nodes, place, all)
    ARRAY_ADD(uris, arena_string(lilv_node_as_string(lilv_nodes_get(all, place))));
    lilv_nodes_free(all);
    ARRAY_SORT(uris, string_before);
    EACH (uri, uris) {
        if (lv2_node(*uri))
            lilv_world_load_resource(lv2_world, lv2_node(*uri));
        ARRAY_ADD(
            out->presets,
            string_or(lv2_node(*uri) ? property_of(lv2_node(*uri), LILV_NS_RDFS "label") : NULL,
                      *uri));
    }
    return uris.items;
}
