/* HOT_THREADS. */
#pragma once

/* For a thread that has just joined. Needs the lock of known_threads.h. */
void by_name_begin(void);
/* Watches the way to rename a thread that the shim exports no symbol for. */
void by_name_start(void);
