#pragma once

typedef struct fork_handlers {
    void (*prepare)(void), (*parent)(void), (*child)(void);
} fork_handlers;

/* For _Fork and its like, which a signal handler may call, and which so must wait for no lock. */
const fork_handlers *fork_handlers_for_bare_fork(void);
/* Registered before any of the program's, the shim's handlers take the heap's locks last and free
 * them first. Registering them again keeps those of a plug-in inside them. */
void fork_register_handlers(void);
/* The C library's __register_atfork. */
int fork_register(void (*prepare)(void), void (*parent)(void), void (*child)(void), void *owner);
