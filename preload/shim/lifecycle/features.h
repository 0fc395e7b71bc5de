#pragma once

#include "shim/process/feature.h"
#include "shim/process/own/work.h"
#include "shim/process/phase.h"

#include <stddef.h>

extern const feature *const features[] __attribute__((visibility("hidden")));

static inline bool any_feature_reports_on_run(void) {
    for (const feature *const *each = features; *each; each++)
        if ((*each)->reports_on_run && (*each)->reports_on_run())
            return true;
    return false;
}

/* Runs hooks as own work. A plain process has next to nothing in them, and makes no system call. */
static inline void features_run(work_function *work, void *argument) {
    if (process_is_plain) {
        INSIDE_SHIM();
        work(argument);
    } else {
        own_work(work, argument);
    }
}

#define FEATURES_CALL(hook, ...)                                                                   \
    do {                                                                                           \
        for (const feature *const *each = features; *each; each++)                                 \
            if ((*each)->hook)                                                                     \
                (*each)->hook(__VA_ARGS__);                                                        \
    } while (0)
