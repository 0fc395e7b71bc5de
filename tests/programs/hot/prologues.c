#include "test_program.h"

#include <alloc_shim/hot_path.h>

int odd_loop_into_entry(int count), odd_loop_at_second_byte(int count), odd_short_branch(int value);
int odd_crowded_short(void), lender(void);
bool odd_relative_with_immediate(void);
void odd_call_at_once(void (*callback)(void)), odd_crowded_call(void);
long registers_survive(void);

static bool dirty;

static void callback(void) {
    ALLOCATE_IF(dirty);
}

int main(int count, char **arguments) {
    (void)arguments;
    dirty = count > 1;
    for (int round = 0; round < 4; round++) {
        if (round == 2) /* takes the trampoline off its quickest route */
            alloc_shim_hot_begin("second half");
        CHECK(registers_survive() == 0);
        CHECK(odd_loop_into_entry(9) == 9 && odd_loop_at_second_byte(9) == 7);
        CHECK(odd_short_branch(0) == 0 && odd_short_branch(1) == 7 &&
              odd_relative_with_immediate());
        odd_call_at_once(callback);
        odd_crowded_call();
        CHECK(odd_crowded_short() == 0 && lender() == 57);
    }
    return 0;
}
