/* A stand-in is a function of the shim's that takes the place of one of the program's, and knows
 * which. Most functions of the audio standards have no argument that could tell.
 *
 * It takes up to six integers or pointers and one double, and returns an integer or a pointer. All
 * of those travel in registers, so it can stand in for a function with fewer. */
#pragma once

#include "machine/machine.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/symbols/loaded_files.h"

enum { STAND_IN_ROOM = 96 };

typedef struct stand_in stand_in;

typedef union argument {
    uintptr_t number;
    void *pointer;
} argument;

typedef struct call {
    argument arguments[6];
    double real;
} call;

#define WORDS                                                                                      \
    uintptr_t first, uintptr_t second, uintptr_t third, uintptr_t fourth, uintptr_t fifth,         \
        uintptr_t sixth
#define SAME_WORDS first, second, third, fourth, fifth, sixth

/* A quick handler gets the registers as they are, and is for calls that must be quick. */
typedef uintptr_t quick_handler(WORDS, stand_in *self, double real);
typedef argument call_handler(stand_in *self, call *made);

struct stand_in {
    watch_point point; /* first, so that a quick handler gets the stand-in for the point */
    quick_handler *first_quick_handler;
    call_handler *handler;
    void *context; /* for that */
    void *address, *original;
    struct callback *_Atomic callback;
    /* It lasts until this file is unloaded, or its owner in that file, such as a stream, is closed.
     */
    const loaded_file *file;
    const void *owner;
    const void *table; /* that `room` holds a copy of, or another key; or null */
    void *room;
    unsigned index;
    bool is_taken, is_instance; /* the second: it has a warm-up of its own */
};

/* In place of a quick handler: the call is an entry of the point's path, with no code of ours
 * before it. */
#define ENTER_AT_ONCE ((quick_handler *)NULL)

static inline quick_handler *stand_in_quick_handler(const stand_in *self) {
    return thunk_targets[self->index].function;
}

static inline void stand_in_set_quick_handler(const stand_in *self, quick_handler *quick) {
    thunk_targets[self->index].function = quick;
}

/* Finds or makes the one with these `original`, `handler`, `callback`, `file`, `owner` and `table`.
 * A new one takes `first_quick_handler`, or without one calls `handler`. Null if there are none
 * left, which is reported. */
stand_in *stand_in_like(const stand_in *wanted);
/* The one with this address, or null. Takes no lock. */
const stand_in *stand_in_at(const void *function);
/* The function that `function` stands in for, or else itself. */
void *stand_in_original(void *function);
/* STAND_IN_ROOM bytes that last as long as it does. */
void *stand_in_room(stand_in *self);
/* Whether what can wait should wait. */
bool stand_ins_are_scarce(void);

/* Calls the original. */
argument stand_in_pass_on(const stand_in *self, const call *made);
quick_handler stand_in_pass_through;
quick_handler stand_in_to_handler;
/* As a call of its address. */
quick_handler stand_in_call;

/* Gives `quick` to those of a callback's stand-ins that have the quick handler `old`. */
void stand_ins_replace_handler(const struct callback *named, quick_handler *old,
                               quick_handler *quick);

/* The owner's stand-ins in turn. `after` is null at first. */
stand_in *stand_ins_next(const loaded_file *file, const void *owner, stand_in *after);
/* While a stream is being opened or closed its address may be another's, so a local variable owns
 * its stand-ins for that time. */
void stand_ins_hand_over(const loaded_file *file, const void *owner, const void *heir);
void stand_ins_release(const loaded_file *file, const void *owner);
void stand_ins_release_file(const loaded_file *file);
/* Ends an opening: `opened` is null if it failed. Releases what an earlier owner at that address
 * has left behind. */
void stand_ins_settle(const loaded_file *file, const void *opening, const void *opened);
/* For a function that closes its first argument. */
call_handler stand_ins_close_owner;
