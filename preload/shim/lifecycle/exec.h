#pragma once

/* Tells the features of each attempt to run another program. */
void exec_follow(void);
