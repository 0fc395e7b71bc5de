#include "shim/report/inspector_client.h"

#include "common/base/files.h"
#include "common/base/match.h"
#include "common/base/status.h"
#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/run.h"
#include "common/run/service.h"
#include "common/run/wire.h"
#include "shim/process/environment.h"
#include "shim/process/own/helper.h"
#include "support/numbers.h"
#include "verdict/findings/resolve.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef MFD_EXEC /* Linux 6.3 */
#define MFD_EXEC 0x10U
#endif

/* The shim carries the inspector's executable, so that it is one file that works anywhere. */
__asm__(".pushsection .rodata\n"
        "inspector_image: .incbin \"" INSPECTOR_FILE "\"\n"
        "inspector_image_end:\n"
        ".popsection");
extern const char inspector_image[] __attribute__((visibility("hidden")));
extern const char inspector_image_end[] __attribute__((visibility("hidden")));

typedef struct launch {
    int image, socket;
    char **environment;
} launch;

static int connection = -1;
static file_identity connection_identity;

static int execute(void *argument) {
    const launch *what = argument;
    int image = fcntl(what->image, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    dup2(fcntl(what->socket, F_DUPFD_CLOEXEC, STDERR_FILENO + 1), STDIN_FILENO);
    close(STDOUT_FILENO);
    close(STDERR_FILENO);
    char *arguments[] = {"alloc-shim-inspector", NULL};
    return (int)syscall(SYS_execveat, image, "", arguments, what->environment, AT_EMPTY_PATH);
}

/* exec makes a process signal its parent when it ends, so the program must not be that parent. */
static int execute_as_grandchild(void *argument) {
    return helper_start(execute, argument, CLONE_VFORK) < 0;
}

/* An orphan would come back to a program that adopts them, so there the parent in between stays. */
static void execute_under_keeper(launch *what) {
    if (syscall(SYS_clone, 0, NULL, NULL, NULL, NULL) != 0)
        return;
    pid_t inspector = helper_start(execute, what, CLONE_VFORK);
    closefrom(0);
    helper_wait(inspector);
    exit_at_once(0);
}

static void start_inspector(int socket, char **environment) {
    int image = memfd_create("alloc-shim-inspector", MFD_CLOEXEC | MFD_EXEC);
    if (image < 0 && (image = memfd_create("alloc-shim-inspector", MFD_CLOEXEC)) < 0)
        return;
    launch what = {image, socket, environment};
    int adopts = 0;
    syscall(SYS_prctl, PR_GET_CHILD_SUBREAPER, &adopts);
    if (file_write_all(image, inspector_image,
                       (uintptr_t)inspector_image_end - (uintptr_t)inspector_image)) {
        if (adopts || getpid() == 1)
            execute_under_keeper(&what);
        else
            helper_wait(helper_start(execute_as_grandchild, &what, CLONE_VFORK));
    }
    close(image);
}

void inspector_start_service(UNUSED void *unused) {
    static const char *const passed_on[] = {OPTION_PREFIX "*", RUN_VARIABLE "=*", "NO_COLOR=*",
                                            "TERM=*"};
    ARRAY(char *) environment = {0};
    for (char **variable = environment_initial(); *variable; variable++)
        for (size_t index = 0; index < COUNT_OF(passed_on); index++)
            if (glob_matches(passed_on[index], *variable))
                ARRAY_ADD(environment, *variable);
    int listener = ARRAY_EXTEND(environment, 1) ? service_listen() : -1;
    if (listener >= 0) {
        ledger_head()->service_settings = resolver_settings();
        start_inspector(listener, environment.items);
        close(listener);
    }
    ARRAY_FREE(environment);
}

static bool connect_own_inspector(void) {
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    start_inspector(ends[1], (char *[]){NULL});
    connection = file_duplicate_high(ends[0], true);
    connection_identity = file_identify(connection);
    close(ends[0]);
    close(ends[1]);
    return connection >= 0;
}

void inspector_disconnect(void) {
    if (connection >= 0 && file_is(connection, connection_identity))
        close(connection);
    connection = -1;
}

bool inspect(const text *question, text *answer) {
    if (service_call(SERVICE_INSPECT, question, -1, answer))
        return true;
    for (int attempt = 0; attempt < 2; attempt++) {
        if (!file_is(connection, connection_identity)) {
            connection = -1;
            if (!connect_own_inspector())
                return false;
        }
        if (wire_send(connection, question, -1) &&
            wire_receive(connection, answer, NULL, WIRE_ANSWER_MILLISECONDS))
            return true;
        inspector_disconnect();
    }
    return false;
}
