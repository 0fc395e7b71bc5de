#include "debug/quarantine.h"

#include "support/numbers.h"
#include "support/pages.h"

#include <string.h>

enum { PUBLISH_STEPS = 256 };

static _Thread_local unsigned thread_number __attribute__((tls_model("initial-exec")));
static atomic_uint thread_count;

void alloc_quarantine_init(quarantine *held, size_t limit) {
    held->limit = limit;
    for (size_t index = 0; index < QUARANTINE_QUEUES; index++)
        pthread_mutex_init(&held->queues[index].lock, NULL);
}

void alloc_quarantine_destroy(quarantine *held) {
    for (size_t index = 0; index < QUARANTINE_QUEUES; index++)
        alloc_pages_unmap(held->queues[index].ring,
                          held->queues[index].capacity * sizeof(held_block));
}

quarantine_queue *alloc_quarantine_enter(quarantine *held) {
    if (UNLIKELY(!thread_number))
        thread_number = ++thread_count;
    quarantine_queue *queue = &held->queues[thread_number % QUARANTINE_QUEUES];
    pthread_mutex_lock(&queue->lock);
    return queue;
}

void alloc_quarantine_leave(quarantine_queue *queue) {
    pthread_mutex_unlock(&queue->lock);
}

static void set_bytes(quarantine *held, quarantine_queue *queue, size_t bytes) {
    queue->bytes = bytes;
    size_t drift = larger(bytes, queue->published_bytes) - smaller(bytes, queue->published_bytes);
    if (drift > held->limit / PUBLISH_STEPS) {
        held->bytes += bytes - queue->published_bytes;
        queue->published_bytes = bytes;
    }
}

static bool grow(quarantine_queue *queue) {
    size_t capacity = larger(256, queue->capacity * 2);
    held_block *ring =
        alloc_pages_resize(queue->ring, queue->capacity * sizeof *ring, capacity * sizeof *ring);
    if (!ring)
        return false;
    /* The entries that had wrapped around move to behind the old end. */
    memcpy(ring + queue->capacity, ring, queue->first * sizeof *ring);
    queue->ring = ring;
    queue->capacity = capacity;
    return true;
}

bool alloc_quarantine_add(quarantine *held, quarantine_queue *queue, held_block block) {
    if (!held->limit || (queue->count == queue->capacity && !grow(queue)))
        return false;
    *alloc_quarantine_at(queue, queue->count++) = block;
    set_bytes(held, queue, queue->bytes + block.weight);
    return true;
}

held_block alloc_quarantine_take_excess(quarantine *held, quarantine_queue *queue) {
    size_t total = atomic_load_explicit(&held->bytes, memory_order_relaxed) -
                   queue->published_bytes + queue->bytes;
    /* A queue keeps its share even when idle ones have filled the quarantine, and keeps its newest
     * block however large that is. */
    if (total <= held->limit || queue->bytes <= held->limit / QUARANTINE_QUEUES || queue->count < 2)
        return (held_block){0};
    held_block oldest = *alloc_quarantine_at(queue, 0);
    queue->first = (queue->first + 1) & (queue->capacity - 1);
    queue->count--;
    set_bytes(held, queue, queue->bytes - oldest.weight);
    return oldest;
}
