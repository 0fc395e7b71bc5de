#include "verdict/findings/callers.h"

/* Returns false at the end of the stack, where its place is 0. */
static bool step_out(caller *stack) {
    stack->place = 0;
    while (!stack->place && fields_left(&stack->frames)) {
        stack->where = take_frame(&stack->frames);
        stack->place = frame_rank_of(&stack->where) >= RANK_INSTALLED
                           ? frame_hash_place(0, &stack->where) | 1
                           : 0;
    }
    return stack->place;
}

static bool place_before(const void *a, const void *b) {
    return ((const caller *)a)->place < ((const caller *)b)->place;
}

static bool is_busier(const void *left, const void *right) {
    const caller *a = left;
    const caller *b = right;
    return a->calls != b->calls ? a->calls > b->calls : place_before(a, b);
}

void callers_find(caller_list *stacks) {
    bool have_parted = false;
    for (bool goes_on = stacks->count > 1; goes_on && !have_parted;) {
        EACH (each, *stacks) {
            goes_on &= step_out(each);
            have_parted |= each->place != stacks->items[0].place;
        }
    }
    ARRAY_SORT(*stacks, place_before);
    size_t kept = 0;
    EACH (each, *stacks) {
        if (kept && stacks->items[kept - 1].place == each->place) {
            stacks->items[kept - 1].calls += each->calls;
            stacks->items[kept - 1].bytes += each->bytes;
        } else if (have_parted && each->place) {
            stacks->items[kept++] = *each;
        }
    }
    stacks->count = kept;
    ARRAY_SORT(*stacks, is_busier);
}
