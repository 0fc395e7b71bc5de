/* The C library's ways to set a signal's action, none of which calls another by its symbol. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* sigaction, and signal in its BSD and System V meanings. */
int setters_exchange_action(int number, const struct sigaction *action, struct sigaction *previous);
sighandler_t setters_set_lasting(int number, sighandler_t handler);
sighandler_t setters_set_once(int number, sighandler_t handler);

/* Diverts those that the shim does not export. Returns false as bindings_divert does. */
bool setters_divert(void);
