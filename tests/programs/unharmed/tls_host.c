/* usage: tls_host PLUGIN. Each thread's first call makes the loader allocate. */
#include "test_program.h"

#include <dlfcn.h>
#include <pthread.h>

static double (*filter)(double, double, double, double, double, double);

NOINLINE void *process(void *unused) {
    ALLOCATE_IF(true);
    CHECK(filter(0, 0, 1, 10, 100, 1000) == 4321);
    return unused;
}

int main(int count, char **arguments) {
    pthread_t thread;
    CHECK(count == 2 && (filter = dlsym(dlopen(arguments[1], RTLD_NOW), "filter")));
    CHECK(!pthread_create(&thread, NULL, process, NULL) && !pthread_join(thread, NULL));
    return puts("unharmed") < 0;
}
