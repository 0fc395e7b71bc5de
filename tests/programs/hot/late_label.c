/* A library for loader.c whose only heap call on its hot path is a free. */
#include "test_program.h"

#include <alloc_shim/hot_path.h>

void plugin_run(bool dirty) {
    void *block = opaque(dirty ? malloc(24) : NULL);
    ALLOC_SHIM_HOT_SCOPE("late");
    free(block);
}
