/* Hands out the lanes (common/run/ledger.h) that threads count their entries in. */
#pragma once

/* Gives the calling thread, which has enrolled, a lane, unless too many threads have one. */
void lane_take(void);
/* Leaves an ending thread's lane for the next thread. */
void lane_pass_on(void);
void lanes_after_fork(void);
