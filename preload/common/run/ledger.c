#include "common/run/ledger.h"

#include "common/run/ledger_memory.h"

#include <string.h>

static run_record *this_run;
static process_record *this_process;

run_record *ledger_run(void) {
    return this_run;
}
void ledger_choose_run(run_record *run) {
    this_run = run;
}
process_record *ledger_process(void) {
    return this_process;
}

static uint32_t header_seal(ledger_offset offset, record_type type, const record *header) {
    return ledger_seal((uint64_t)offset << 32 | header->previous,
                       hash_word(type, (uint64_t)header->run << 32 | header->process));
}

static bool never_changes(record_type type) {
    return type == RECORD_FINDING || type == RECORD_FILE || type == RECORD_PLAN ||
           type >= RECORD_STATISTICS;
}

static uint32_t content_seal(record_type type, const void *entry) {
    uint64_t hash = 0;
    size_t size = never_changes(type) ? ledger_label_of(entry)->size : 0;
    for (size_t done = sizeof(record); done < size; done += sizeof hash) {
        uint64_t word = 0;
        memcpy(&word, (const char *)entry + done, smaller(size - done, sizeof word));
        hash = hash_word(hash, word);
    }
    return ledger_seal(hash, size);
}

void *ledger_record(ledger_offset offset, record_type type) {
    record *header = ledger_size_at(offset) >= sizeof *header ? ledger_at(offset) : NULL;
    return header && ledger_label_of(header)->header_seal == header_seal(offset, type, header)
               ? header
               : NULL;
}

void *ledger_newest(record_type type) {
    return ledger_record((ledger_offset)ledger_head()->newest[type], type);
}

record_list ledger_list_since(record_type type, const void *newest, const void *known) {
    record_list list = {0};
    for (const record *each = newest; each && each != known;
         each = ledger_record(each->previous, type))
        ARRAY_ADD(list, (void *)each);
    for (size_t index = 0; index < list.count / 2; index++) {
        void *later = list.items[index];
        list.items[index] = list.items[list.count - 1 - index];
        list.items[list.count - 1 - index] = later;
    }
    return list;
}

bool ledger_list_is_intact(record_type type, ledger_offset *known,
                           bool (*is_sound)(const void *entry, size_t size)) {
    uint64_t newest = ledger_head()->newest[type];
    ledger_offset offset = (ledger_offset)newest;
    ledger_offset earlier = 0; /* a list that went round in a circle would come back to it */
    for (size_t count = 1; offset != *known; count++) {
        const record *header = ledger_record(offset, type);
        if (!header || offset == earlier ||
            ledger_label_of(header)->content_seal != content_seal(type, header) ||
            !is_sound(header, ledger_label_of(header)->size))
            return false;
        earlier = is_power_of_two(count) ? offset : earlier;
        offset = header->previous;
    }
    *known = (ledger_offset)newest;
    return newest >> 32 == ledger_seal(type, *known);
}

void ledger_publish_for(const record *owner, record_type type, void *entry) {
    record *header = entry;
    _Atomic uint64_t *newest = &ledger_head()->newest[type];
    ledger_offset offset = ledger_offset_of(entry);
    uint64_t seen = *newest;
    *header = (record){(ledger_offset)seen, owner->run, owner->process};
    if (!offset)
        return;
    ledger_label_of(entry)->content_seal = content_seal(type, entry);
    do {
        /* A damaged head is handed on as a link that leads nowhere, so the damage stays in sight.
         */
        header->previous =
            seen >> 32 == ledger_seal(type, (ledger_offset)seen) ? (ledger_offset)seen : 1;
        ledger_label_of(entry)->header_seal = header_seal(offset, type, header);
    } while (!atomic_compare_exchange_weak(newest, &seen,
                                           (uint64_t)ledger_seal(type, offset) << 32 | offset));
}

void ledger_publish(record_type type, void *entry) {
    ledger_publish_for(&(record){0, ledger_offset_of(this_run), ledger_offset_of(this_process)},
                       type, entry);
}

bool ledger_note(record_type type, const char *string, bool once_per_run) {
    LEDGER_EACH (note_record, note, type) {
        bool ours = once_per_run ? ledger_at(note->header.run) == this_run
                                 : ledger_at(note->header.process) == this_process;
        if (ours && strcmp(note->text, string) == 0)
            return false;
    }
    note_record *note = ledger_new(sizeof *note + strlen(string) + 1);
    memcpy(note->text, string, strlen(string));
    ledger_publish(type, note);
    return true;
}

void ledger_begin_process(pid_t pid, pid_t parent, bool forked) {
    _Atomic ledger_offset *list = &ledger_head()->processes[pid % PROCESS_LISTS];
    for (process_record *earlier = forked ? NULL : ledger_record(*list, RECORD_PROCESS); earlier;
         earlier = ledger_record(earlier->previous_in_list, RECORD_PROCESS)) {
        if (earlier->pid == pid && earlier->parent == parent && !earlier->finished) {
            this_process = earlier;
            return;
        }
    }
    this_process = ledger_new(sizeof *this_process);
    this_process->pid = pid;
    this_process->parent = parent;
    ledger_publish(RECORD_PROCESS, this_process);
    this_process->previous_in_list = atomic_exchange(list, ledger_offset_of(this_process));
}

uint64_t tally_entries(const tally_record *tally) {
    uint64_t entries = tally->entries;
    const process_record *process = tally->lane_place ? ledger_at(tally->header.process) : NULL;
    ledger_offset newest = process ? process->newest_lane : 0;
    for (const lane_record *lane = ledger_at(newest); lane; lane = ledger_at(lane->previous))
        entries += lane->entries[tally->lane_place];
    return entries;
}
