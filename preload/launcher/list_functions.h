#pragma once

/* Prints what `patterns` would watch in a program and the libraries that it starts with, or in one
 * library. Returns the status that a run with them would have at best. */
int list_functions(const char *patterns, const char *name);
