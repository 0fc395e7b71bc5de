#include "shim/heap/dispatch.h"

#include "shim/heap/heap.h"
#include "shim/heap/statistics.h"
#include "shim/process/own/work.h"
#include "shim/stack/unwind.h"

#include <errno.h>

static THREAD_LOCAL size_t inner_calls;

size_t general_inner_calls(void) {
    return inner_calls;
}

static inline alloc_family family_of(heap_call call) {
    if (LIKELY(call != CALL_NEW && call != CALL_NEW_ARRAY && call < CALL_DELETE) ||
        heap.operators_are_replaced)
        return ALLOC_MALLOC;
    return call == CALL_NEW || call == CALL_DELETE ? ALLOC_NEW_OBJECT : ALLOC_NEW_OBJECTS;
}

static size_t size_of(void *block) {
    alloc_request request = alloc_request_for(ALLOC_MEASURE, block, 0, 0);
    alloc_serve(heap.outermost, &request);
    return request.size;
}

/* The shim, a plug-in or the allocator behind the shim is calling. */
static __attribute__((noinline)) void *serve_inner_call(alloc_request *request) {
    inner_calls++;
    return alloc_serve(request->block ? heap.outermost : heap.for_inner_calls, request);
}

typedef struct heap_job {
    alloc_request *request;
    alloc_allocator server;
    bool may_be_hot;

    void *block;
} heap_job;

static __attribute__((noinline)) void check(void *argument) {
    heap_job *job = argument;
    const alloc_request *request = job->request;
    bool releases = request->operation == ALLOC_RELEASE;
    heap_hooks.check(this_thread.call, request->block,
                     releases ? size_of(request->block) : request->size, releases);
}

static __attribute__((noinline)) void *serve_and_count(heap_call call, alloc_request *request,
                                                       alloc_allocator server) {
    size_t before = request->block ? size_of(request->block) : 0;
    size_t requested = request->size;
    bool wants_memory = alloc_wants_memory(request);
    void *block = alloc_serve(server, request);
    statistics_count(call, wants_memory, requested,
                     block          ? (int64_t)(size_of(block) - before)
                     : wants_memory ? 0
                                    : -(int64_t)before);
    return block;
}

/* The debug allocator is known to be a layer, and is worth sparing that test. */
static inline void *pass_to(alloc_allocator server, alloc_request *request) {
    if (!heap.debug.impl || server.impl != heap.debug.impl)
        return alloc_serve(server, request);
    alloc_layer *layer = alloc_layer_of(server);
    return layer->serve(layer, request);
}

static ALWAYS_INLINE void *pass_on(const heap_job *job) {
    alloc_allocator server = job->server.impl ? job->server : heap.outermost;
    return heap.counts ? serve_and_count(this_thread.call, job->request, server)
                       : pass_to(server, job->request);
}

static void check_and_pass_on(void *argument) {
    heap_job *job = argument;
    if (job->may_be_hot)
        check(job);
    job->block = pass_on(job);
}

static void read_faults(UNUSED void *unused) {
    faults_read(unwind_origin());
}

/* A plain allocator stays on the program's stack, since a plug-in may need more than the shim has.
 */
static ALWAYS_INLINE void *serve(heap_call call, alloc_request *request, alloc_allocator server,
                                 const uintptr_t *frame) {
    if (UNLIKELY(this_thread.divert.inside))
        return serve_inner_call(request);
    heap_job job = {request, server, .may_be_hot = is_diverted() || heap_hooks.checks_every_call};
    int *error = &errno;
    int saved = *error;
    shim_enter();
    this_thread.origin = frame;
    this_thread.call = call;
    request->family = family_of(call);
    size_t size = request->size;
    if (heap.debug.impl) {
        on_own_stack(check_and_pass_on, &job);
    } else {
        if (job.may_be_hot)
            on_own_stack(check, &job);
        job.block = pass_on(&job);
    }
    if (job.may_be_hot && job.block)
        heap_hooks.allocated(job.block, size);
    if (job.may_be_hot && thread_has_unread_faults()) {
        on_own_stack(read_faults, NULL);
        faults_skip();
    }
    this_thread.origin = NULL;
    shim_leave(false);
    *error = job.block || !alloc_wants_memory(request) ? saved : ENOMEM;
    return job.block;
}

void *general_serve(heap_call call, alloc_request *request, alloc_allocator server) {
    return serve(call, request, server, THIS_FRAME);
}

void *general_allocate(size_t size, heap_call call) {
    alloc_request request = alloc_request_for(ALLOC_ALLOCATE, NULL, size, 0);
    return serve(call, &request, (alloc_allocator){0}, THIS_FRAME);
}

void general_release(void *block, heap_call call, size_t stated_size) {
    if (!block)
        return;
    alloc_request request = alloc_request_for(ALLOC_RELEASE, block, 0, 0);
    request.stated_size = stated_size;
    if (call >= CALL_DELETE && family_of(call) != ALLOC_MALLOC)
        request.stated_alignment = 0;
    serve(call, &request, (alloc_allocator){0}, THIS_FRAME);
}

void *general_allocate_zeroed(size_t one, size_t size) {
    alloc_request request = alloc_request_for(ALLOC_ALLOCATE, NULL, one * size, 0);
    request.zeroed = true;
    return general_serve(CALL_CALLOC, &request, (alloc_allocator){0});
}

void *general_resize(void *block, size_t size, heap_call call) {
    alloc_request request = alloc_request_for(ALLOC_RESIZE, block, size, 0);
    return general_serve(call, &request, (alloc_allocator){0});
}

size_t general_measure(void *block) {
    INSIDE_SHIM();
    return size_of(block);
}
