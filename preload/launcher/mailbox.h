/* --tell. A launcher keeps a memory file open, which others reach through its folder in /proc. The
 * kernel opens that only to the launcher's own user. */
#pragma once

#include <stdbool.h>

typedef enum run_order { ORDER_START, ORDER_REPORT, ORDER_STOP, RUN_ORDERS } run_order;

/* The side that tells. `words` follow the process id. Returns the status once the order is carried
 * out. It wakes the launcher with SIGCHLD, which harms no other process. */
int tell(const char *launcher, char *const *words);

/* The launcher's side, once SIGCHLD is blocked. Returns false if it cannot be told anything. */
bool mailbox_open(void);
bool mailbox_has(run_order order);
/* Answers all who had given the order when that was asked. The launcher's end answers ORDER_STOP.
 */
void mailbox_answer(run_order order);
