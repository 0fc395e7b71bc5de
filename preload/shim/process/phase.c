#include "shim/process/phase.h"

#include "common/run/ledger.h"

_Atomic program_phase phase;
bool process_was_forked, process_is_plain;
bool heap_may_be_locked;

bool process_is_first(void) {
    return ledger_run()->judge ==
           (ledger_run()->launched ? ledger_process()->parent : ledger_process()->pid);
}

bool process_is_judge(void) {
    return ledger_run()->judge == ledger_process()->pid;
}
