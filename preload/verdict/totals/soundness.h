/* Checks the ledger, which the program under test may have overwritten. */
#pragma once

#include <stdbool.h>

#define LEDGER_DAMAGE                                                                              \
    "the run's records were overwritten, so there is no verdict. The program writes to memory "    \
    "that is not its own, which ALLOCATOR=debug may find"

/* If it is, each offset, length and kind in it is safe to follow. A change to a count alone cannot
 * be told from the real thing. */
bool ledger_is_sound(void);

/* For the service, which asks after each finding. Each new record is checked, but those of a large
 * ledger are checked again only as it grows, so that the time does not grow with its square. */
bool ledger_is_still_sound(void);
