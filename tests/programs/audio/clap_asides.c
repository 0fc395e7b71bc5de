/* A CLAP plug-in whose process is clean, and whose other calls on the audio thread allocate. With
 * -DHOST, a host whose services allocate; its second argument has it make those calls. */
#include "test_program.h"

#include "standards/clap.h"

#include <dlfcn.h>

static const clap_owner *owner;
static const clap_instance *running;

#ifdef HOST

static bool runs_all;

static bool run_tasks(const clap_owner *host, uint32_t count) {
    ALLOCATE_IF(true);
    if (runs_all)
        ((const clap_pool *)running->get_extension(running, CLAP_POOL_NAME))
            ->run_task(running, count);
    return host;
}

static const void *get_extension(const clap_owner *host, const char *id) {
    static void *const pool[] = {run_tasks};
    return host && strcmp(id, CLAP_POOL_NAME) == 0 ? pool : NULL;
}

static void request(const clap_owner *host) {
    ALLOCATE_IF(host);
}

static bool push(const clap_events_out *list, const clap_event *event) {
    CHECK(list->context == &owner);
    ALLOCATE_IF(event);
    return true;
}

int main(int count, char **arguments) {
    static const clap_owner host = {{1}, .get_extension = get_extension, request, request, request};
    const clap_library *library = dlsym(dlopen(arguments[1], RTLD_NOW), "clap_entry");
    const clap_factory *factory = library->get_factory(CLAP_FACTORY_NAME);
    running = factory->create_plugin(factory, &host, "asides");
    runs_all = count > 2;
    running->init(running);
    const clap_parameters *parameters = running->get_extension(running, CLAP_PARAMETERS_NAME);
    parameters->flush(running, NULL, NULL); /* which is for the main thread, until it is active */
    running->activate(running, 48000, 1, 64);
    for (int left = 10; left; left--)
        running->process(running, &(clap_block){.events_out = &(clap_events_out){&owner, push}});
    return 0;
}

#else

static bool agree(const clap_instance *plugin) {
    return plugin;
}

static void rest(const clap_instance *plugin) {}

static bool activate(const clap_instance *plugin, double rate, uint32_t fewest, uint32_t most) {
    plugin->reset(plugin);
    return true;
}

static void reset(const clap_instance *plugin) {
    ALLOCATE_IF(true);
}

static void flush(const clap_instance *plugin, const clap_events_in *in,
                  const clap_events_out *out) {
    ALLOCATE_IF(true);
}

static void task(const clap_instance *plugin, uint32_t number) {
    ALLOCATE_IF(true);
}

static int32_t process(const clap_instance *plugin, const clap_block *block) {
    bool (*const *pool)(const clap_owner *, uint32_t) = owner->get_extension(owner, CLAP_POOL_NAME);
    owner->request_callback(owner);
    block->events_out->push(block->events_out, &(clap_event){0});
    return (*pool)(owner, 1) && !getenv("REFUSES");
}

static uint32_t count(const clap_instance *plugin) {
    return 1;
}

static bool describe(const clap_instance *plugin, uint32_t index, clap_parameter *out) {
    return true;
}

static const void *get_extension(const clap_instance *plugin, const char *id) {
    static const clap_parameters parameters = {count, describe, .flush = flush};
    static const clap_pool pool = {task};
    return !strcmp(id, CLAP_PARAMETERS_NAME) ? (const void *)&parameters
           : !strcmp(id, CLAP_POOL_NAME)     ? &pool
                                             : NULL;
}

static const clap_description description = {{1}, "asides"};

static const clap_instance *create(const clap_factory *factory, const clap_owner *host,
                                   const char *id) {
    static const clap_instance plugin = {&description, NULL, agree, rest,    activate,      rest,
                                         agree,        rest, reset, process, get_extension, rest};
    owner = host;
    return running = &plugin;
}

static uint32_t count_plugins(const clap_factory *factory) {
    return 1;
}

static const clap_description *describe_plugin(const clap_factory *factory, uint32_t index) {
    return &description;
}

static const void *get_factory(const char *id) {
    static const clap_factory factory = {count_plugins, describe_plugin, create};
    return &factory;
}

static bool begin(const char *path) {
    return true;
}

static void end(void) {}

const clap_library clap_entry = {{1}, begin, end, get_factory};

#endif
