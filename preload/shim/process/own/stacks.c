#include "shim/process/own/stacks.h"

#include "common/base/free_list.h"
#include "machine/machine.h"

#include <sys/mman.h>
#include <sys/syscall.h>

enum { GUARD_BYTES = LARGEST_PAGE };

/* With this one, a process whose threads seldom need a stack maps none. */
static _Alignas(SMALLEST_PAGE) char first[OWN_STACK_BYTES];
static atomic_flag first_is_taken;

static own_stack *_Atomic all;
static free_list spare;
static bool are_made_ready;

static void touch(const own_stack *stack) {
    for (uintptr_t page = own_stack_bottom(stack); page < (uintptr_t)stack; page += SMALLEST_PAGE)
        __atomic_fetch_or((char *)page, 0, __ATOMIC_RELAXED);
}

static char *map(void) {
    long start = KERNEL_CALL(SYS_mmap, 0, GUARD_BYTES + OWN_STACK_BYTES, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, (uintptr_t)-1, 0);
    if (start < 0)
        return NULL;
    KERNEL_CALL(SYS_mprotect, (uintptr_t)start, GUARD_BYTES, PROT_NONE);
    return (char *)start + GUARD_BYTES;
}

own_stack *own_stack_take(void) {
    own_stack *stack = FREE_LIST_TAKE(&spare, own_stack, next_free);
    if (stack)
        return stack;
    char *bottom = atomic_flag_test_and_set(&first_is_taken) ? map() : first;
    if (!bottom)
        return NULL;
    stack = (own_stack *)(bottom + OWN_STACK_BYTES) - 1;
    if (are_made_ready)
        touch(stack);
    LIST_PUSH(all, stack);
    return stack;
}

void own_stack_give_back(own_stack *stack) {
    if (!stack)
        return;
    stack->is_busy = false;
    FREE_LIST_GIVE(&spare, stack, next_free);
}

void own_stacks_reserve(unsigned count) {
    own_stack *stack = count ? own_stack_take() : NULL;
    if (stack)
        own_stacks_reserve(count - 1);
    own_stack_give_back(stack);
}

own_stack *own_stacks(void) {
    return all;
}

void own_stacks_make_ready(void) {
    are_made_ready = true;
    for (const own_stack *stack = all; stack; stack = stack->next)
        touch(stack);
}
