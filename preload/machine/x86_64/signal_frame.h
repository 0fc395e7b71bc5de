/* The kernel's signal frame: a return address, the context, the siginfo, and further up the vector
 * registers. */
#pragma once

#define CONTEXT_STACK_START 16
#define CONTEXT_STACK_SIZE 32
#define CONTEXT_BYTES 304 /* with a mask of one word */
#define SIGNAL_OF_TRAPS 31
