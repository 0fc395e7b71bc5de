#include "shim/lifecycle/exec.h"

#include "shim/lifecycle/features.h"
#include "shim/process/symbols/any_function.h"
#include "shim/process/symbols/bindings.h"
#include "shim/process/symbols/syscall_hooks.h"

#include <alloca.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

typedef char *const strings[];

static struct {
    int (*execve)(const char *, strings, strings), (*execvpe)(const char *, strings, strings);
    int (*execveat)(int, const char *, strings, strings, int);
    int (*fexecve)(int, strings, strings);
} libc;

/* Programs search PATH by trying each file, which must stay cheap. */
static void tell(void *argument) {
    const exec_request *request = argument;
    if (!request->path || faccessat(request->folder, request->path, F_OK, AT_EACCESS) == 0 ||
        errno != ENOENT || !*request->path)
        FEATURES_CALL(before_exec, request);
}

static __attribute__((noinline)) void before(int folder, const char *path, char *const *environment,
                                             bool is_for_child) {
    __builtin_unwind_init(); /* the program's registers go to the stack, for the leak check */
    exec_request request = {
        folder, path, environment, is_for_child, this_thread.divert.inside, (uintptr_t)&request};
    own_work(tell, &request);
}

static int after(long result) {
    FEATURES_CALL(after_exec);
    return (int)result;
}

static int run_path(const char *path, strings arguments, strings environment) {
    before(AT_FDCWD, path, environment, false);
    return after(libc.execve(path, arguments, environment));
}

static int run_name(const char *name, strings arguments, strings environment) {
    before(AT_FDCWD, NULL, environment, false);
    return after(libc.execvpe(name, arguments, environment));
}

static int run_in_folder(int folder, const char *path, strings arguments, strings environment,
                         int flags) {
    before(folder, path, environment, false);
    return after(libc.execveat(folder, path, arguments, environment, flags));
}

static int run_file(int file, strings arguments, strings environment) {
    before(AT_FDCWD, NULL, environment, false);
    return after(libc.fexecve(file, arguments, environment));
}

static int run_path_here(const char *path, strings arguments) {
    return run_path(path, arguments, environ);
}

static int run_name_here(const char *name, strings arguments) {
    return run_name(name, arguments, environ);
}

static int run_list(int (*run)(const char *, strings, strings), const char *program, char *first,
                    va_list rest, bool has_environment) {
    va_list counted;
    va_copy(counted, rest);
    size_t count = 1;
    for (const char *each = first; each; each = va_arg(counted, char *))
        count++;
    va_end(counted);
    char **arguments = alloca(count * sizeof *arguments);
    arguments[0] = first;
    for (size_t index = 1; index < count; index++)
        arguments[index] = va_arg(rest, char *);
    return run(program, arguments, has_environment ? va_arg(rest, char **) : environ);
}

#define DEFINE_LIST_FORM(name, run, has_environment)                                               \
    static int name(const char *program, char *first, ...) {                                       \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int result = run_list(run, program, first, rest, has_environment);                         \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

DEFINE_LIST_FORM(run_path_list, run_path, true)
DEFINE_LIST_FORM(run_path_list_here, run_path, false)
DEFINE_LIST_FORM(run_name_list_here, run_name, false)

WRAP(posix_spawn, before(AT_FDCWD, NULL, (char *const *)f, true), )
WRAP(posix_spawnp, before(AT_FDCWD, NULL, (char *const *)f, true), )
WRAP(system, before(AT_FDCWD, NULL, environ, true), )
WRAP(popen, before(AT_FDCWD, NULL, environ, true), )

static long call_by_number(system_call *call) {
    const uintptr_t *rest = call->arguments + (call->number == SYS_execveat);
    before(call->number == SYS_execveat ? (int)call->arguments[0] : AT_FDCWD, (const char *)rest[0],
           (char *const *)rest[2], false);
    return after(syscall_pass_on(call));
}

void exec_follow(void) {
    static const long numbers[] = {SYS_execve, SYS_execveat};
    const diversion ways[] = {{"execve", run_path, (void **)&libc.execve},
                              {"execvpe", run_name, (void **)&libc.execvpe},
                              {"execveat", run_in_folder, (void **)&libc.execveat},
                              {"fexecve", run_file, (void **)&libc.fexecve},
                              {"execv", run_path_here, NULL},
                              {"execvp", run_name_here, NULL},
                              {"execle", run_path_list, NULL},
                              {"execl", run_path_list_here, NULL},
                              {"execlp", run_name_list_here, NULL},
                              WRAPPER(posix_spawn) WRAPPER(posix_spawnp) WRAPPER(system)
                                  WRAPPER(popen)};
    syscall_watch(numbers, COUNT_OF(numbers), call_by_number);
    bindings_divert(object_of_libc(), ways, COUNT_OF(ways));
}
