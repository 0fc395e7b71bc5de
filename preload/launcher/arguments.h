/* The command line. Each option's flag becomes its environment variable. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct command_line {
    char **program; /* with its arguments */
    const char *junit, *html, *list_functions;
    bool fail_each, require_hot_path;
    uint64_t timeout, duration; /* nanoseconds, or 0 */
    size_t shown_from;          /* the words of `program` before this are not the user's */
} command_line;

/* Also fills in `options`. Does not return after --help, --version, --tell or a mistake. */
command_line arguments_parse(char **arguments);
/* Prints the message and exits with 125. Users' text must have been through plain(). */
_Noreturn void launcher_refuse(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* "--hot-functions" for HOT_FUNCTIONS. */
const char *flag_of(const char *option_name);
