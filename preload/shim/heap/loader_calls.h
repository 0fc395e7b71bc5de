/* The first use of a TLS descriptor has the loader call malloc while the program's values are in
 * vector registers. Before 2.40, glibc does not save those, since its own malloc spares most. */
#pragma once

/* Has the loader's heap calls keep them. At start-up. */
void loader_calls_protect(void);
