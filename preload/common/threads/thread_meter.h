/* Adds a hot thread's time and wake-ups to its tally. The run's service reads the meters too, so a
 * process that is killed still has its figures. */
#pragma once

#include "common/run/ledger.h"
#include "common/threads/thread_status.h"

typedef struct meter_record {
    record header;
    _Atomic ledger_offset tally; /* 0 while it is stopped */
    thread_address thread;
    atomic_uint_fast64_t clock, processor, wakeups; /* at the last reading */
} meter_record;

/* `meter` is a stopped one of this process, or null for a new one. */
meter_record *meter_start(meter_record *meter, tally_record *tally, pid_t tid);
void meter_read(meter_record *meter);
void meter_stop(meter_record *meter);

void meters_read_all(void);
/* After exec, for those of the earlier program. */
void meters_abandon(const process_record *process);
