/* The C library starts a thread for each SIGEV_THREAD notification, by a call that has no symbol.
 * So the notification's function is given a stand-in, at which such a thread begins. */
#pragma once

void notifications_follow(void);
