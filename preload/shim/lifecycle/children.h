/* Children that run no fork handler. */
#pragma once

#include <stdbool.h>

/* A child of vfork runs on its parent thread's state, which is put back afterwards. With
 * `bare_forks`, the children of _Fork, clone and syscall get the shim's fork handlers, if there is
 * one thread. */
void children_follow(bool bare_forks);
