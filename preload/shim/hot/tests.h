/* The other side of <alloc_shim/testing.h>. */
#pragma once

#include <stddef.h>

struct alloc_shim_assertion;

void test_begin(const char *name);
size_t test_end(char *description, size_t size);
void assertion_begin(struct alloc_shim_assertion *assertion, const char *label);
void assertion_limit(size_t count);
size_t assertion_end(struct alloc_shim_assertion *assertion, char *description, size_t size);
