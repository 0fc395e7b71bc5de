#include "shim/stack/capture.h"

#include "common/base/free_list.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/step.h"
#include "support/pages.h"

/* A deep stack that has shrunk is walked further than is needed, so that it can shrink for a while
 * before it must be walked again. */
enum { MOST_WALKED = 2 * STACK_DEPTH, MOST_FRAMES = 4 * STACK_DEPTH, SHORT_DEPTH = 8 };

enum { RECENT_BITS = 8, RECENT_WORDS = 29 };

typedef struct read_word {
    const uintptr_t *place;
    uintptr_t value;
} read_word;

typedef struct known_frame {
    registers at;
    uint32_t node;
    uint8_t depth;   /* how many frames lead up to it and include it, without hidden ones */
    bool needs_base; /* the way from here to its callers depends on the frame pointer */
    uint16_t words;  /* how many of those that were read lead from here outwards */
} known_frame;

typedef struct new_frame {
    registers at;
    frame_rule rule;
} new_frame;

/* A whole stack that is not deep, with the words that show it to be the same again. */
typedef struct recent_stack {
    uint64_t key;
    known_frame innermost;
    read_word words[RECENT_WORDS];
} recent_stack;

/* The first two arrays begin with the outermost. */
typedef struct last_walk {
    struct last_walk *next;
    size_t count;
    unsigned unloads;
    bool reached_end;
    known_frame frames[MOST_FRAMES];
    read_word words[2 * MOST_FRAMES];
    recent_stack recent[1 << RECENT_BITS]; /* see look_up */
} last_walk;

static free_list spare_walks;
static THREAD_LOCAL last_walk *kept;

/* Reads only what a walk would, and in its order. Returns null, or the first word that differs. */
static inline const uintptr_t *first_change(const read_word *words, size_t outermost,
                                            size_t count) {
#pragma GCC unroll 4
    for (const read_word *next = words + count; next-- != words + outermost;)
        if (UNLIKELY(*next->place != next->value))
            return next->place;
    return NULL;
}

/* The same for the `needed` frames from one of the last walk outwards. */
static inline const uintptr_t *first_change_from(const last_walk *last, size_t shared,
                                                 size_t needed) {
    size_t span = needed + (shared + 1 - last->frames[shared].depth);
    return first_change(last->words, shared >= span ? last->frames[shared - span].words : 0,
                        last->frames[shared].words);
}

static inline bool is_at(const known_frame *known, registers at) {
    return known->at.stack == at.stack && known->at.address == at.address &&
           (!known->needs_base || known->at.base == at.base);
}

/* Adds the frame inside the last one. Returns false if the tree is full. */
static inline bool remember(last_walk *last, const new_frame *added) {
    static const known_frame nothing;
    const known_frame *caller = last->count ? &last->frames[last->count - 1] : &nothing;
    frame_rule rule = added->rule;
    known_frame known = {added->at, caller->node, (uint8_t)(caller->depth + !rule.hidden), false,
                         caller->words};
    if (LIKELY(rule.kind <= FRAME_BY_BASE)) {
        uintptr_t top = frame_top(rule, added->at);
        const uintptr_t *base = (const uintptr_t *)frame_base_place(rule, top);
        const uintptr_t *address = (const uintptr_t *)frame_return_place(rule, top);
        if (base && caller->needs_base)
            last->words[known.words++] = (read_word){base, *base};
        last->words[known.words++] = (read_word){address, *address};
        known.needs_base = rule.kind == FRAME_BY_BASE || (!base && caller->needs_base);
    }
    if (LIKELY(!rule.hidden) &&
        UNLIKELY(!(known.node = call_tree_node(known.node, added->at.address, false))))
        return false;
    last->frames[last->count++] = known;
    return true;
}

/* Walks until it meets the last walk, which it cuts back to that frame. Returns how many frames it
 * has passed. If the last of them needs more than a simple step, `*is_complex` says so. */
static inline size_t walk(last_walk *last, registers at, new_frame *fresh, bool *is_complex) {
    size_t count = 0;
    size_t needed = STACK_DEPTH;
    size_t left = last->unloads == unload_count ? last->count : 0;
    uintptr_t changed = 0; /* no frame at or below this is shared */
    bool has_shrunk = false;
    while (at.address && (needed || has_shrunk) && count < MOST_WALKED) {
        while (left && last->frames[left - 1].at.stack < at.stack)
            left--;
        const known_frame *known = &last->frames[left - (left != 0)];
        bool meets = left && known->at.stack == at.stack && known->at.address == at.address;
        has_shrunk |= meets && !last->reached_end && known->depth < needed;
        if (meets && !has_shrunk && at.stack > changed && is_at(known, at) &&
            left + count < MOST_FRAMES &&
            !(changed = (uintptr_t)first_change_from(last, left - 1, needed))) {
            last->count = left;
            return count;
        }
        frame_rule rule = frame_rule_for(at.address);
        fresh[count++] = (new_frame){at, rule};
        needed -= needed && !rule.hidden;
        if (rule.kind == FRAME_LAST || rule.kind == FRAME_UNKNOWN)
            at.address = 0;
        else if ((*is_complex = !frame_step_up(rule, &at, UINTPTR_MAX)))
            break;
    }
    last->count = 0;
    last->reached_end = !at.address;
    last->unloads = unload_count;
    return count;
}

static uint32_t add_innermost(const stack_trace *trace, size_t depth) {
    uint32_t node = 0;
    for (size_t left = smaller(trace->depth, depth);
         left && (node = call_tree_node(node, trace->returns[left - 1], depth < STACK_DEPTH));)
        left--;
    return node;
}

static __attribute__((noinline)) uint32_t capture_slowly(registers from, bool *was_cut) {
    stack_trace trace;
    unwind(from, &trace, NULL);
    uint32_t node = add_innermost(&trace, STACK_DEPTH);
    *was_cut = !node && trace.depth;
    return *was_cut ? add_innermost(&trace, SHORT_DEPTH) : node;
}

/* Returns 0 if that takes the full unwinder, or the tree is full. */
static __attribute__((noinline)) uint32_t capture(last_walk *last, registers from,
                                                  recent_stack *recent, uint64_t key) {
    new_frame fresh[MOST_WALKED];
    bool is_complex = false;
    size_t count = walk(last, from, fresh, &is_complex);
    bool fits = !is_complex;
    while (count && LIKELY(fits))
        fits = remember(last, &fresh[--count]);
    if (UNLIKELY(!fits || !last->count))
        return 0;
    const known_frame *innermost = &last->frames[last->count - 1];
    if (innermost->words <= RECENT_WORDS && last->reached_end) {
        recent->key = key;
        recent->innermost = *innermost;
        memcpy(recent->words, last->words, innermost->words * sizeof *last->words);
    }
    return innermost->node;
}

/* Where a recent stack turns out to be another, the word that differs leads to the next to try. */
static inline uint32_t look_up(last_walk *last, registers from) {
    for (uint64_t key = hash_word(hash_word(unload_count, from.stack), from.address);;) {
        recent_stack *recent = &last->recent[key >> (64 - RECENT_BITS)];
        if (UNLIKELY(recent->key != key || !is_at(&recent->innermost, from)))
            return capture(last, from, recent, key);
        const uintptr_t *changed = first_change(recent->words, 0, recent->innermost.words);
        if (!changed)
            return recent->innermost.node;
        key = hash_word(key, *changed);
    }
}

/* A signal handler that comes here meanwhile finds nothing kept, and takes a spare. */
uint32_t stack_capture(const uintptr_t *frame, bool *was_cut) {
    registers from = registers_of_caller(frame);
    last_walk *last = kept;
    kept = NULL;
    atomic_signal_fence(memory_order_seq_cst);
    if (UNLIKELY(!last)) {
        last = FREE_LIST_TAKE(&spare_walks, last_walk, next);
        last = last ? last
                    : alloc_pages_map(
                          sizeof *last); /* not the arena, where its stale words would hide leaks */
        if (!last)
            return capture_slowly(from, was_cut);
        last->count = 0;
    }
    uint32_t node = look_up(last, from);
    atomic_signal_fence(memory_order_seq_cst);
    if (LIKELY(!kept && !this_thread.finished))
        kept = last;
    else
        FREE_LIST_GIVE(&spare_walks, last, next);
    return LIKELY(node) ? node : capture_slowly(from, was_cut);
}

void stack_capture_thread_ends(void) {
    last_walk *last = kept;
    kept = NULL;
    if (last)
        FREE_LIST_GIVE(&spare_walks, last, next);
}
