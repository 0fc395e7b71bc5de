/* ALLOCATOR=debug: the library's debug allocator, given stacks, reports, a fault handler and a leak
 * check. */
#pragma once

#include <alloc_shim/alloc.h>
#include <stdbool.h>

alloc_allocator checker_create(alloc_allocator inner);
void checker_start(void);
void checker_finish(bool look_for_leaks);
