/* The entry points, as reports and statistics name them. */
#pragma once

#include <stdint.h>

#define CALLS(X)                                                                                   \
    X(MALLOC, "malloc")                                                                            \
    X(CALLOC, "calloc")                                                                            \
    X(REALLOC, "realloc")                                                                          \
    X(REALLOCARRAY, "reallocarray")                                                                \
    X(POSIX_MEMALIGN, "posix_memalign")                                                            \
    X(ALIGNED_ALLOC, "aligned_alloc")                                                              \
    X(MEMALIGN, "memalign")                                                                        \
    X(VALLOC, "valloc")                                                                            \
    X(PVALLOC, "pvalloc")                                                                          \
    X(MALLOCX, "mallocx")                                                                          \
    X(RALLOCX, "rallocx")                                                                          \
    X(XALLOCX, "xallocx")                                                                          \
    X(NEW, "operator new")                                                                         \
    X(NEW_ARRAY, "operator new[]")                                                                 \
    X(FREE, "free")                                                                                \
    X(FREE_SIZED, "free_sized")                                                                    \
    X(FREE_ALIGNED_SIZED, "free_aligned_sized")                                                    \
    X(DALLOCX, "dallocx")                                                                          \
    X(SDALLOCX, "sdallocx")                                                                        \
    X(DELETE, "operator delete")                                                                   \
    X(DELETE_ARRAY, "operator delete[]")

#define CALL_ENUMERATOR(id, name) CALL_##id,
#define CALL_NAME(id, name) name,

typedef enum heap_call { CALLS(CALL_ENUMERATOR) CALL_COUNT } heap_call;

static inline const char *call_name(heap_call call) {
    static const char *const names[] = {CALLS(CALL_NAME)};
    return names[call];
}

/* What FORBID can name, and last what FORBID_FUNCTIONS does. */
typedef enum forbidden_kind {
    FORBID_HEAP,
    FORBID_LOCKS,
    FORBID_SYSCALLS,
    FORBID_FAULTS,
    FORBID_FUNCTIONS,
    FORBIDDEN_KINDS
} forbidden_kind;

static inline const char *forbidden_name(forbidden_kind kind) {
    static const char *const names[] = {"heap", "locks", "syscalls", "faults", "functions"};
    return names[kind];
}

enum { SIZE_CLASSES = 65 };

typedef struct heap_statistics {
    uint64_t calls[CALL_COUNT];
    uint64_t bytes; /* as requested */
    uint64_t peak;  /* of live bytes, as the allocator rounded them */
    uint64_t
        sizes[SIZE_CLASSES]; /* class n counts requests of up to 2^n bytes; the smallest is 4 */
} heap_statistics;

static inline void statistics_add(heap_statistics *sum, const heap_statistics *part) {
    sum->bytes += part->bytes;
    sum->peak = part->peak > sum->peak ? part->peak : sum->peak;
    for (unsigned call = 0; call < CALL_COUNT; call++)
        sum->calls[call] += part->calls[call];
    for (unsigned bucket = 0; bucket < SIZE_CLASSES; bucket++)
        sum->sizes[bucket] += part->sizes[bucket];
}
