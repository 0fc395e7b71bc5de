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
    bool reached, has_led, is_in_ring;
    uint32_t pointers;            /* to it, from leaked blocks */
    struct live_block *favourite; /* of those that it holds, the one with the most of them */

    struct live_block *holder; /* if it is leaked: another leaked block that leads to it, or null */
} live_block;

typedef struct search {
    ARRAY(live_block) blocks;    /* by address */
    ARRAY(live_block *) pending; /* reached and not yet read */
    size_t reached_count;
    live_block *leader; /* from which leaked blocks are being followed, or null */
} search;

static ARRAY(uintptr_t) reported; /* the leaks of earlier checks, as before an exec that failed */

typedef struct leak {
    stored_stack *stack;
    size_t bytes, count;
    size_t loose;             /* the blocks that no other holds */
    const stored_stack *head; /* of the leak that holds it, or its own */
    size_t family_bytes;
    bool is_ring;
} leak;

typedef ARRAY(leak) leak_list;

static void collect(void *context, void *block, size_t size, uint32_t stack) {
    ARRAY_ADD(((search *)context)->blocks, {(uintptr_t)block, size, .stack = stack});
}

static bool lower_address(const void *a, const void *b) {
    return ((const live_block *)a)->start < ((const live_block *)b)->start;
}

static void reach(search *self, live_block *block) {
    block->reached = true;
    self->reached_count++;
    ARRAY_ADD(self->pending, block);
}

static live_block *head_of(live_block *block) {
    live_block *head = block;
    while (head->holder)
        head = head->holder;
    while (block->holder) {
        live_block *next = block->holder;
        block->holder = head;
        block = next;
    }
    return head;
}

/* What another holds stays with it, unless that one is in a ring, which this may lead into. */
static void hold(search *self, live_block *block) {
    live_block *head = head_of(block);
    block->pointers++;
    block->is_in_ring |= block == self->leader;
    if (head == self->leader || (head != block && !head->is_in_ring))
        return;
    block->holder = self->leader;
    if (!block->has_led || block->is_in_ring)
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
        if (found->reached || address > found->start + found->size)
            continue;
        if (self->leader)
            hold(self, found);
        else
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

static void lead(search *self, live_block *block, root_reader *reader) {
    block->holder = NULL;
    block->has_led = true;
    self->leader = block;
    ARRAY_ADD(self->pending, block);
    read_pending(self, reader);
}

/* Of blocks that hold one another in a ring, the one that most point back to stands for the rest.
 */
static void find_holders(search *self, root_reader *reader) {
    EACH (block, self->blocks) {
        if (!block->reached && !block->holder)
            lead(self, block, reader);
    }
    EACH (block, self->blocks) {
        live_block *head = head_of(block);
        if (head->is_in_ring &&
            block->pointers > (head->favourite ? head->favourite : head)->pointers)
            head->favourite = block;
    }
    EACH (block, self->blocks) {
        if (!block->favourite)
            continue;
        lead(self, block->favourite, reader);
        block->favourite->holder = block->holder ? NULL : block;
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
    find_holders(self, reader);
}

static bool lower_stack(const void *a, const void *b) {
    const leak *one = a;
    const leak *other = b;
    return one->stack != other->stack ? one->stack < other->stack : one->head < other->head;
}

static bool is_reported_before(const void *left, const void *right) {
    const leak *a = left;
    const leak *b = right;
    if (a->head != b->head)
        return a->family_bytes != b->family_bytes ? a->family_bytes > b->family_bytes
                                                  : a->head < b->head;
    return !a->loose != !b->loose ? a->loose : a->bytes > b->bytes;
}

/* One for each stack, by address. It goes with the holder of most of its bytes. */
static void list_leaks(const search *self, leak_list *leaks) {
    EACH (block, self->blocks) {
        if (block->reached)
            continue;
        ARRAY_ADD(*leaks, {tag_stack(block->stack), block->size, 1, !block->holder,
                           tag_stack(head_of(block)->stack), block->size,
                           block->is_in_ring && !block->holder});
        ARRAY_ADD(reported, block->start);
    }
    size_t count = 0;
    ARRAY_SORT(*leaks, lower_stack);
    const stored_stack *head = NULL;
    size_t bytes_of_head = 0;
    EACH (each, *leaks) {
        leak *sum =
            count && leaks->items[count - 1].stack == each->stack ? &leaks->items[count - 1] : NULL;
        bytes_of_head = each->bytes + (sum && each->head == head ? bytes_of_head : 0);
        head = each->head;
        if (!sum) {
            leaks->items[count++] = *each;
            continue;
        }
        sum->bytes += each->bytes;
        sum->count++;
        sum->loose += each->loose;
        sum->is_ring |= each->is_ring;
        sum->head = sum->loose ? sum->stack : bytes_of_head > sum->family_bytes ? head : sum->head;
        sum->family_bytes = larger(sum->family_bytes, bytes_of_head);
    }
    leaks->count = count;
    EACH (each, *leaks) {
        each->family_bytes = 0;
    }
}

static leak *leak_of(const leak_list *leaks, const stored_stack *stack) {
    leak *found = leaks->items;
    for (size_t left = leaks->count; left > 1; left -= left / 2)
        found += found[left / 2].stack <= stack ? left / 2 : 0;
    return found;
}

static void describe(text *message, const incident *what) {
    const leak *each = what->detail;
    text_add(message, "leak of ");
    text_count(message, each->bytes, "byte in ", "bytes in ");
    text_count(message, each->count, "block", "blocks");
    if (each->is_ring)
        text_add(message, " in a ring that nothing points to");
    else if (each->loose && each->loose < each->count)
        text_printf(message, " that nothing points to, but for %zu that other leaked blocks hold",
                    each->count - each->loose);
    else
        text_add(message, each->loose ? " that nothing points to"
                                      : " that only other leaked blocks point to");
}

static void report_unreached(const search *self) {
    leak_list leaks = {0};
    list_leaks(self, &leaks);
    EACH (each, leaks) {
        leak_of(&leaks, each->head)->family_bytes += each->bytes;
    }
    EACH (each, leaks) {
        each->family_bytes = leak_of(&leaks, each->head)->family_bytes;
    }
    ARRAY_SORT(leaks, is_reported_before);
    uint64_t holder = 0;
    EACH (each, leaks) {
        const incident_record *written =
            findings_report(&(incident){.facts = {.kind = FINDING_LEAK,
                                                  .size = each->bytes,
                                                  .allocated_by = each->loose ? 0 : holder},
                                        .what = "leak",
                                        .stacks = {[STACK_ALLOCATED] = each->stack},
                                        .count = each->count,
                                        .bytes = each->bytes,
                                        .describe = describe,
                                        .detail = each});
        holder = each->loose ? written->facts.identity : holder;
    }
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
