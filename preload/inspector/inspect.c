#include "inspector/inspect.h"

bool inspect(const text *question, text *answer) {
    fields rest = fields_of(question);
    inspection kind = (inspection)take_number(&rest);
    (kind == INSPECT_FRAMES ? answer_frames
     : kind == INSPECT_PLAN ? answer_plan
                            : answer_suggest)(rest, answer);
    return !answer->failed;
}
