/* LADSPA's binary interface. */
#pragma once

enum { LADSPA_INPUT = 1, LADSPA_CONTROL = 4 }; /* of a port */

enum { /* of its range */
       LADSPA_HAS_LEAST = 1,
       LADSPA_HAS_MOST = 2,
       LADSPA_SWITCH = 4,
       LADSPA_TIMES_RATE = 8,
       LADSPA_LOGARITHMIC = 0x10,
       LADSPA_WHOLE = 0x20,
       LADSPA_DEFAULT_SHIFT =
           6 /* four bits: none, least, low, middle, high, most, 0, 1, 100, 440 */
};

typedef struct ladspa_range {
    int hints;
    float least, most;
} ladspa_range;

typedef struct ladspa_plugin {
    unsigned long unique_id;
    const char *label;
    void *unused[4];
    unsigned long port_count;
    const int *ports;
    const char *const *port_names;
    const ladspa_range *ranges;
    void *data;
    void *(*instantiate)(const struct ladspa_plugin *plugin, unsigned long rate);
    void (*connect_port)(void *instance, unsigned long port, float *place);
    void (*activate)(void *instance);
    void (*run)(void *instance, unsigned long frames);
    void (*run_adding)(void *instance, unsigned long frames);
    void (*set_run_adding_gain)(void *instance, float gain);
    void (*deactivate)(void *instance);
    void (*cleanup)(void *instance);
} ladspa_plugin;
