#include "host/audio.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "host/plugin.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Anything larger is a reservation. */
enum { STACK_BYTES = 8 << 20, LARGEST_RESIDENT = 1 << 30, ALIGNMENT = 64 };

bool keeps_memory_resident;

static struct {
    pthread_t thread;
    sem_t go, done;
    void (*work)(const void *argument);
    const void *argument;
    bool has_begun, is_resident;
} audio;

static ARRAY(float *) inputs;

static void wait_for(sem_t *semaphore) {
    while (sem_wait(semaphore) != 0) {
    }
}

static void *serve(void *unused) {
    pthread_setname_np(pthread_self(), "audio");
    for (sem_post(&audio.done); wait_for(&audio.go), true; sem_post(&audio.done))
        audio.work(audio.argument);
    return unused;
}

static void begin(void) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sem_init(&audio.go, 0, 0);
    sem_init(&audio.done, 0, 0);
    int error = pthread_create(&audio.thread, &attributes, serve, NULL);
    if (error)
        give_up("cannot start a thread: %s", error_text(error));
    wait_for(&audio.done);
    audio.has_begun = true;
}

/* mlockall would need a privilege. It stands in before Linux 5.14. */
static void make_resident(void) {
    enum { POPULATE_READ = 22, POPULATE_WRITE = 23 };
    text maps = {0};
    if (madvise(NULL, 0, POPULATE_READ) != 0 || !file_read("/proc/self/maps", &maps, 64 << 20))
        mlockall(MCL_CURRENT);
    for (char *line = maps.bytes; line && *line;
         line = strchrnul(line, '\n'), line += *line != '\0') {
        uintptr_t start = strtoull(line, &line, 16);
        uintptr_t end = strtoull(line + 1, &line, 16);
        if (line[1] == 'r' && end - start <= LARGEST_RESIDENT)
            madvise((void *)start, end - start,
                    line[2] == 'w' && line[4] == 'p' ? POPULATE_WRITE : POPULATE_READ);
    }
    text_free(&maps);
}

void memory_has_changed(void) {
    audio.is_resident = false;
}

void on_audio_thread(void (*work)(const void *argument), const void *argument) {
    if (!audio.has_begun)
        begin();
    if (keeps_memory_resident && !audio.is_resident)
        make_resident();
    audio.is_resident = true;
    audio.work = work;
    audio.argument = argument;
    sem_post(&audio.go);
    wait_for(&audio.done);
    shared_progress->steps++;
}

bool is_audio_thread(void) {
    return audio.has_begun && pthread_equal(pthread_self(), audio.thread);
}

void take_no_care(void) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    void *volatile room = malloc(1);
    free(room);
    pthread_mutex_unlock(&lock);
}

float *channel_new(channel_use use) {
    float *samples = (float *)round_up(
        (uintptr_t)arena_allocate(MOST_FRAMES * sizeof(float) + ALIGNMENT), ALIGNMENT);
    if (use == CHANNEL_IN)
        ARRAY_ADD(inputs, samples);
    return samples;
}

float **channels_new(size_t count, channel_use use) {
    float **channels = arena_allocate((count + 1) * sizeof *channels);
    for (size_t index = 0; index < count; index++)
        channels[index] = channel_new(use);
    return channels;
}

void channels_fill(uint32_t frames, float level, double (*random)(void)) {
    EACH (each, inputs) {
        for (uint32_t frame = 0; frame < frames; frame++)
            (*each)[frame] = level > 0 ? level * (float)(2 * random() - 1) : 0;
    }
}
