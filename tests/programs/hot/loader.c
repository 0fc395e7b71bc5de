/* With -DPLUGIN, a library. Otherwise loads that library twice, by a name that needs its
 * RUNPATH. */
#include "test_program.h"

#include <dlfcn.h>

#ifdef PLUGIN
static NOINLINE void plugin_private(bool dirty) {
    ALLOCATE_IF(dirty); /* private */
}

void plugin_run(bool dirty) {
    plugin_private(dirty);
    opaque(NULL);
}

__attribute__((constructor)) static void start(void) {
    plugin_run(opaque(NULL));
}
#else
int main(int count, char **arguments) {
    for (int round = 0; round < 2; round++) {
        void *plugin = dlopen(arguments[1], RTLD_LAZY);
        CHECK(plugin);
        ((void (*)(bool))dlsym(plugin, "plugin_run"))(count > 2 && round);
        CHECK(dlclose(plugin) == 0);
    }
    return 0;
}
#endif
