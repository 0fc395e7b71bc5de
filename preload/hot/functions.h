/* HOT_FUNCTIONS: has each loaded file searched and its matching functions watched. */
#pragma once

void functions_start(void);
/* Follows the loader's list of files. The loader's lock is held, and no new code has run yet. */
void functions_synchronize(void *unused);
void functions_finish(void);
