/* A hot thread, or an entry that holds a loop, has no end at which to read its page faults. So they
 * are read as it begins to wait. */
#pragma once

/* Not needed where system calls are trapped. */
void waits_divert(void);
