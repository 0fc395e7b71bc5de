/* A stack is straight if its frames lead only upwards, and all the way to where the thread began.
 * Then the thread is on no side stack, and nothing below its stack pointer is in use. */
#pragma once

#include "machine/machine.h"

/* From own work: of the program's stack, as the thread left it. */
bool stack_is_straight(void);
/* For a stopped thread. False if that takes more than the simple frame rules. */
bool stack_is_straight_from(registers at);
/* An address at the top of the main thread's stack. */
uintptr_t stack_top_of_main(void);
