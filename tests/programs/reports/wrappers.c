/* usage: wrappers WORD. Functions that pass a request on, and others that only look so. */
#include "test_program.h"

#include <pthread.h>

typedef struct buffer {
    pthread_mutex_t lock;
    char *bytes;
    size_t size;
} buffer;

static buffer shared = {.lock = PTHREAD_MUTEX_INITIALIZER};

NOINLINE void *checked_malloc(size_t size) {
    void *block = malloc(size);
    if (!block)
        abort();
    return block;
}

NOINLINE void *with_header(size_t size) {
    size_t *block = checked_malloc(size + sizeof size);
    *block = size;
    return block;
}

static inline __attribute__((always_inline)) void *inlined_malloc(size_t size) {
    return opaque(malloc(size));
}

NOINLINE void enter(buffer *self) {
    if (pthread_mutex_lock(&self->lock))
        abort();
}

NOINLINE void *fixed_node(int kind) {
    int *node = malloc(24); /* fixed */
    *node = kind;
    return node;
}

NOINLINE void resize(buffer *self, size_t size) {
    self->bytes = realloc(self->bytes, size); /* resizes */
    self->size = size;
}

NOINLINE void use_scratch(size_t size) {
    free(opaque(malloc(size))); /* scratch */
}

NOINLINE float *make_ramp(size_t size) {
    float *ramp = malloc(size * sizeof *ramp); /* ramp */
    for (size_t index = 0; index < size; index++)
        ramp[index] = (float)index;
    return ramp;
}

static inline __attribute__((always_inline)) void *cached(size_t slot) {
    static void *volatile cache[8];
    return cache[slot % 8] = calloc(1, 40); /* caches */
}

#define THRICE(word, call)                                                                         \
    if (has_argument(words, word)) {                                                               \
        call;                                                                                      \
        opaque(words);                                                                             \
        call;                                                                                      \
        opaque(NULL);                                                                              \
        call;                                                                                      \
    }

NOINLINE void rarely(void) {
    opaque(fixed_node(1)); /* rarely */
    opaque(NULL);
}

NOINLINE void process(char **words, size_t size) {
    THRICE("checked", opaque(checked_malloc(size)))                       /* checked */
    THRICE("header", opaque(with_header(size)))                           /* header */
    THRICE("inlined", inlined_malloc(size))                               /* inlined */
    THRICE("locks", (enter(&shared), pthread_mutex_unlock(&shared.lock))) /* locks */
    THRICE("fixed", opaque(fixed_node((int)size)))                        /* often */
    THRICE("resizes", resize(&shared, size))
    THRICE("ramp", opaque(make_ramp(size)))
    THRICE("caches", opaque(cached(size)))
    THRICE("scratch", use_scratch(size))
    if (has_argument(words, "fixed"))
        rarely();
    opaque(NULL);
}

int main(int count, char **arguments) {
    process(arguments, (size_t)count);
    return 0;
}
