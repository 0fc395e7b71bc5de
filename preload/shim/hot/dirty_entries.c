#include "shim/hot/dirty_entries.h"

#include "common/run/history.h"

/* Past these, a thread does wait. */
enum { MOST_DOUBTS = 8192 };

static atomic_size_t doubts;

static void note_doubt(tally_record *tally, uint64_t number, incident_record *written) {
    doubt_record *doubt = ledger_record(written->last_doubt, RECORD_DOUBT);
    if (doubt && doubt->tally == ledger_offset_of(tally) && range_extend(&doubt->entries, number))
        return;
    doubts++;
    doubt = ledger_new(sizeof *doubt);
    *doubt = (doubt_record){.tally = ledger_offset_of(tally),
                            .incident = ledger_offset_of(written),
                            .entries = {number, number}};
    ledger_publish(RECORD_DOUBT, doubt);
    written->last_doubt = ledger_offset_of(doubt);
}

/* An entry is either in the history or in doubts, so that it is counted once. */
void dirty_entries_note(tally_record *tally, entry_notes *notes, incident_record *written) {
    if (notes->dirt == ENTRY_DIRTY || !notes->ordinal)
        return;
    if (findings_outlook(written) <= INCIDENT_CLAIMED && doubts >= MOST_DOUBTS)
        run_exclusively(findings_settle, NULL);
    incident_state outlook = findings_outlook(written);
    if (outlook > INCIDENT_REPORTED)
        return;
    entry_dirt before = notes->dirt;
    notes->dirt = outlook == INCIDENT_REPORTED ? ENTRY_DIRTY : ENTRY_IN_DOUBT;
    if (before == ENTRY_CLEAN && outlook == INCIDENT_REPORTED)
        history_note_dirty(tally_history(tally), notes->ordinal);
    else
        note_doubt(tally, notes->ordinal, written);
}
