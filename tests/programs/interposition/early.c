/* Allocates before any constructor, while environ is still null, and inside dlsym. */
#include "test_program.h"

#include <dlfcn.h>

static char *earliest;

static void before_everything(void) {
    earliest = strdup("early");
    CHECK(!dlsym(RTLD_DEFAULT, "no_such_symbol"));
}

__attribute__((section(".preinit_array"),
               used)) static void (*const hook)(void) = before_everything;

int main(void) {
    char *grown = realloc(earliest, 5000);
    CHECK(strcmp(grown, "early") == 0);
    free(grown);
    return 0;
}
