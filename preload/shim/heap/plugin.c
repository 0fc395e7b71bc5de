#include "shim/heap/plugin.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "shim/report/problem.h"

#include <dlfcn.h>

alloc_allocator plugin_load(const char *path) {
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    const char *trouble = library ? "it does not export alloc_shim_plugin" : dlerror();
    alloc_allocator (*create)(void) = library ? dlsym(library, "alloc_shim_plugin") : NULL;
    if (create) {
        alloc_allocator allocator = create();
        if (allocator.impl && allocator.impl->reallocate)
            return allocator;
        trouble = "its alloc_shim_plugin returned no allocator";
    }
    problem_report(true, "bad value for " OPTION_PREFIX "ALLOCATOR: '%s' (%s); it accepts %s",
                   plain(path), plain(trouble), option_table[OPTION_ALLOCATOR].accepts);
    return (alloc_allocator){0};
}
