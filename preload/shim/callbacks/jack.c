/* JACK: a client registers a process callback, or runs a loop of its own around jack_cycle_wait and
 * jack_cycle_signal. */
#include "shim/callbacks/asides.h"
#include "shim/callbacks/standard.h"
#include "shim/hot/labels.h"

static const char loops; /* the topic of the records of clients that have a loop */
static THREAD_LOCAL bool is_in_cycle;

static callback *name_of_client(const stand_in *self, void *client) {
    const char *(*get_name)(void *) = file_function(self->file, "jack_get_client_name");
    return client && get_name ? callback_named("jack", get_name(client)) : NULL;
}

static argument set_process_callback(stand_in *self, call *made) {
    void *client = made->arguments[0].pointer;
    void **function = &made->arguments[1].pointer;
    *function = watch_function(*function, name_of_client(self, client), self->file, client);
    return stand_in_pass_on(self, made);
}

/* The transport's callbacks run in the process thread too. */
static argument set_aside(stand_in *self, call *made, argument *function) {
    void *client = made->arguments[0].pointer;
    callback *named =
        function->pointer && !stand_in_at(function->pointer) ? name_of_client(self, client) : NULL;
    aside_add_instance(named, client, false);
    const stand_in *watcher = named ? stand_in_like(&(stand_in){.original = function->pointer,
                                                                .handler = aside_call_of_client,
                                                                .callback = named,
                                                                .file = self->file,
                                                                .owner = client})
                                    : NULL;
    function->pointer = watcher ? watcher->address : function->pointer;
    return stand_in_pass_on(self, made);
}

static argument set_sync_callback(stand_in *self, call *made) {
    return set_aside(self, made, &made->arguments[1]);
}

static argument set_timebase_callback(stand_in *self, call *made) {
    return set_aside(self, made, &made->arguments[2]);
}

static void forget_loop(const void *client) {
    instance *loop = instance_find(client, &loops);
    if (loop)
        warm_up_end(loop->callback, client);
    instance_remove(loop);
}

static argument set_process_thread(stand_in *self, call *made) {
    void *client = made->arguments[0].pointer;
    callback *named = name_of_client(self, client);
    argument result = stand_in_pass_on(self, made);
    if (named && (int)result.number == 0) {
        forget_loop(client);
        watch_instance(named, client);
        instance_add(client, &loops)->callback = named;
    }
    return result;
}

static argument end_cycle(stand_in *self, call *made) {
    if (is_in_cycle)
        label_end();
    is_in_cycle = false;
    return stand_in_pass_on(self, made);
}

static argument cycle_wait(stand_in *self, call *made) {
    const void *client = made->arguments[0].pointer;
    argument frames = end_cycle(self, made);
    const instance *loop = instance_find(client, &loops);
    callback *named = loop ? loop->callback : NULL;
    /* No frames means that the client is being stopped. */
    if (named && (uint32_t)frames.number && !is_in_cycle) {
        label_begin_path(warm_up_takes_entry(named, client) ? named->warm_up
                                                            : callback_path(named));
        is_in_cycle = true;
    }
    return frames;
}

static argument client_close(stand_in *self, call *made) {
    forget_loop(made->arguments[0].pointer);
    return stand_ins_close_owner(self, made);
}

const standard jack_standard = {.marks = {"jack_get_client_name"},
                                .functions = {{"jack_set_process_callback", set_process_callback},
                                              {"jack_set_process_thread", set_process_thread},
                                              {"jack_set_sync_callback", set_sync_callback},
                                              {"jack_set_timebase_callback", set_timebase_callback},
                                              {"jack_cycle_wait", cycle_wait},
                                              {"jack_cycle_signal", end_cycle},
                                              {"jack_client_close", client_close}}};
