#include "shim/blocking/patched_calls.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/free_list.h"
#include "common/run/inspection.h"
#include "machine/syscall_patches.h"
#include "shim/blocking/syscall_findings.h"
#include "shim/process/own/exclusive.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/any_function.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/near_memory.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/report/problem.h"
#include "shim/signals/actions.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/shm.h>
#include <sys/syscall.h>

enum { CANCEL_SIGNAL = 32, SET_USER_SIGNAL = 33, LONGEST_VFORK = 128 };

typedef ARRAY(uintptr_t) site_list;

typedef struct stub_area {
    struct stub_area *next;
    const loaded_file *file;
    char *start;
    atomic_size_t size; /* 0 once the file has gone */
} stub_area;

static bool is_started, is_given_up;
static atomic_bool wraps_cancellation;
static stub_area *_Atomic areas;

bool syscall_patch_is_in_stub(uintptr_t address) {
    for (const stub_area *each = areas; each; each = each->next)
        if (address - (uintptr_t)each->start < each->size)
            return true;
    return false;
}

void syscall_patch_reached(void *argument) {
    patched_call *what = argument;
    kernel_action *action = (kernel_action *)what->call.arguments[1];
    bool was_masked = own_thread_stacks.is_masked;
    own_thread_stacks.is_masked = true;
    thread_pause_traps();
    if (thread_marks() & MARK_FORCED && what->call.number == SYS_rt_sigaction &&
        (int)what->call.arguments[0] == CANCEL_SIGNAL && action) {
        action->handler = handler_for_kernel(CANCEL_SIGNAL, action->handler);
        wraps_cancellation = true;
    }
    syscall_check_at_patch(what);
    thread_marks_settle();
    own_thread_stacks.is_masked = was_masked;
}

/* The C library installs one of its handlers in its first pthread_create, and the other in its
 * first pthread_cancel. */
void patched_calls_thread_begins(void) {
    static atomic_bool has_wrapped;
    kernel_action action;
    if (is_started && !atomic_exchange(&has_wrapped, true) &&
        action_exchange(SET_USER_SIGNAL, NULL, &action) == 0)
        action_exchange(SET_USER_SIGNAL, &action, NULL);
}

static void arm(UNUSED void *unused) {
    patched_calls_arm_thread();
}

static bool begin_cancelling(void) {
    if (wraps_cancellation)
        return true;
    own_work(arm, NULL);
    return thread_set_mark(&this_thread, MARK_FORCED, true);
}

WRAP(pthread_cancel, bool was_marked = begin_cancelling(),
     if (!was_marked) thread_set_mark(&this_thread, MARK_FORCED, false))

static void note_generated_code(UNUSED void *unused) {
    ledger_note(RECORD_LIMIT,
                "the program has mapped code of its own, whose system calls cannot be seen on this "
                "processor",
                true);
}

static void see_protection(uintptr_t protection) {
    static atomic_bool is_noted;
    if (protection & PROT_EXEC && !this_thread.divert.inside && !atomic_exchange(&is_noted, true))
        own_work(note_generated_code, NULL);
}

WRAP(mmap, see_protection(c), )
WRAP(mmap64, see_protection(c), )
WRAP(mprotect, see_protection(c), )
WRAP(pkey_mprotect, see_protection(c), )
WRAP(shmat, see_protection(c &SHM_EXEC ? PROT_EXEC : 0), )

static long map_by_number(system_call *call) {
    see_protection(call->arguments[2]);
    return syscall_pass_on(call);
}

void patched_calls_start(void) {
    static const long numbers[] = {SYS_mmap, SYS_mprotect, SYS_pkey_mprotect};
    const diversion diversions[] = {WRAPPER(pthread_cancel) WRAPPER(mmap) WRAPPER(mmap64)
                                        WRAPPER(mprotect) WRAPPER(pkey_mprotect) WRAPPER(shmat)};
    is_started = true;
    syscall_watch(numbers, COUNT_OF(numbers), map_by_number);
    bindings_divert(object_of_libc(), diversions, COUNT_OF(diversions));
}

static void note_unseen(loaded_file *file, const char *where) {
    text words = {0};
    text_printf(&words, "system calls in %s cannot be seen %s",
                path_last_part(loaded_file_path(file)), where);
    ledger_note(RECORD_LIMIT, text_string(&words), true);
    text_free(&words);
}

static bool is_vdso(const loaded_file *file) {
    return file->start == getauxval(AT_SYSINFO_EHDR);
}

static stub_area *spare_area(void) {
    stub_area *area = areas;
    while (area && area->size)
        area = area->next;
    if (!area) {
        area = arena_allocate(sizeof *area);
        LIST_PUSH(areas, area);
    }
    return area;
}

/* Returns null, or why not. */
static const char *patch(loaded_file *file, const site_list *sites) {
    /* The vDSO's mapping cannot be split. */
    uintptr_t around = is_vdso(file) ? UINT32_MAX : 2 * sizeof(uint32_t);
    uintptr_t lowest = sites->items[0] - smaller(sites->items[0], around);
    uintptr_t highest = sites->items[sites->count - 1] + around;
    size_t size = round_up(sites->count * SYSCALL_PATCH_STUB_BYTES, alloc_page_size());
    char *next = near_memory_map(file, size);
    if (!next)
        return "there is no free memory near its code";
    stub_area *area = spare_area();
    area->file = file;
    area->start = next;
    area->size = size;
    if (mprotect(next, size, PROT_READ | PROT_WRITE | PROT_EXEC) != 0 ||
        !loaded_code_set_writable(file, lowest, highest, true))
        return "the system does not let this process change its code";
    bool is_whole = true;
    EACH (site, *sites) {
        is_whole &= syscall_patch_apply(file->bias + *site, next, &this_thread.may_be_hot);
        next += SYSCALL_PATCH_STUB_BYTES;
    }
    loaded_code_set_writable(file, lowest, highest, false);
    mprotect(area->start, size, PROT_READ | PROT_EXEC);
    if (!is_whole)
        note_unseen(
            file, "where its code has been changed, as by a breakpoint or for a watched function");
    return NULL;
}

static void patch_file(void *argument) {
    loaded_file *file = argument;
    text question = {0};
    text answer = {0};
    put_number(&question, INSPECT_SYSCALLS);
    put_string(&question, loaded_file_record(file)->key);
    bool is_answered = inspect(&question, &answer);
    fields rest = fields_of(&answer);
    const char *trouble = is_answered ? take_string(&rest) : "the inspector does not run";
    if (take_number(&rest))
        note_unseen(file,
                    "where nothing tells code from data, as in assembly or Go without symbols");
    site_list sites = {0};
    while (fields_left(&rest))
        ARRAY_ADD(sites, take_number(&rest));
    if (sites.count)
        trouble = patch(file, &sites);
    if (trouble && *trouble)
        problem_report(false, "cannot check system calls in %s: %s", plain(loaded_file_path(file)),
                       trouble);
    ARRAY_FREE(sites);
    text_free(&question);
    text_free(&answer);
}

/* The vDSO makes real calls for the clocks that it does not serve, and the shim makes the program's
 * vfork. Neither needs a search. */
static void patch_known_code(loaded_file *file, site_list *sites) {
    if (patch(file, sites))
        note_unseen(file, "on this system, which does not let it be changed");
}

void patched_calls_file_loaded(loaded_file *file) {
    site_list seeming = {0};
    bool is_unreadable = false;
    bool is_own = file->map == object_of_shim();
    EACH_SEGMENT (each, file) {
        if (!is_started || is_given_up || is_own || each->p_type != PT_LOAD ||
            !(each->p_flags & PF_X))
            continue;
        const char *next = (const char *)(file->bias + each->p_vaddr);
        const char *end = next + each->p_filesz;
        is_unreadable |= !(each->p_flags & PF_R);
        for (; !is_unreadable && (next = syscall_patch_find(next, end)); next += sizeof(uint32_t))
            ARRAY_ADD(seeming, (uintptr_t)next - file->bias + SITE_IS_LANDING);
    }
    if (is_started && is_own)
        ARRAY_ADD(seeming, (uintptr_t)syscall_patch_find(watched_vfork,
                                                         (char *)watched_vfork + LONGEST_VFORK) -
                               file->bias);
    if (seeming.count && (is_own || is_vdso(file)))
        patch_known_code(file, &seeming);
    else if (seeming.count || is_unreadable)
        run_exclusively(patch_file, file);
    ARRAY_FREE(seeming);
}

void patched_calls_file_unloaded(loaded_file *file) {
    for (stub_area *each = areas; each; each = each->next)
        if (each->file == file && each->size)
            munmap(each->start, atomic_exchange(&each->size, 0));
}

void patched_calls_last_checks(UNUSED bool is_orderly) {
    if (is_started && loaded_files_were_missed())
        problem_report(false, "cannot check system calls in libraries that were loaded later: the "
                              "loader could not be hooked");
}

void patched_calls_files_changed(void) {
    if (is_started && _r_debug.r_version > 1)
        ledger_note(
            RECORD_LIMIT,
            "system calls in another namespace of the loader cannot be seen on this processor",
            true);
}

static void give_up(UNUSED void *unused) {
    is_given_up = true;
    for (const stub_area *each = areas; each; each = each->next) {
        if (!each->size ||
            mprotect(each->start, each->size, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
            continue;
        for (size_t offset = 0; offset < each->size; offset += SYSCALL_PATCH_STUB_BYTES)
            syscall_patch_disable(each->start + offset);
        mprotect(each->start, each->size, PROT_READ | PROT_EXEC);
    }
    problem_report(
        false, "cannot check system calls: the program gives a child a thread pointer of its own");
}

void patched_calls_meet_thread_pointer(const void *pointer) {
    if (is_started && !is_given_up && pointer && pointer != __builtin_thread_pointer())
        run_exclusively(give_up, NULL);
}

void patched_calls_arm_thread(void) {
    if (!is_started)
        return;
    thread_enrol();
    syscall_patch_thread.tid = KERNEL_CALL(SYS_gettid, 0);
    if (!own_thread_stacks.for_signals)
        syscall_patch_thread.stack = own_thread_stacks.for_signals = own_stack_take();
    if (!own_thread_stacks.for_signals)
        problem_report(false, "cannot check system calls: there is no memory for a stack");
}

void patched_calls_thread_ends(void) {
    own_stack *stack = syscall_patch_thread.stack;
    syscall_patch_thread = (patched_thread){0};
    if (stack)
        own_thread_stacks.for_signals = NULL;
    own_stack_give_back(stack);
}

void patched_calls_after_fork(void) {
    if (syscall_patch_thread.tid)
        patched_calls_arm_thread();
}
