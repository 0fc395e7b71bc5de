/* Start-up has two steps, because malloc can be called before any constructor. */
#pragma once

#include "support/numbers.h"

#include <stdatomic.h>

typedef enum program_phase {
    PHASE_COLD,
    PHASE_SERVING,
    PHASE_READY,
    PHASE_MAIN,
    PHASE_EXITING,
    PHASE_JUDGED
} program_phase;

extern _Atomic program_phase phase __attribute__((visibility("hidden")));

void startup_serve(void);
/* Does the rest, which needs the C library to be ready. Only the first call counts. */
void startup_complete(void);
/* Whether this is the process that the user started, and not one of its descendants. */
bool process_is_first(void);
bool process_was_forked(void);
/* Keeps the fork handlers that a plug-in has just registered inside the shim's own. */
void startup_register_fork_handlers(void);

/* Reads the options and sets up the heap. The process has one thread when this first runs. */
static inline void startup_ensure(void) {
    if (UNLIKELY(phase == PHASE_COLD))
        startup_serve();
}
