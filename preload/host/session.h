/* Drives one plug-in through what a session would do to it. */
#pragma once

#include "host/plugin.h"

typedef struct session_settings {
    uint64_t seed;
    uint64_t warm_blocks, warm_nanoseconds; /* in which nothing happens, for each instance */
} session_settings;

/* Takes one that is open, and closes it. Tells what was exercised. */
void session_run(const format *kind, traits *plugin, session_settings settings);
