#include "inspector/inspect.h"

#include "machine/planner.h"

static void answer_syscalls(fields question, text *answer) {
    const binary *file = binary_open(take_string(&question), false);
    address_list sites = {0};
    put_string(answer, file->error ? file->error : "");
    put_number(answer, file->error ? 0 : syscall_sites_find(file, &sites));
    EACH (each, sites) {
        put_number(answer, *each);
    }
    answer->failed |= sites.failed;
    ARRAY_FREE(sites);
}

bool inspect(const text *question, text *answer) {
    fields rest = fields_of(question);
    inspection kind = (inspection)take_number(&rest);
    (kind == INSPECT_FRAMES     ? answer_frames
     : kind == INSPECT_PLAN     ? answer_plan
     : kind == INSPECT_SYSCALLS ? answer_syscalls
                                : answer_suggest)(rest, answer);
    return !answer->failed;
}
