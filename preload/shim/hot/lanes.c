#include "shim/hot/lanes.h"

#include "shim/hot/state.h"

enum { MOST_LANES = 256 };

static atomic_uint lane_count;

static lane_record *find_or_create(void) {
    process_record *process = ledger_process();
    for (lane_record *lane = ledger_at(process->newest_lane); lane;
         lane = ledger_at(lane->previous))
        if (!lane->taken && !atomic_exchange(&lane->taken, true))
            return lane;
    if (lane_count >= MOST_LANES)
        return NULL;
    lane_record *lane = ledger_new(sizeof *lane);
    lane_count++;
    lane->taken = true;
    lane->previous = process->newest_lane;
    while (ledger_offset_of(lane) &&
           !atomic_compare_exchange_weak(&process->newest_lane, &lane->previous,
                                         ledger_offset_of(lane))) {
    }
    return lane;
}

void lane_take(void) {
    if (!hot_thread.lane && !this_thread.finished)
        hot_thread.lane = find_or_create();
}

void lane_pass_on(void) {
    lane_record *lane = hot_thread.lane;
    hot_thread.lane = NULL;
    if (lane)
        lane->taken = false;
}

void lanes_after_fork(void) {
    hot_thread.lane = NULL;
    lane_count = 0;
}
