#include "common/threads/thread_meter.h"

#include "common/run/window.h"

meter_record *meter_start(meter_record *meter, tally_record *tally, pid_t tid) {
    bool is_new = !meter;
    meter = is_new ? ledger_new(sizeof *meter) : meter;
    meter->thread = thread_address_of(tid);
    uint64_t processor = 0;
    uint64_t wakeups = 0;
    thread_read_processor_time(meter->thread, &processor);
    thread_read_wakeups(meter->thread, &wakeups);
    meter->clock = monotonic_nanoseconds();
    meter->processor = processor;
    meter->wakeups = wakeups;
    meter->tally = ledger_offset_of(tally);
    if (is_new)
        ledger_publish(RECORD_THREAD, meter);
    return meter;
}

/* `last` was loaded before `now` was measured. If the meter has been read or started again since,
 * this reading is dropped. */
static void advance(atomic_uint_fast64_t *reading, uint_fast64_t last, uint64_t now,
                    atomic_uint_fast64_t *total) {
    if (now > last && atomic_compare_exchange_strong(reading, &last, now) && run_is_checking())
        *total += now - last;
}

void meter_read(meter_record *meter) {
    uint64_t clock = meter->clock;
    uint64_t processor = meter->processor;
    uint64_t wakeups = meter->wakeups;
    tally_record *tally = ledger_record(meter->tally, RECORD_TALLY);
    uint64_t now = 0;
    bool is_alive = false;
    if (tally && thread_read_processor_time(meter->thread, &now)) {
        advance(&meter->processor, processor, now, &tally->processor_nanoseconds);
        is_alive = true;
    }
    if (tally && thread_read_wakeups(meter->thread, &now)) {
        advance(&meter->wakeups, wakeups, now, &tally->wakeups);
        is_alive = true;
    }
    if (is_alive)
        advance(&meter->clock, clock, monotonic_nanoseconds(), &tally->hot_nanoseconds);
}

void meter_stop(meter_record *meter) {
    meter_read(meter);
    meter->tally = 0;
}

void meters_read_all(void) {
    LEDGER_EACH (meter_record, meter, RECORD_THREAD) {
        const process_record *process = ledger_at(meter->header.process);
        if (process && !process->finished)
            meter_read(meter);
    }
}

void meters_abandon(const process_record *process) {
    LEDGER_EACH (meter_record, meter, RECORD_THREAD) {
        if (ledger_at(meter->header.process) == process)
            meter->tally = 0;
    }
}
