#include "shim/checker/leaks.h"

#include "common/files.h"
#include "common/sort.h"
#include "shim/checker/block_tags.h"
#include "shim/checker/kernel_roots.h"
#include "shim/checker/roots.h"
#include "shim/heap/heap.h"
#include "shim/process/exclusive.h"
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
    text blocks;  /* live_block, by address */
    text pending; /* live_block *, reached and not yet read */
    size_t reached_count;
} search;

static text reported; /* uintptr_t: the leaks of earlier checks, as before an exec that failed */

typedef struct leak {
    uint32_t stack;
    size_t bytes, count;
} leak;

static void collect(void *context, void *block, size_t size, uint32_t stack) {
    text_append(&((search *)context)->blocks, &(live_block){(uintptr_t)block, size, stack, false},
                sizeof(live_block));
}

static bool lower_address(const void *a, const void *b) {
    return ((const live_block *)a)->start < ((const live_block *)b)->start;
}

static void reach(search *self, live_block *block) {
    block->reached = true;
    self->reached_count++;
    text_append(&self->pending, &block, sizeof(live_block *));
}

/* A pointer into a block, or just past it, keeps it alive, even with a tag in its top 16 bits. */
static void follow(void *context, const uintptr_t *words, size_t count) {
    search *self = context;
    live_block *blocks = (live_block *)self->blocks.bytes;
    size_t total = ITEM_COUNT(live_block, self->blocks);
    for (const uintptr_t *word = words; total && word < words + count; word++) {
        uintptr_t address = *word << TAG_BITS >> TAG_BITS;
        if (address < blocks[0].start || address > blocks[total - 1].start + blocks[total - 1].size)
            continue;
        live_block *found = blocks;
        for (size_t span = total; span > 1; span -= span / 2)
            found += found[span / 2].start <= address ? span / 2 : 0;
        if (!found->reached && address <= found->start + found->size)
            reach(self, found);
    }
}

static void read_pending(search *self, root_reader *reader) {
    while (self->pending.length) {
        const live_block *block = ((live_block **)(self->pending.bytes + self->pending.length))[-1];
        text_truncate(&self->pending, self->pending.length - sizeof(live_block *));
        if (block->size < alloc_page_size()) /* too small for the program to have protected */
            follow(self, (const uintptr_t *)block->start, block->size / sizeof(uintptr_t));
        else
            roots_read_range(reader, block->start, block->start + block->size);
    }
}

static void mark(search *self, root_reader *reader) {
    alloc_debug_each_block(heap.debug, collect, self);
    size_t count = ITEM_COUNT(live_block, self->blocks);
    sort(self->blocks.bytes, count, sizeof(live_block), lower_address);
    EACH_ITEM (live_block, block, self->blocks) {
        if (!tag_is_of_this_era(block->stack))
            reach(self, block);
    }
    follow(self, (const uintptr_t *)reported.bytes, ITEM_COUNT(uintptr_t, reported));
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
    text leaks = {0};
    EACH_ITEM (const live_block, block, self->blocks) {
        if (block->reached)
            continue;
        text_append(&leaks, &(leak){block->stack, block->size, 1}, sizeof(leak));
        text_append(&reported, &block->start, sizeof block->start);
    }
    leak *groups = (leak *)leaks.bytes;
    size_t count = 0;
    sort(groups, ITEM_COUNT(leak, leaks), sizeof *groups, lower_stack);
    EACH_ITEM (const leak, each, leaks) {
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
                                    .stacks = {[STACK_ALLOCATED] = tag_stack(groups[index].stack)},
                                    .count = groups[index].count,
                                    .describe = describe});
    if (leaks.failed)
        problem_report(false, "cannot list all leaks: out of memory");
    text_free(&leaks);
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
    text_free(&self.blocks);
    text_free(&self.pending);
}

void leaks_report(uintptr_t stack_in_use) {
    run_exclusively(check, (void *)(stack_is_straight() ? stack_in_use : 0));
}
