/* The inspector as a process, with a socket as its standard input. Given a run, it is that run's
 * service. Otherwise it answers one process's questions until they stop. */
#include "common/options/options.h"
#include "common/run/inspection.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/wire.h"
#include "inspector/serve.h"
#include "verdict/suppressions/suppressions.h"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

static int serve_run(const char *run) {
    text unused = {0};
    if (!options_parse(environ, true, &unused) || !run_attach(run, &unused))
        return 1;
    for (int file = STDIN_FILENO + 1; file < run_ledger_file(); file++)
        close(file);
    closefrom(run_ledger_file() + 1);
    /* A file that took one of these numbers would get whatever a library prints. */
    dup2(open("/dev/null", O_WRONLY), STDERR_FILENO);
    output_start(false);
    if (!suppressions_load(&unused))
        return 1;
    serve(STDIN_FILENO, false);
}

int main(void) {
    const char *run = getenv(RUN_VARIABLE);
    if (run)
        return serve_run(run);
    /* It must not hold the program's files open, nor inherit a real-time thread's priority. */
    closefrom(STDIN_FILENO + 1);
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    text question = {0};
    text answer = {0};
    while (wire_receive(STDIN_FILENO, &question, NULL, WIRE_IDLE_MILLISECONDS)) {
        text_truncate(&answer, 0);
        if (!inspect(&question, &answer) || !wire_send(STDIN_FILENO, &answer, -1))
            return 1;
    }
    return 0;
}
