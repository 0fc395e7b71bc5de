/* The memory outside the heap that can hold the program's pointers: every private page that it has
 * written, and its threads' registers. So globals, thread-local storage, stacks and the pools of
 * interpreters all count, but the dead parts of stacks do not. */
#pragma once

#include "common/base/text.h"
#include "shim/checker/dead_stacks.h"
#include "shim/checker/frozen_threads.h"

typedef void word_visitor(void *context, const uintptr_t *words, size_t count);

typedef struct root_reader {
    word_visitor *visit;
    void *context;
    uintptr_t own_in_use; /* see dead_stacks_find */
    int memory, page_map; /* either may be missing */
    text maps, buffer;
    span_list shared, closed;
    const frozen_threads *threads;
    bool ran_out_of_memory;
} root_reader;

/* Else only the kernel might have the address of one. */
void roots_follow_signal_stacks(void);

/* The first three members are the caller's to set. Stops the other threads until roots_close.
 * Returns null, or what failed, with errno set. */
const char *roots_open(root_reader *reader);
void roots_read_private(root_reader *reader);
/* After that: shared memory that has no file on a disk, or has a thread's stack in it, and memory
 * that the program has made unreadable. */
void roots_read_the_rest(root_reader *reader);
/* Skips pages that were never written, and is safe whatever their protection. */
void roots_read_range(root_reader *reader, uintptr_t start, uintptr_t end);
void roots_close(root_reader *reader);
