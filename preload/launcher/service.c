#include "launcher/service.h"

#include "common/run/ledger_memory.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/service.h"
#include "inspector/serve.h"
#include "verdict/findings/resolve.h"
#include "verdict/totals/soundness.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static pid_t server;

void service_start(void) {
    int listener = service_listen();
    /* A child that sends no signal when it ends does not count as left behind by the program. */
    server = listener < 0 ? -1 : (pid_t)syscall(SYS_clone, 0, NULL, NULL, NULL, NULL);
    if (server == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        serve(listener, true);
    }
    if (server > 0)
        ledger_head()->service_settings = resolver_settings();
    close(listener);
}

pid_t service_process(void) {
    return server;
}

static bool take_copy(void) {
    ledger_freeze();
    ledger_head()->service_settings = 0;
    if (!ledger_head()->ended)
        ledger_head()->ended = monotonic_nanoseconds();
    if (ledger_is_sound()) {
        incidents_resolve_rest(NULL);
        return true;
    }
    run_start_afresh();
    ledger_note(RECORD_PROBLEM, LEDGER_DAMAGE, true);
    output_line(LEDGER_DAMAGE);
    return false;
}

bool service_finish(void) {
    if (server > 0) {
        if (!service_call(SERVICE_STOP, NULL, -1, NULL))
            kill(server, SIGKILL);
        waitpid(server, NULL, __WALL);
    }
    ledger_head()->service_settings = 0;
    return take_copy();
}

bool service_look(void) {
    service_call(SERVICE_FLUSH, NULL, -1, NULL);
    return take_copy();
}
