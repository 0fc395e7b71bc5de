#include "shim/process/environment.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/options/options.h"
#include "shim/process/symbols/objects.h"

#include <string.h>
#include <unistd.h>

extern uintptr_t *initial_stack __asm__("__libc_stack_end");

static char **on_initial_stack(void) {
    return (char **)(initial_stack + 1 + initial_stack[0] + 1);
}

char **environment_initial(void) {
    return environ ? environ : on_initial_stack();
}

/* The variable's place, or the null that ends the list. */
static char **find(const char *name) {
    size_t length = strlen(name);
    char **variable = environment_initial();
    while (*variable && (strncmp(*variable, name, length) != 0 || (*variable)[length] != '='))
        variable++;
    return variable;
}

const char *environment_get(const char *name) {
    const char *variable = *find(name);
    return variable ? variable + strlen(name) + 1 : NULL;
}

/* Some programs find the auxiliary vector by walking past the end of main's third argument. */
static char **grow(char **end) {
    size_t count = (size_t)(end - environment_initial());
    size_t auxiliary = 0;
    if (environment_initial() == on_initial_stack())
        while (end[1 + auxiliary])
            auxiliary += 2;
    char **grown = arena_allocate((count + auxiliary + 4) * sizeof *grown);
    memcpy(grown, environment_initial(), count * sizeof *grown);
    memcpy(grown + count + 2, end + 1, auxiliary * sizeof *grown);
    environ = grown;
    return grown + count;
}

void environment_set(const char *name, const char *value) {
    const char *current = environment_get(name);
    if (current && strcmp(current, value) == 0)
        return;
    text variable = {0};
    text_printf(&variable, "%s=%s", name, value);
    *(current ? find(name) : grow(find(name))) = arena_keep(&variable);
}

static void settle_preload(void) {
    const char *given = object_of_shim()->l_name;
    const char *list = environment_get("LD_PRELOAD");
    if (!list || *given == '/')
        return;
    text full = {0};
    text settled = {0};
    path_make_absolute(&full, given);
    while (*list) {
        size_t length = strcspn(list, ": ");
        if (length == strlen(given) && strncmp(list, given, length) == 0)
            text_add(&settled, text_string(&full));
        else
            text_append(&settled, list, length);
        list += length;
        if (*list)
            text_append(&settled, list++, 1);
    }
    if (!strpbrk(text_string(&full), ": ")) /* the loader would split it there */
        environment_set("LD_PRELOAD", text_string(&settled));
    text_free(&full);
    text_free(&settled);
}

void environment_settle_paths(void) {
    settle_preload();
    for (option_id id = 0; id < OPTION_COUNT; id++) {
        if (!options.given[id] || !option_is_path(id))
            continue;
        text name = {0};
        text_printf(&name, OPTION_PREFIX "%s", option_table[id].name);
        environment_set(text_string(&name), options.given[id]);
        text_free(&name);
    }
}
