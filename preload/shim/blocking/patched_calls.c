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
#include <sys/syscall.h>

enum { CANCEL_SIGNAL = 32 };

typedef ARRAY(uintptr_t) site_list;

typedef struct stub_area {
    struct stub_area *next;
    const loaded_file *file;
    char *start;
    atomic_size_t size; /* 0 once the file has gone */
} stub_area;

static bool is_started;
static stub_area *_Atomic areas;
static void (*libc_cancel_handler)(int number, siginfo_t *info, void *context);

/* A child of vfork or of clone sees this too, and has another id. */
static THREAD_LOCAL long armed_tid;

static const void *stub_at(uintptr_t address) {
    for (const stub_area *each = areas; each; each = each->next)
        if (address - (uintptr_t)each->start < each->size)
            return (const void *)round_down(address, SYSCALL_PATCH_STUB_BYTES);
    return NULL;
}

/* Cancellation unwinds from here, and from glibc 2.41 on acts only if the thread is in glibc's
 * code. */
static void cancel_outside_stubs(int number, siginfo_t *info, void *context) {
    syscall_patch_leave(context, stub_at);
    libc_cancel_handler(number, info, context);
}

/* This file is compiled to use no vector register, for the sake of this function. */
void syscall_patch_reached(const trapped_call *call, registers at) {
    if (!armed_tid || armed_tid != KERNEL_CALL(SYS_gettid, 0))
        return;
    kernel_action *action = (kernel_action *)call->arguments[1];
    if (thread_marks() & MARK_FORCED && call->number == SYS_rt_sigaction &&
        (int)call->arguments[0] == CANCEL_SIGNAL && action &&
        !address_is_in_shim((uintptr_t)action->handler)) {
        libc_cancel_handler = (void *)action->handler;
        action->handler = (void *)cancel_outside_stubs;
    }
    syscall_check_at_patch(call, at);
}

/* Its first call installs that handler. */
static bool begin_cancelling(void) {
    armed_tid = armed_tid ? armed_tid : KERNEL_CALL(SYS_gettid, 0);
    return libc_cancel_handler || thread_set_mark(&this_thread, MARK_FORCED, true);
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

static long map_by_number(system_call *call) {
    see_protection(call->arguments[2]);
    return syscall_pass_on(call);
}

void patched_calls_start(void) {
    static const long numbers[] = {SYS_mmap, SYS_mprotect, SYS_pkey_mprotect};
    const diversion diversions[] = {WRAPPER(pthread_cancel) WRAPPER(mmap) WRAPPER(mmap64)
                                        WRAPPER(mprotect) WRAPPER(pkey_mprotect)};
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

/* Returns null, or why not. */
static const char *patch(loaded_file *file, const site_list *sites, uintptr_t lowest,
                         uintptr_t highest) {
    stub_area *area = arena_allocate(sizeof *area);
    size_t size = round_up(sites->count * SYSCALL_PATCH_STUB_BYTES, alloc_page_size());
    char *next = near_memory_map(file, size);
    if (!next)
        return "there is no free memory near its code";
    *area = (stub_area){NULL, file, next, size};
    LIST_PUSH(areas, area);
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
    enum { AROUND = 16 };
    loaded_file *file = argument;
    text question = {0};
    text answer = {0};
    put_number(&question, INSPECT_SYSCALLS);
    put_string(&question, loaded_file_record(file)->key);
    bool is_answered = inspect(&question, &answer);
    fields rest = fields_of(&answer);
    const char *trouble = is_answered ? take_string(&rest) : "the inspector does not run";
    if (take_number(&rest))
        note_unseen(file, "outside its functions, as in assembly with no symbol or unwind table");
    site_list sites = {0};
    while (fields_left(&rest))
        ARRAY_ADD(sites, take_number(&rest));
    if (sites.count)
        trouble = patch(file, &sites, sites.items[0] - smaller(sites.items[0], AROUND),
                        sites.items[sites.count - 1] + AROUND);
    if (trouble && *trouble)
        problem_report(false, "cannot check system calls in %s: %s", plain(loaded_file_path(file)),
                       trouble);
    ARRAY_FREE(sites);
    text_free(&question);
    text_free(&answer);
}

/* It makes real calls for the clocks that it does not serve. It has no file, and holds no data that
 * could be mistaken. */
static void patch_kernels_code(loaded_file *file, site_list *sites) {
    if (patch(file, sites, 0, UINTPTR_MAX))
        note_unseen(file, "where it falls back on one, as for the clocks of processor time");
}

void patched_calls_file_loaded(loaded_file *file) {
    site_list seeming = {0};
    bool is_unreadable = false;
    EACH_SEGMENT (each, file) {
        if (!is_started || file->map == object_of_shim() || each->p_type != PT_LOAD ||
            !(each->p_flags & PF_X))
            continue;
        const char *next = (const char *)(file->bias + each->p_vaddr);
        const char *end = next + each->p_filesz;
        is_unreadable |= !(each->p_flags & PF_R);
        for (; !is_unreadable && (next = syscall_patch_find(next, end)); next += sizeof(uint32_t))
            ARRAY_ADD(seeming, (uintptr_t)next - file->bias + SITE_IS_LANDING);
    }
    if (seeming.count && file->start == getauxval(AT_SYSINFO_EHDR))
        patch_kernels_code(file, &seeming);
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
    if (is_started && _r_debug.r_version > 1)
        ledger_note(
            RECORD_LIMIT,
            "system calls in another namespace of the loader cannot be seen on this processor",
            true);
}

void patched_calls_arm_thread(void) {
    if (is_started)
        armed_tid = KERNEL_CALL(SYS_gettid, 0);
}

void patched_calls_after_fork(void) {
    if (armed_tid)
        patched_calls_arm_thread();
}
