/* Released blocks wait here, oldest out first. Threads use separate queues that share the limit. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(hidden)

enum { QUARANTINE_QUEUES = 8 };

typedef struct held_block {
    void *address;
    uint32_t release_stack;
    uint32_t weight; /* what it counts towards the limit */
} held_block;

typedef struct quarantine_queue {
    _Alignas(128) pthread_mutex_t lock;
    held_block *ring;
    size_t capacity, first, count, bytes;
    size_t published_bytes; /* this queue's part of `quarantine.bytes` */
} quarantine_queue;

typedef struct quarantine {
    size_t limit;
    atomic_size_t bytes; /* updated in steps, to keep threads off each other's cache lines */
    quarantine_queue queues[QUARANTINE_QUEUES];
} quarantine;

void alloc_quarantine_init(quarantine *held, size_t limit);
void alloc_quarantine_destroy(quarantine *held);

/* Locks and returns the calling thread's queue. */
quarantine_queue *alloc_quarantine_enter(quarantine *held);
void alloc_quarantine_leave(quarantine_queue *queue);
/* These two need the queue's lock. Taking gives a null address once the queue is within bounds. */
bool alloc_quarantine_add(quarantine *held, quarantine_queue *queue, held_block block);
held_block alloc_quarantine_take_excess(quarantine *held, quarantine_queue *queue);

static inline held_block *alloc_quarantine_at(const quarantine_queue *queue, size_t index) {
    return &queue->ring[(queue->first + index) & (queue->capacity - 1)];
}

#pragma GCC visibility pop
