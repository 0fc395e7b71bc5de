#include "standards/ladspa.h"

#include "common/base/arena.h"
#include "host/audio.h"
#include "host/plugin.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef const ladspa_plugin *describer(unsigned long index);

static const ladspa_plugin *plugin;
static void *instance;
static float **places; /* for each port */
static double rate;
static bool adds;

static void list(const char *path, void *describe) {
    const ladspa_plugin *each = NULL;
    for (unsigned long index = 0; (each = ((describer *)describe)(index)); index++) {
        char id[32];
        snprintf(id, sizeof id, "%lu", index);
        subject_found(&ladspa_format, path, id, each->label ? each->label : "");
        snprintf(id, sizeof id, "%lu+", index); /* a session of its own for run_adding */
        if (each->run_adding)
            subject_found(&ladspa_format, path, id, each->label ? each->label : "");
    }
}

static double default_of(const ladspa_range *range, const parameter *of) {
    static const double constants[] = {0, 1, 100, 440};
    enum { FIRST_CONSTANT = 8 };
    unsigned kind = (unsigned)range->hints >> LADSPA_DEFAULT_SHIFT & 15;
    if (kind >= FIRST_CONSTANT)
        return constants[kind % COUNT_OF(constants)];
    if (!kind || kind > 5)
        return fmin(fmax(0, of->least), of->most);
    double share = (kind - 1) / 4.0;
    return of->is_logarithmic && of->least > 0 ? of->least * pow(of->most / of->least, share)
                                               : of->least + (of->most - of->least) * share;
}

/* An open end is taken to
 * lie close by. */
static parameter parameter_of(uint32_t port) {
    const ladspa_range *range = &plugin->ranges[port];
    double scale = range->hints & LADSPA_TIMES_RATE ? FIRST_RATE : 1;
    bool is_switch = range->hints & LADSPA_SWITCH;
    bool has_least = range->hints & LADSPA_HAS_LEAST && !is_switch;
    bool has_most = range->hints & LADSPA_HAS_MOST && !is_switch;
    parameter made = {.name = plugin->port_names[port],
                      .is_logarithmic = range->hints & LADSPA_LOGARITHMIC,
                      .id = port};
    made.least = has_least ? range->least * scale : has_most ? fmin(0, range->most * scale - 1) : 0;
    made.most = has_most ? range->most * scale : made.least + 1;
    made.initial = default_of(range, &made);
    made.most = has_most ? made.most : fmax(made.most, made.initial);
    if (is_switch || range->hints & LADSPA_WHOLE) {
        made.least = ceil(made.least);
        made.most = floor(made.most);
        made.initial = round(made.initial);
        made.steps = (uint32_t)fmin(fmax(made.most - made.least, 0), INT32_MAX);
    }
    return made;
}

static void activate(void) {
    if (plugin->activate)
        plugin->activate(instance);
}

static void deactivate(void) {
    if (plugin->deactivate)
        plugin->deactivate(instance);
}

static void instantiate(double wanted) {
    if (!(instance = plugin->instantiate(plugin, (unsigned long)(rate = wanted))))
        give_up("it could not be instantiated at %g Hz", rate);
    for (unsigned long port = 0; port < plugin->port_count; port++)
        plugin->connect_port(instance, port, places[port]);
    if (adds && plugin->set_run_adding_gain)
        plugin->set_run_adding_gain(instance, 1);
    activate();
}

static void open_plugin(UNUSED const char *path, void *describe, const char *id, traits *out) {
    plugin = ((describer *)describe)(strtoul(id, NULL, 10));
    adds = strchr(id, '+');
    places = arena_allocate(plugin->port_count * sizeof *places + 1);
    for (uint32_t port = 0; port < plugin->port_count; port++) {
        bool is_input = plugin->ports[port] & LADSPA_INPUT;
        bool is_control = plugin->ports[port] & LADSPA_CONTROL;
        places[port] = is_control ? arena_allocate(sizeof(float))
                                  : channel_new(is_input ? CHANNEL_IN : CHANNEL_OTHER);
        if (is_control && is_input) {
            ARRAY_ADD(out->parameters, parameter_of(port));
            *places[port] = (float)parameter_of(port).initial;
        }
    }
    instantiate(FIRST_RATE);
}

static void run(const void *frames) {
    (adds ? plugin->run_adding : plugin->run)(instance, *(const uint32_t *)frames);
}

static bool process(const block *next) {
    EACH (each, next->changes) {
        *places[each->of->id] = (float)each->value;
    }
    on_audio_thread(run, &next->frames);
    return true;
}

static void close_plugin(void) {
    deactivate();
    plugin->cleanup(instance);
}

static bool restart(double wanted) {
    if (wanted == rate) {
        deactivate();
        activate();
        return false;
    }
    close_plugin();
    for (unsigned long port = 0; port < plugin->port_count; port++)
        if (plugin->ports[port] & LADSPA_CONTROL && plugin->ranges[port].hints & LADSPA_TIMES_RATE)
            *places[port] *= (float)(wanted / rate);
    instantiate(wanted);
    return true;
}

const format ladspa_format = {"ladspa", "ladspa_descriptor",  list, open_plugin, process,
                              restart,  .close = close_plugin};
