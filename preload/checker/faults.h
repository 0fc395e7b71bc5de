/* The SIGSEGV handler for guard pages. Other faults go where the program wanted them. */
#pragma once

#include <signal.h>
#include <stdbool.h>

void faults_catch(void);
bool faults_are_caught(int signal_number);
/* Like sigaction, for the action that the program believes to be in place. */
void faults_exchange_action(const struct sigaction *action, struct sigaction *previous);
/* The fault that the calling thread is looking into, or null. */
const ucontext_t *faults_current(void);
