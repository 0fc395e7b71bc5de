#include "shim/checker/leaks.h"

#include "common/base/files.h"
#include "shim/checker/block_tags.h"
#include "shim/checker/kernel_roots.h"
#include "shim/checker/roots.h"
#include "shim/heap/heap.h"
#include "shim/process/own/exclusive.h"
#include "shim/report/findings.h"
#include "shim/report/problem.h"
#include "shim/stack/straight.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <alloc_shim/debug.h>
#include <errno.h>

enum { TAG_BITS = 16 };

typedef struct live_block {
    uintptr_t start;
    size_t size;
    uint32_t stack;
    bool reached;
} live_block;

typedef struct search {
    ARRAY(live_block) blocks;    /* by address */
    ARRAY(live_block *) pending; /* reached and not yet read */
    size_t reached_count;
} search;

static ARRAY(uintptr_t) reported; /* the leaks of earlier checks, as before an exec that failed */

typedef struct leak {
    stored_stack *stack;
    size_t bytes, count;
} leak;

static void collect(void *context, void *block, size_t size, uint32_t stack) {
    ARRAY_ADD(((search *)context)->blocks, {(uintptr_t)block, size, stack, false});
}

static bool lower_address(const void *a, const void *b) {
    return ((const live_block *)a)->start < ((const live_block *)b)->start;
}

static void reach(search *self, live_block *block) {
    block->reached = true;
    self->reached_count++;
    ARRAY_ADD(self->pending, block);
}

/* A pointer into a block, or just past it, keeps it alive, even with a tag in its top 16 bits. */
static void follow(void *context, const uintptr_t *words, size_t count) {
    search *self = context;
    live_block *blocks = self->blocks.items;
    size_t total = self->blocks.count;
    for (const uintptr_t *word = words; total && word < words + count; word++) {
        uintptr_t address = *word << TAG_BITS >> TAG_BITS;
        if (address < blocks[0].start || address > blocks[total - 1].start + blocks[total - 1].size)
            continue;
        live_block *found = blocks;
        for (size_t left = total; left > 1; left -= left / 2)
            found += found[left / 2].start <= address ? left / 2 : 0;
        if (!found->reached && address <= found->start + found->size)
            reach(self, found);
    }
}

static void read_pending(search *self, root_reader *reader) {
    while (self->pending.count) {
        const live_block *block = self->pending.items[--self->pending.count];
        if (block->size < alloc_page_size()) /* too small for the program to have protected */
            follow(self, (const uintptr_t *)block->start, block->size / sizeof(uintptr_t));
        else
            roots_read_range(reader, block->start, block->start + block->size);
    }
}

static void mark(search *self, root_reader *reader) {
    alloc_debug_each_block(heap.debug, collect, self);
    size_t count = self->blocks.count;
    ARRAY_SORT(self->blocks, lower_address);
    EACH (block, self->blocks) {
        if (!tag_is_of_this_era(block->stack))
            reach(self, block);
    }
    follow(self, reported.items, reported.count);
    roots_read_private(reader);
    read_pending(self, reader);
    if (self->reached_count < count) {
        roots_read_the_rest(reader);
        kernel_roots_read(reader);
        read_pending(self, reader);
    }
}

static bool lower_stack(const void *a, const void *b) {
    return ((const leak *)a)->stack < ((const leak *)b)->stack;
}
static bool more_bytes(const void *a, const void *b) {
    return ((const leak *)a)->bytes > ((const leak *)b)->bytes;
}

static void describe(text *message, const incident *what) {
    text_add(message, "leak of ");
    text_count(message, what->facts.size, "byte", "bytes");
    text_add(message, " in ");
    text_count(message, what->count, "block", "blocks");
    text_add(message, " that nothing points to");
}

static void report_unreached(const search *self) {
    ARRAY(leak) leaks = {0};
    EACH (block, self->blocks) {
        if (block->reached)
            continue;
        ARRAY_ADD(leaks, {tag_stack(block->stack), block->size, 1});
        ARRAY_ADD(reported, block->start);
    }
    leak *groups = leaks.items;
    size_t count = 0;
    ARRAY_SORT(leaks, lower_stack);
    EACH (each, leaks) {
        if (count && groups[count - 1].stack == each->stack) {
            groups[count - 1].bytes += each->bytes;
            groups[count - 1].count++;
        } else {
            groups[count++] = *each;
        }
    }
    sort(groups, count, sizeof *groups, more_bytes);
    for (size_t index = 0; index < count; index++)
        findings_report(&(incident){.facts = {.kind = FINDING_LEAK, .size = groups[index].bytes},
                                    .what = "leak",
                                    .stacks = {[STACK_ALLOCATED] = groups[index].stack},
                                    .count = groups[index].count,
                                    .bytes = groups[index].bytes,
                                    .describe = describe});
    if (leaks.failed)
        problem_report(false, "cannot list all leaks: out of memory");
    ARRAY_FREE(leaks);
}

static void check(void *own_in_use) {
    search self = {0};
    root_reader reader = {.visit = follow, .context = &self, .own_in_use = (uintptr_t)own_in_use};
    const char *trouble = roots_open(&reader);
    int cause = errno;
    if (!trouble)
        mark(&self, &reader);
    roots_close(&reader);
    if (trouble)
        problem_report(false, "cannot check for leaks: %s (%s)", trouble, error_text(cause));
    else if (self.blocks.failed || self.pending.failed || reader.ran_out_of_memory)
        problem_report(false, "cannot check for leaks: out of memory");
    else
        report_unreached(&self);
    ARRAY_FREE(self.blocks);
    ARRAY_FREE(self.pending);
}

void leaks_report(uintptr_t stack_in_use) {
    run_exclusively(check, (void *)(stack_is_straight() ? stack_in_use : 0));
}
