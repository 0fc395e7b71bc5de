/* For a program that runs the case which its first argument names. */
#pragma once

#include "test_program.h"

typedef struct test_case {
    const char *name;
    void (*run)(void);
} test_case;

#define CASE(name)                                                                                 \
    { #name, name }

/* Says "unharmed" if the case returns. */
static inline int run_case(const test_case *cases, size_t count, char **arguments) {
    for (size_t index = 0; arguments[1] && index < count; index++)
        if (strcmp(arguments[1], cases[index].name) == 0) {
            cases[index].run();
            return puts("unharmed") < 0;
        }
    return 1;
}

#define RUN_CASE(arguments, ...)                                                                   \
    run_case((const test_case[]){__VA_ARGS__},                                                     \
             sizeof((const test_case[]){__VA_ARGS__}) / sizeof(test_case), arguments)
