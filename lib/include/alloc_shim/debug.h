/* A layer that checks how its blocks are used. It is thread-safe if the inner allocator is.
 * alloc_destroy runs a last check and returns all blocks to the inner allocator. */
#ifndef ALLOC_SHIM_DEBUG_H
#define ALLOC_SHIM_DEBUG_H

#include <alloc_shim/object.h>
#include <stdbool.h>
#include <stdint.h>

ALLOC_BEGIN_DECLARATIONS

enum {
    ALLOC_DEBUG_NEW_BYTE = 0xCB,    /* fills a new block */
    ALLOC_DEBUG_FREED_BYTE = 0xDF,  /* fills a released block */
    ALLOC_DEBUG_BORDER_BYTE = 0xFB, /* surrounds every block */
    ALLOC_DEBUG_DEFAULT_QUARANTINE = 16 << 20
};

typedef enum alloc_bug_kind {
    ALLOC_BUG_OVERFLOW,
    ALLOC_BUG_UNDERFLOW,
    ALLOC_BUG_USE_AFTER_FREE,
    ALLOC_BUG_DOUBLE_FREE,
    ALLOC_BUG_INVALID_FREE,
    ALLOC_BUG_SIZE_MISMATCH,
    ALLOC_BUG_ALIGNMENT_MISMATCH,
    ALLOC_BUG_MISMATCHED_CALLS
} alloc_bug_kind;

typedef struct alloc_bug {
    alloc_bug_kind kind;
    const void *block; /* null if the address belongs to no block */
    size_t size;       /* of the block */
    ptrdiff_t offset;  /* of the first bad byte, or of the bad pointer, from `block` */
    uint32_t allocation_stack, release_stack; /* from capture_stack; 0 if there is none */
    char message[200];                        /* starts with the name of the bug */
} alloc_bug;

typedef enum alloc_guard { ALLOC_GUARD_OFF, ALLOC_GUARD_AFTER, ALLOC_GUARD_BEFORE } alloc_guard;

typedef struct alloc_debug_config {
    size_t quarantine; /* bytes of released blocks to hold back; with 0, none are */
    /* Gives each block pages of its own, which bypass the inner allocator, next to an inaccessible
     * one. A bad access raises SIGSEGV: see alloc_debug_handle_fault. */
    alloc_guard guard;
    /* The hooks are optional, and must not use this allocator. */
    uint32_t (*capture_stack)(void *context);
    /* Without this hook a bug is printed and the program aborts. If the hook returns, the allocator
     * carries on and skips a release that would do harm. */
    void (*report)(void *context, const alloc_bug *bug);
    void (*warn)(void *context, const char *message);
    void *context;
} alloc_debug_config;

/* A null `config` means the default quarantine, no guard pages and no hooks. */
alloc_allocator alloc_debug_create(alloc_allocator inner, const alloc_debug_config *config);

/* In the calls below, `debug` must come from alloc_debug_create. */

/* Checks every live and quarantined block now. */
void alloc_debug_check(alloc_allocator debug);

typedef void alloc_debug_visitor(void *context, void *block, size_t size, uint32_t stack);
/* Visits the live blocks, in no particular order, and returns their number. `visit` may be null.
 * No other thread may be using the allocator. */
size_t alloc_debug_each_block(alloc_allocator debug, alloc_debug_visitor *visit, void *context);

/* For a SIGSEGV handler. If `address` is in a guard page, reports the bug, opens the page so that
 * the program can go on, and returns true. */
bool alloc_debug_handle_fault(alloc_allocator debug, void *address, bool is_write);

ALLOC_END_DECLARATIONS

#endif
