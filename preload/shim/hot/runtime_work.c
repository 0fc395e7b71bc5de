#include "shim/hot/runtime_work.h"

#include "common/options/options.h"
#include "common/run/inspection.h"
#include "shim/hot/state.h"
#include "shim/process/symbols/objects.h"
#include "shim/report/findings.h"
#include "shim/report/recording.h"
#include "shim/signals/delivery.h"

#include <string.h>

enum { NOT_IN_EXIT = STACK_DEPTH + 1 };

/* The frames up to and including exit's. The C library calls its own exit directly, from err() for
 * example, so only the stack tells. */
static unsigned char depth_of_exit(const stored_stack *stack) {
    static _Atomic uintptr_t start, size;
    if (!size) {
        start = (uintptr_t)object_own_function(object_of_libc(), "exit");
        size = object_symbol(object_of_libc(), "exit")->st_size;
    }
    for (size_t index = 0; index < stack->depth; index++)
        if (stack->returns[index] - 1 - start < size)
            return (unsigned char)(index + 1);
    return NOT_IN_EXIT;
}

/* std::thread's start routine makes two virtual calls: one runs the state, and one deletes it. */
static bool deletes_thread_state(const stored_stack *stack) {
    const loaded_file *file = stack_files(stack)[stack->depth - 1];
    return recording_ends_in_virtual_delete(stack) && strstr(file->name, "libstdc++");
}

runtime_work runtime_work_in(stored_stack *stack, path_kind kind, uint32_t depth) {
    if (!stack->exit_depth)
        stack->exit_depth = depth_of_exit(stack);
    if (kind != PATH_LABEL && stack->exit_depth <= (depth ? depth : STACK_DEPTH))
        return WORK_OF_RUNTIME;
    if (!is_whole_thread(kind) || !stack->depth || stack->depth == STACK_DEPTH)
        return WORK_OF_PROGRAM;
    /* Under a budget, calls that are charged in error would use it up. */
    if (!stack->origin)
        stack->origin = deletes_thread_state(stack)             ? WORK_OF_RUNTIME
                        : options.keep_going && !options.budget ? WORK_IN_DOUBT
                        : findings_is_around_thread(stack)      ? WORK_OF_RUNTIME
                                                                : WORK_OF_PROGRAM;
    return stack->origin;
}

/* The C library says for debuggers where it is. */
const int *cancellation_word(void) {
    typedef struct member_description {
        uint32_t bits, count, offset;
    } member_description;
    static const member_description unknown;
    static const member_description *_Atomic member;
    if (!member) {
        const void *found = object_function(object_of_libc(), "_thread_db_pthread_cancelhandling");
        member = found ? found : &unknown;
    }
    return member == &unknown ? NULL : (const int *)(pthread_self() + member->offset);
}

/* How many of the innermost frames are a runtime's, or all of them if one of those is the unwinder.
 */
static uint32_t frames_of_runtime(const stored_stack *stack) {
    for (uint32_t depth = 0; depth < stack->depth; depth++) {
        const loaded_file *file = stack_files(stack)[depth];
        if (!file || !is_runtime_path(file->name))
            return depth;
        if (strstr(file->name, "libgcc_s"))
            break;
    }
    return stack->depth;
}

bool is_work_around_threads(const stored_stack *stack, path_kind kind, forbidden_kind forbidden) {
    enum { IS_CANCELLED = 0x08, IS_EXITING = 0x10 };
    const int *word = cancellation_word();
    int state = word ? __atomic_load_n(word, __ATOMIC_RELAXED) : 0;
    if (thread_is_in_libc_handler() && !(state & IS_EXITING))
        return true;
    bool is_unseen = is_whole_thread(kind) && !hot_thread.has_begun;
    if (!stack->depth || !(is_unseen || state & (IS_CANCELLED | IS_EXITING)))
        return false;
    uint32_t depth = frames_of_runtime(stack);
    return (depth == stack->depth && (is_unseen || state & IS_EXITING)) ||
           (depth && forbidden == FORBID_FAULTS && state & IS_CANCELLED);
}

bool is_state_of_thread(heap_call call, const void *block) {
    return call == CALL_DELETE && ~(uintptr_t)block == hot_thread.argument &&
           object_defining(object_first(), "_ZNSt3__16thread4joinEv");
}
