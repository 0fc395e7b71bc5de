#include "shim/threads/by_name.h"

#include "common/base/match.h"
#include "common/options/options.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/syscall_hooks.h"
#include "shim/survey/threads.h"
#include "shim/threads/known_threads.h"
#include "shim/threads/threads.h"

#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { MOST_NAMES_NOTED = 64 };

/* The kernel keeps 15 bytes of a name, so a longer pattern is cut in the same way. */
static bool name_matches(const char *pattern, const char *name) {
    return glob_matches(pattern, name) || (strlen(name) == THREAD_NAME_BYTES - 1 &&
                                           strncmp(pattern, name, THREAD_NAME_BYTES - 1) == 0);
}

static hot_path *path_for_name(const char *name) {
    static size_t noted;
    uint32_t room[16];
    ARRAY(uint32_t) checks = ARRAY_IN(room);
    for (size_t pattern = 0; pattern < options.hot_threads.count; pattern++)
        if (name_matches(options.hot_threads.items[pattern], name))
            ARRAY_ADD(checks, (uint32_t)thread_check(pattern));
    hot_path *path = NULL;
    if (checks.count)
        path = path_find_or_create(
            &(path_key){known_threads_kind(PATH_THREAD), name, checks.items, checks.count, false});
    else if (noted < MOST_NAMES_NOTED)
        noted += ledger_note(RECORD_THREAD_NAME, name, true);
    ARRAY_FREE(checks);
    return path;
}

void by_name_begin(void) {
    char name[THREAD_NAME_BYTES] = "";
    if (options.hot_threads.count && prctl(PR_GET_NAME, name) == 0)
        known_thread_mark(&known_self, BY_NAME, path_for_name(name));
}

static bool follows_names(void) {
    return (options.hot_threads.count || options.survey || options.cycle.count) &&
           !this_thread.divert.inside;
}

typedef struct renaming {
    pthread_t thread;
    const char *name;
} renaming;

static void copy_name(char kept[THREAD_NAME_BYTES], const char *name) {
    memcpy(kept, name, strnlen(name, THREAD_NAME_BYTES - 1));
}

static void excuse_if_cold(void *name) {
    char kept[THREAD_NAME_BYTES] = "";
    if (!address_is_readable((uintptr_t)name))
        return;
    copy_name(kept, name);
    bool is_hot = false;
    for (size_t pattern = 0; pattern < options.hot_threads.count; pattern++)
        is_hot |= name_matches(options.hot_threads.items[pattern], kept);
    known_self.entries[BY_NAME].is_excused = !is_hot;
}

void threads_renaming(pthread_t thread, const char *name) {
    if (follows_names() && forbids_blocking() && thread == pthread_self() &&
        known_self.entries[BY_NAME].path)
        known_threads_run(excuse_if_cold, (void *)name);
}

static void rename_locked(void *argument) {
    const renaming *what = argument;
    char kept[THREAD_NAME_BYTES] = "";
    known_self.entries[BY_NAME].is_excused = false;
    if (!what->name)
        return;
    copy_name(kept, what->name);
    cycles_reconsider(what->thread);
    if (options.survey)
        survey_note_name(what->thread, kept);
    else if (options.hot_threads.count)
        known_thread_mark(OF_THREAD(known_self, what->thread), BY_NAME, path_for_name(kept));
}

void threads_renamed(pthread_t thread, const char *name) {
    if (follows_names())
        known_threads_run(rename_locked, &(renaming){thread, name});
}

static long call_by_number(system_call *call) {
    const char *name = (const char *)call->arguments[1];
    if ((int)call->arguments[0] != PR_SET_NAME)
        return syscall_pass_on(call);
    threads_renaming(pthread_self(), name);
    long result = syscall_pass_on(call);
    threads_renamed(pthread_self(), result == 0 ? name : NULL);
    return result;
}

void by_name_start(void) {
    if (options.hot_threads.count || options.survey || options.cycle.count)
        syscall_watch(&(long){SYS_prctl}, 1, call_by_number);
}
