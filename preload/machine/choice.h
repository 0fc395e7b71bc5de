/* Names a header in the folder of the processor that is being compiled for. */
#pragma once

#define PROCESSOR_QUOTED(path) #path

/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#if defined(PROCESSOR_HEADER) /* a test builds a planner for another processor */
#elif defined(__x86_64__)
#define PROCESSOR_HEADER(name) PROCESSOR_QUOTED(machine/x86_64/name)
#elif defined(__aarch64__)
#define PROCESSOR_HEADER(name) PROCESSOR_QUOTED(machine/aarch64/name)
#endif
/* NOLINTEND(bugprone-macro-parentheses) */
/* clang-format on */
