/* All that the shim needs from the processor. plan.h and planner.h add the watching of functions,
 * syscalls.h the trapping of system calls, and stopped.h the registers of other threads.
 *
 * Each processor has a folder that implements the headers here. Its processor.h defines:
 *
 *   RETURN_ADDRESS_IS_IN_A_REGISTER  1 if a call leaves nothing on the stack, else 0
 *   THIS_FRAME         what registers_of_caller needs; it lasts until the end of the block
 *   LARGEST_PAGE       the largest page size that a kernel may have
 *   LOADER_LOSES_VECTORS  1 if call_for_loader has anything to keep, else 0
 *   SYSCALLS_CAN_BE_TRAPPED  1 if syscalls.h is implemented, 0 if syscall_patches.h is
 *   RED_ZONE           the bytes below the stack pointer that a function may use
 *   FRAME_POINTER_COLUMN  that register's number in unwind tables
 *   SAMPLED_REGISTERS  perf's mask for the SAMPLED_REGISTER_COUNT registers that a walk needs
 *   STUB_HEADER_BYTES  see patch_write_stub
 *   MACHINE_REACH      how far a stub may be from the code that jumps to it
 *   machine_patch      what patch_apply needs to know about one point
 *   frame_rule         how to get from a frame to its caller's, in one `word`. Its `kind` is the
 *                      processor's to set; `hidden` and the 33 bits of `tag` are the caller's
 *
 * and the inline functions that are declared here. */
#pragma once

#include "machine/choice.h"

#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <ucontext.h>

/* Every page size is a multiple of this, so memory that is readable stays so up to the next one. */
enum { SMALLEST_PAGE = 4096 };

typedef struct registers {
    uintptr_t address, stack, base; /* `address` is just past an instruction that is running */
} registers;

typedef enum frame_kind {
    FRAME_BY_STACK, /* the frame's top is at a distance from the stack pointer */
    FRAME_BY_BASE,  /* or from the frame pointer */
    FRAME_TRAMPOLINE,
    FRAME_LAST,
    FRAME_SIGNAL,  /* the kernel's, if the processor tells those from the next kind */
    FRAME_COMPLEX, /* anything else that needs the full unwinder */
    FRAME_UNKNOWN
} frame_kind;

#include PROCESSOR_HEADER(processor.h)

/* Globs, each with a comma, for what only this processor's toolchain adds to a program. */
#ifndef PROCESSOR_SUPPORT_CODE
#define PROCESSOR_SUPPORT_CODE
#endif

/* NOLINTBEGIN(readability-redundant-declaration): processor.h has defined them. */

/* `called` is the THIS_FRAME of the function that was called. */
static inline registers registers_of_caller(const uintptr_t *called);
static inline registers registers_at_signal(const ucontext_t *context);
/* Sets the instruction and the stack pointer that the first gives. */
static inline void registers_put_at_signal(ucontext_t *context, registers at);
/* Without the signature that a function may have given it before saving it. */
static inline uintptr_t plain_return_address(uintptr_t saved);
static inline bool fault_was_write(const ucontext_t *context);
/* Whether the call before this address goes through the second slot of a C++ object's virtual
 * table, which is its deleting destructor. */
static inline bool follows_virtual_delete(uintptr_t return_address);
/* One step of a stack walk, under a rule of kind FRAME_BY_STACK or FRAME_BY_BASE. */
static inline uintptr_t frame_top(frame_rule rule, registers at);
static inline registers frame_caller(frame_rule rule, registers at, uintptr_t top);
/* Where frame_caller reads the return address, and the frame pointer if it does (else 0). */
static inline uintptr_t frame_return_place(frame_rule rule, uintptr_t top);
static inline uintptr_t frame_base_place(frame_rule rule, uintptr_t top);
/* Where a frame of kind FRAME_SIGNAL, at this stack pointer, has each interrupted register. */
static inline registers frame_signal_places(uintptr_t stack_pointer);
/* `values` are the SAMPLED_REGISTERS of a perf sample. The last is the instruction's address. */
static inline registers registers_in_sample(const uint64_t *values);
/* The caller's registers, if the sampled function still has its return address in a register. Else
 * the same as registers_in_sample. */
static inline registers caller_in_sample(const uint64_t *values);

/* NOLINTEND(readability-redundant-declaration) */

/* Reads the unwind tables, without locks or the heap. */
frame_rule machine_frame_rule(uintptr_t return_address);
void call_on_stack(void (*work)(void *argument), void *argument, void *top);
/* Leaves errno and the vector registers alone, is never trapped (syscalls.h), and returns minus
 * errno on failure. */
long syscall_untrapped(long number, const uintptr_t arguments[6]);
#define KERNEL_CALL(number, ...) syscall_untrapped(number, (const uintptr_t[6]){__VA_ARGS__})

/* Must have run before either of the next two does. */
void machine_prepare_vectors(void);
/* Takes up to 9 KiB of stack for the registers. */
void call_keeping_vectors(void (*work)(void *argument), void *argument);
/* Keeps those vector registers that the loader wrongly expects malloc to keep, if there are any.
 * They wait in the page at `room`, and not on the stack. */
void call_for_loader(void (*work)(void *argument), void *argument, void *room);

/* Stands in for vfork. Its user defines the hooks: the second runs in the child and later in the
 * parent, with what the first returned. `result` is the kernel's. */
typedef struct vfork_state {
    uint64_t words[2];
} vfork_state;
pid_t watched_vfork(void);
vfork_state vfork_begins(void);
pid_t vfork_returns(vfork_state before, long result);

/* A watched function is called from the trampoline, which handles the commonest case itself.
 * trampoline_layout.h says what it reads and writes for that. */
typedef struct trampoline_hooks {
    /* Returns the scope for the call, or null if the function is to run without one. These two must
     * change no vector register. */
    void *(*enter)(const void *point, const uintptr_t *slot, uintptr_t saved_register);
    void (*leave)(void *scope);
    intptr_t marks, scopes; /* two thread-local records, as distances from the thread pointer */
} trampoline_hooks;

/* Must have run before the trampoline does. */
void machine_prepare(const trampoline_hooks *hooks);
/* Where a watched function returns to. */
extern const char trampoline_return[] __attribute__((visibility("hidden")));
/* Each scope holds this address, for unwinders. It hides no frame of the program's. */
extern const char trampoline_bridge[] __attribute__((visibility("hidden")));
/* Calls the code of a watch point through the trampoline, as if a patch had led there. It passes on
 * six integer arguments and a real one, and returns the function's integer result. */
uintptr_t call_watched(uintptr_t first, uintptr_t second, uintptr_t third, uintptr_t fourth,
                       uintptr_t fifth, uintptr_t sixth, const void *point, double real);
/* There are MOST_THUNKS thunks, THUNK_BYTES apart, each with a target. A thunk calls its target's
 * `function`, with `point` as a seventh integer argument; or if that is null, does as call_watched
 * would. They are ready-made, so that no memory has to be made executable. */
typedef struct thunk_target {
    const void *point;
    void *_Atomic function;
} thunk_target;
extern const char thunks[] __attribute__((visibility("hidden")));
extern thunk_target thunk_targets[] __attribute__((visibility("hidden")));

/* What to give mprotect for the code of a loaded file, so that it keeps every protection. */
int machine_code_protection(uintptr_t bias, const ElfW(Phdr) * segments, size_t count);

/* Finds the calls and jumps in some code that go through one of the pointers in a table, and makes
 * them direct, if the processor and the system allow that. The pointers must not change afterwards.
 */
void machine_make_direct(char *code, const char *code_end, const void *table, size_t table_size);

/* What an aligned function's first word would be if it began by jumping to `target`; unchanged if
 * that is out of reach, or if the old word could not be stored again while other threads run it. */
uint64_t machine_word_jumping_to(const uint64_t *function, const void *target);
bool machine_store_code(uint64_t *place, uint64_t word);
/* Makes a function that only returns call `hook`. Fails if its code is anything else, such as a
 * debugger's breakpoint. No other thread may be running it. */
bool machine_hook_empty_function(uintptr_t function, void (*hook)(void));
