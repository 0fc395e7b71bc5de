/* The life of a block: allocated, released into quarantine, and at last returned. */
#include "debug/state.h"

#include "support/complain.h"

#include <string.h>

static uint32_t capture_stack(const debug_layer *self) {
    return self->config.capture_stack ? self->config.capture_stack(self->config.context) : 0;
}

static void warn_unguarded(debug_layer *self) {
    static const char message[] =
        "out of memory mappings for guard pages; carrying on with unguarded blocks until some are "
        "free (raise vm.max_map_count, or use Linux 6.13 or later)";
    if (atomic_exchange(&self->warned_unguarded, true))
        return;
    if (self->config.warn)
        self->config.warn(self->config.context, message);
    else
        alloc_complain("%s", message);
}

static char *obtain_memory(debug_layer *self, block_record *block, bool zeroed) {
    block->guarded = self->config.guard != ALLOC_GUARD_OFF && block->size < GUARD_LARGEST_RUN &&
                     block->alignment <= alloc_page_size();
    if (block->guarded) {
        char *run = alloc_guard_open(&self->pages, layout_of(self, block).total);
        if (run)
            return run;
        warn_unguarded(self);
        block->guarded = false;
    }
    alloc_request request =
        alloc_request_for(ALLOC_ALLOCATE, NULL, layout_of(self, block).total, block->alignment);
    request.zeroed = zeroed;
    return alloc_serve(self->layer.inner, &request);
}

static void return_memory(debug_layer *self, const block_record *block) {
    block_layout layout = layout_of(self, block);
    char *memory = block->address - layout.offset;
    if (block->guarded) {
        alloc_guard_recycle(&self->pages, memory, layout.total);
        return;
    }
    alloc_request request = alloc_request_for(ALLOC_RELEASE, memory, 0, 0);
    request.previous_size = layout.total;
    alloc_serve(self->layer.inner, &request);
}

static void close_pages(debug_layer *self, const block_record *block) {
    block_layout layout = layout_of(self, block);
    alloc_guard_close(&self->pages, block->address - layout.offset, layout.total);
}

static void *allocate(debug_layer *self, const alloc_request *request, uint32_t stack) {
    if (request->size > PTRDIFF_MAX / 2 || request->alignment > PTRDIFF_MAX / 2)
        return alloc_refuse();
    block_record block = {.size = request->size,
                          .alignment = request->alignment,
                          .stack = stack,
                          .state = BLOCK_LIVE,
                          .family = request->family};
    char *memory = obtain_memory(self, &block, request->zeroed);
    if (!memory)
        return alloc_refuse();
    block_layout layout = layout_of(self, &block);
    block.address = memory + layout.offset;
    memset(block.address - layout.before, ALLOC_DEBUG_BORDER_BYTE, layout.before);
    memset(block.address + block.size, ALLOC_DEBUG_BORDER_BYTE, layout.after);
    if (!request->zeroed)
        memset(block.address, ALLOC_DEBUG_NEW_BYTE, smaller(block.size, MOST_BYTES_FILLED));
    if (alloc_records_add(&self->records, &block))
        return block.address;
    if (block.guarded)
        close_pages(self, &block);
    return_memory(self, &block);
    return alloc_refuse();
}

static void evict(debug_layer *self, held_block held) {
    block_record block = alloc_records_find(&self->records, held.address);
    alloc_check_untouched(self, &block, held.release_stack);
    alloc_records_advance(&self->records, &block, BLOCK_RETURNED);
    return_memory(self, &block);
}

/* A block that is nearing the end of its quarantine has long left the cache, and so has its
 * record. */
static void prefetch_upcoming(debug_layer *self, const quarantine_queue *queue) {
    enum { AHEAD = 4, LINE = 64, MOST_BYTES = 8 * LINE };
    if (queue->count <= AHEAD || self->config.guard != ALLOC_GUARD_OFF)
        return;
    const held_block *held = alloc_quarantine_at(queue, AHEAD);
    __builtin_prefetch(
        (const void *)alloc_map_word(&self->records.plain, (uintptr_t)held->address, false));
    for (size_t offset = 0; offset < smaller(held->weight + LINE, MOST_BYTES); offset += LINE)
        __builtin_prefetch((const char *)held->address - BORDER + offset);
}

static void release(debug_layer *self, block_record *block, const alloc_request *request,
                    uint32_t stack) {
    if (!alloc_records_advance(&self->records, block, BLOCK_QUARANTINED)) {
        alloc_report_bad_release(self, request);
        return;
    }
    alloc_check_claims(self, block, request);
    alloc_check_borders(self, block);
    if (!block->guarded)
        memset(block->address, ALLOC_DEBUG_FREED_BYTE, smaller(block->size, MOST_BYTES_FILLED));

    /* Memory goes away only under a queue's lock, which is what lets alloc_debug_check read it. */
    quarantine_queue *queue = alloc_quarantine_enter(&self->held);
    if (block->guarded)
        close_pages(self, block);
    held_block held = {block->address, stack,
                       (uint32_t)smaller(block->size + BORDER + BORDER, UINT32_MAX)};
    if (alloc_quarantine_add(&self->held, queue, held))
        held = alloc_quarantine_take_excess(&self->held, queue);
    for (; held.address; held = alloc_quarantine_take_excess(&self->held, queue)) {
        prefetch_upcoming(self, queue);
        evict(self, held);
    }
    alloc_quarantine_leave(queue);
}

static void *serve(alloc_layer *layer, alloc_request *request) {
    debug_layer *self = (debug_layer *)layer;
    if (request->operation == ALLOC_ALLOCATE)
        return allocate(self, request, capture_stack(self));
    block_record block = alloc_records_find(&self->records, request->block);
    if (request->operation == ALLOC_MEASURE) {
        request->size = block.state == BLOCK_LIVE ? block.size : 0;
        return NULL;
    }
    if (block.state != BLOCK_LIVE) {
        alloc_report_bad_release(self, request);
        return request->operation == ALLOC_RESIZE ? alloc_refuse() : NULL;
    }
    uint32_t stack = capture_stack(self);
    void *moved = NULL;
    if (request->operation == ALLOC_RESIZE) {
        moved = allocate(self, request, stack);
        if (!moved)
            return NULL;
        memcpy(moved, block.address, smaller(block.size, request->size));
    }
    release(self, &block, request, stack);
    return moved;
}

static void discard(void *context, const block_record *block) {
    if (!block->guarded)
        return_memory(context, block);
}

static void finish(alloc_layer *layer) {
    debug_layer *self = (debug_layer *)layer;
    alloc_debug_check(alloc_layer_allocator(self));
    alloc_records_each(&self->records, discard, self);
    alloc_records_destroy(&self->records);
    alloc_quarantine_destroy(&self->held);
    if (self->config.guard != ALLOC_GUARD_OFF)
        alloc_guard_destroy(&self->pages);
}

alloc_allocator alloc_debug_create(alloc_allocator inner, const alloc_debug_config *config) {
    debug_layer *self = alloc_layer_create(sizeof *self, inner, serve);
    if (self) {
        self->layer.finish = finish;
        self->config =
            config ? *config : (alloc_debug_config){.quarantine = ALLOC_DEBUG_DEFAULT_QUARANTINE};
        alloc_quarantine_init(&self->held, self->config.quarantine);
        alloc_records_init(&self->records);
        if (self->config.guard != ALLOC_GUARD_OFF)
            alloc_guard_init(&self->pages);
    }
    return alloc_layer_allocator(self);
}

void alloc_debug_lock(alloc_allocator debug) {
    debug_layer *self = alloc_layer_of(debug);
    for (size_t index = 0; index < QUARANTINE_QUEUES; index++)
        pthread_mutex_lock(&self->held.queues[index].lock);
    if (self->config.guard != ALLOC_GUARD_OFF)
        pthread_mutex_lock(&self->pages.lock);
}

void alloc_debug_unlock(alloc_allocator debug) {
    debug_layer *self = alloc_layer_of(debug);
    if (self->config.guard != ALLOC_GUARD_OFF)
        pthread_mutex_unlock(&self->pages.lock);
    for (size_t index = 0; index < QUARANTINE_QUEUES; index++)
        pthread_mutex_unlock(&self->held.queues[index].lock);
}

typedef struct live_tour {
    alloc_debug_visitor *visit;
    void *context;
    size_t count;
} live_tour;

static void visit_live(void *context, const block_record *block) {
    live_tour *tour = context;
    if (block->state != BLOCK_LIVE)
        return;
    tour->count++;
    if (tour->visit)
        tour->visit(tour->context, block->address, block->size, block->stack);
}

size_t alloc_debug_each_block(alloc_allocator debug, alloc_debug_visitor *visit, void *context) {
    live_tour tour = {visit, context, 0};
    alloc_records_each(&((debug_layer *)alloc_layer_of(debug))->records, visit_live, &tour);
    return tour.count;
}
