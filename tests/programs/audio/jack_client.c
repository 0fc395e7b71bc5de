/* See client.h. With the argument `loop` it has a thread function in place of a callback, and
 * with `busy` each block takes most of its period, so that it is cancelled in the middle of one.
 * With `transport` its sync and timebase callbacks allocate. */
#include "client.h"

#include <jack/jack.h>

static jack_client_t *client;
static bool is_busy;

static int process(jack_nframes_t frames, void *data) {
    CHECK(frames == 256);
    render(data, NULL, 0);
    for (jack_time_t began = is_busy ? API(jack_get_time)() : 0;
         is_busy && API(jack_get_time)() < began + 4000;)
        continue;
    return 0;
}

static void *loop(void *data) {
    __typeof__(jack_cycle_signal) *signal_cycle = API(jack_cycle_signal); /* dlsym allocates */
    for (jack_nframes_t frames; (frames = API(jack_cycle_wait)(client));) {
        signal_cycle(client, process(frames, data));
        ALLOCATE_IF(true);
    }
    return NULL;
}

static atomic_bool has_synced, has_kept_time;

static int sync_up(jack_transport_state_t state, jack_position_t *position, void *data) {
    ALLOCATE_IF(data == &blocks);
    has_synced = true;
    return 1;
}

static void keep_time(jack_transport_state_t state, jack_nframes_t frames,
                      jack_position_t *position, int is_new, void *data) {
    ALLOCATE_IF(data == &blocks);
    has_kept_time = true;
}

static void roll_transport(void) {
    CHECK(API(jack_set_sync_callback)(client, sync_up, &blocks) == 0);
    CHECK(API(jack_set_timebase_callback)(client, 0, keep_time, &blocks) == 0);
    API(jack_transport_start)(client);
    while (!has_synced || !has_kept_time)
        usleep(2000);
    API(jack_transport_stop)(client);
}

static void thread_begins(void *data) {
    ALLOCATE_IF(data);
}

int main(int count, char **arguments) {
    (void)count;
    is_busy = has_argument(arguments, "busy");
    for (int left = read_arguments(arguments); left; left--, blocks = 0) {
        client = API(jack_client_open)("a client", JackNoStartServer, NULL);
        CHECK(client && API(jack_set_thread_init_callback)(client, thread_begins, &blocks) == 0);
        for (int index = 0; index <= MANY * has_argument(arguments, "many"); index++)
            CHECK((has_argument(arguments, "loop")
                       ? API(jack_set_process_thread)(client, loop, &blocks)
                       : API(jack_set_process_callback)(client, process, &blocks)) == 0);
        CHECK(API(jack_activate)(client) == 0);
        wait_for_blocks();
        if (has_argument(arguments, "transport"))
            roll_transport();
        CHECK(API(jack_client_close)(client) == 0);
    }
    return 0;
}
