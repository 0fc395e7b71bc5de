/* The loader calls an empty function, meant for debuggers, whenever its list changes. Wrapping
 * dlopen would not do: that changes whose RUNPATH applies, and the C library's own loads pass it.
 */
#include "shim/lifecycle/loader.h"

#include "machine/machine.h"
#include "shim/lifecycle/features.h"

static const struct r_debug *loader;

static void loaded(loaded_file *file) {
    FEATURES_CALL(file_loaded, file);
}

static void unloaded(loaded_file *file) {
    FEATURES_CALL(file_unloaded, file);
}

static void catch_up(UNUSED void *unused) {
    loaded_files_follow(loaded, unloaded);
    FEATURES_CALL(files_changed);
}

static void announce_unloading(UNUSED void *unused) {
    FEATURES_CALL(files_will_go);
}

static void on_change(void) {
    if (loader->r_state == RT_CONSISTENT)
        features_run(catch_up, NULL);
    else if (loader->r_state == RT_DELETE)
        features_run(announce_unloading, NULL);
}

void loader_follow(void) {
    /* _r_debug itself may be a copy in the executable, which nothing keeps up to date. */
    loader = object_function(object_defining(object_of_shim(), "_r_debug"), "_r_debug");
    loader_is_followed = loader && machine_hook_empty_function(loader->r_brk, on_change);
    features_run(catch_up, NULL);
}
