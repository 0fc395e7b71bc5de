// A plug-in (-DPLUGIN) that is loaded with RTLD_DEEPBIND and trades blocks with its host and libc.
#include "test_program.h"

#include <dlfcn.h>
#include <string>

#ifdef PLUGIN
extern "C" void *trade(void *from_host, std::string *object) {
    free(from_host);
    free(opaque(strdup("from libc")));
    delete object;
    return malloc(100);
}
#else
int main(int, char **arguments) {
    void *plugin = dlopen(arguments[1], RTLD_NOW | RTLD_DEEPBIND);
    CHECK(plugin);
    auto trade = reinterpret_cast<void *(*)(void *, std::string *)>(dlsym(plugin, "trade"));
    for (int round = 0; round < 100; round++)
        free(trade(malloc(100), new std::string(100, 'x')));
}
#endif
