/* A LADSPA plug-in that gives silence. */
#include <ladspa.h>
#include <stdlib.h>
#include <string.h>

static LADSPA_Handle instantiate(const LADSPA_Descriptor *descriptor, unsigned long rate) {
    return calloc(1, sizeof(float *));
}

static void connect_port(LADSPA_Handle handle, unsigned long port, float *samples) {
    *(float **)handle = samples;
}

static void run(LADSPA_Handle handle, unsigned long frames) {
    memset(*(float **)handle, 0, frames * sizeof(float));
}

const LADSPA_Descriptor *ladspa_descriptor(unsigned long index) {
    static const LADSPA_PortDescriptor port = LADSPA_PORT_AUDIO | LADSPA_PORT_OUTPUT;
    static const char *const name = "out";
    static const LADSPA_PortRangeHint hint;
    static const LADSPA_Descriptor only = {.Label = "silence",
                                           .PortCount = 1,
                                           .PortDescriptors = &port,
                                           .PortNames = &name,
                                           .PortRangeHints = &hint,
                                           .instantiate = instantiate,
                                           .connect_port = connect_port,
                                           .run = run,
                                           .cleanup = free};
    return index ? NULL : &only;
}
