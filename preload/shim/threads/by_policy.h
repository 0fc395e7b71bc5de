/* HOT_REALTIME. */
#pragma once

/* For a thread that has just joined. Needs the lock of known_threads.h. */
void by_policy_begin(void);
/* Nothing tells a process that its policy was changed from outside, so it has to ask. This asks for
 * the calling thread, unless that has asked often in this tick of the clock. */
void by_policy_poll_if_due(void);
void by_policy_poll(void);
void by_policy_poll_all(void);
/* Watches the ways to change a policy that the shim exports no symbol for. */
void by_policy_start(void);
