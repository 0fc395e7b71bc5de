/* Where main begins, and each way for a process to end. */
#include "common/options/options.h"
#include "shim/lifecycle/fork.h"
#include "shim/lifecycle/shutdown.h"
#include "shim/lifecycle/startup.h"
#include "shim/process/symbols/loaded_files.h"
#include "shim/process/symbols/objects.h"
#include "shim/process/thread.h"
#include "shim/stack/frame_rules.h"
#include "shim/stack/unwind.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <unistd.h>

typedef int main_function(int count, char **arguments, char **environment);
typedef void handler(void);

static main_function *program_main;

static STACK_ROOT int run_main(int count, char **arguments, char **environment) {
    startup_main_begins();
    int status = program_main(count, arguments, environment);
    shutdown_begin(__builtin_frame_address(0));
    return status;
}

EXPORT int start_main(main_function *main, int count, char **arguments, handler *start,
                      handler *finish, handler *loader_finish,
                      void *stack) __asm__("__libc_start_main");
int start_main(main_function *main, int count, char **arguments, handler *start, handler *finish,
               handler *loader_finish, void *stack) {
    startup_complete();
    program_main = main;
    return NEXT_NAMED(start_main, "__libc_start_main")(run_main, count, arguments, start, finish,
                                                       loader_finish, stack);
}

EXPORT void exit(int status) {
    __builtin_unwind_init(); /* the program's registers go to the stack, for the leak check */
    volatile uintptr_t lowest = 0;
    shutdown_begin((const void *)&lowest);
    NEXT(exit)(status);
    __builtin_unreachable();
}

EXPORT void _exit(int status) {
    NEXT(_exit)(shutdown_judge(status, false));
    __builtin_unreachable();
}

EXPORT void _Exit(int status) {
    _exit(status);
}

static int quick_status;

static void after_quick_handlers(void) {
    _exit(quick_status);
}

/* Registered first, so that it runs last. */
__attribute__((constructor)) static void prepare_quick_exit(void) {
    at_quick_exit(after_quick_handlers);
}

EXPORT void quick_exit(int status) {
    quick_status = status;
    __builtin_unwind_init();
    shutdown_begin(&status);
    NEXT(quick_exit)(status);
    __builtin_unreachable();
}

/* pthread_atfork calls this. The heap's own handlers must be registered before any others. */
EXPORT int register_atfork(handler *prepare, handler *parent, handler *child,
                           void *owner) __asm__("__register_atfork");
int register_atfork(handler *prepare, handler *parent, handler *child, void *owner) {
    startup_ensure();
    int result = fork_register(prepare, parent, child, owner);
    if (options.allocator == USE_PLUGIN && this_thread.divert.inside && phase >= PHASE_READY)
        fork_register_handlers();
    return result;
}

/* For when a debugger keeps the loader from telling. */
EXPORT int dlclose(void *library) {
    int result = NEXT(dlclose)(library);
    if (!loader_is_followed) {
        unload_count++;
        frame_rules_forget();
    }
    return result;
}

/* The C library's start-up code in each file calls this profiling hook, before that file's
 * constructors. The shim's own constructor comes after those of the program's libraries. */
EXPORT void before_constructors(void) __asm__("__gmon_start__");
void before_constructors(void) {
    if (phase >= PHASE_READY || !environ)
        return;
    startup_ensure();
    if (check_count() || options.allocator == USE_DEBUG)
        startup_complete();
}
