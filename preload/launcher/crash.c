#include "launcher/crash.h"

#include "common/options/options.h"

#include <signal.h>
#include <sys/wait.h>

enum { KILLED_IN_SHELL = 128 };

bool is_crash(int signal_number) {
    return signal_number == SIGSEGV || signal_number == SIGABRT || signal_number == SIGBUS ||
           signal_number == SIGILL || signal_number == SIGFPE || signal_number == SIGTRAP;
}

int crash_signal(int wait_status) {
    if (WIFSIGNALED(wait_status))
        return WTERMSIG(wait_status);
    int through_shell = WEXITSTATUS(wait_status) - KILLED_IN_SHELL;
    return is_crash(through_shell) ? through_shell : 0;
}

const finding_record *crash_finding(finding_kind kind) {
    const finding_record *first = NULL;
    LEDGER_EACH (const finding_record, finding, RECORD_FINDING) {
        first = finding->facts.kind == kind ? finding : first;
    }
    return first;
}

void crash_advise(text *out, const run_result *result, const run_totals *outcome) {
    int signal_number = crash_signal(result->wait_status);
    if (!is_crash(signal_number) || outcome->findings.count || result->interruption)
        return;
    text_printf(out, "the program %s SIG%s, and there was no finding\n",
                WIFSIGNALED(result->wait_status) ? "crashed with" : "exited like a shell after",
                sigabbrev_np(signal_number));
    if (options.given[OPTION_FAIL_AT] && crash_finding(FINDING_INJECTED)) {
        text_add(out, "  It did not survive the injected failure.");
        return;
    }
    if (options.given[OPTION_LIMIT])
        text_add(out, "  It may not have survived an allocation that LIMIT failed.\n");
    text_add(out, "  A heap bug can go unnoticed under one allocator and crash under another.");
    if (options.allocator != USE_DEBUG)
        text_add(out, "\n  --allocator debug      looks for such a bug");
    else if (!options.guard)
        text_add(out, "\n  --guard after          also catches a read past the end of a block");
    if (options.allocator != USE_DEFAULT)
        text_add(out,
                 "\n  --allocator default    checks the program on the heap that it is used to");
}
