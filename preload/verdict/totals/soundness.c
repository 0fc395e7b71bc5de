#include "verdict/totals/soundness.h"

#include "common/options/options.h"
#include "common/run/history.h"
#include "common/run/ledger_memory.h"
#include "common/run/service.h"
#include "common/threads/thread_meter.h"
#include "verdict/findings/finding.h"
#include "verdict/survey/records.h"

typedef bool record_check(const void *entry, size_t size);

/* Whether a string that begins at `start` ends within the entry. */
static bool has_end(const void *entry, size_t size, const void *start) {
    size_t before = (size_t)((const char *)start - (const char *)entry);
    return before < size && memchr(start, '\0', size - before);
}

static bool is_string(ledger_offset offset) {
    return !offset || has_end(ledger_at(offset), ledger_size_at(offset), ledger_at(offset));
}

/* A record may be referred to just before it is published. */
static bool refers_to(ledger_offset offset, record_check *is_sound) {
    return !offset ||
           (ledger_size_at(offset) && is_sound(ledger_at(offset), ledger_size_at(offset)));
}

static bool is_flag(const void *flag) {
    return *(const unsigned char *)flag <= 1;
}

static bool has_owners(const record *header) {
    return (!header->run || ledger_record(header->run, RECORD_RUN)) &&
           (!header->process || ledger_record(header->process, RECORD_PROCESS));
}

static bool is_run(const void *entry, size_t size) {
    const run_record *run = entry;
    if (size < sizeof *run || size - sizeof *run != run->check_count)
        return false;
    for (size_t index = 0; index < run->check_count; index++)
        if (!is_flag(&run->matched[index]))
            return false;
    return is_flag(&run->launched) && is_flag(&run->listing_sites);
}

static bool is_process(const void *entry, size_t size) {
    enum { MOST_LANES = 1 << 16 }; /* each exec may add some */
    const process_record *process = entry;
    if (size != sizeof *process || !memchr(process->name, '\0', sizeof process->name) ||
        !is_flag(&process->finished) || !is_flag(&process->hears_stop) ||
        !is_flag(&process->stop_is_on_its_way) || !is_flag(&process->has_heard_stop) ||
        !is_flag(&process->owes_last_checks))
        return false;
    ledger_offset lane = process->newest_lane;
    for (size_t left = MOST_LANES; left && ledger_size_at(lane) == sizeof(lane_record); left--)
        lane = ((const lane_record *)ledger_at(lane))->previous;
    return !lane;
}

static bool is_history(const void *entry, size_t size) {
    const entry_history *history = entry;
    return size == sizeof *history && history->doublings < 64 - floor_log2(HISTORY_SLOTS);
}

static bool is_tally(const void *entry, size_t size) {
    const tally_record *tally = entry;
    if (size < sizeof *tally || size - sizeof *tally != tally->check_count * sizeof *tally->checks)
        return false;
    const run_record *run = ledger_record(tally->header.run, RECORD_RUN);
    for (size_t index = 0; run && index < tally->check_count; index++)
        if (tally->checks[index] >= run->check_count)
            return false;
    return has_owners(&tally->header) && tally->kind < PATH_KINDS &&
           is_flag(&tally->outlasted_start) && refers_to(tally->history, is_history) &&
           tally->lane_place < LANE_PLACES && is_flag(&tally->checked) && is_string(tally->name) &&
           is_string(tally->remark) && is_string(tally->other_files);
}

static bool is_file(const void *entry, size_t size) {
    return size > sizeof(file_record) && has_end(entry, size, ((const file_record *)entry)->key);
}

static bool are_frames(const bare_frame *frames, size_t count) {
    while (count && refers_to(frames[count - 1].file, is_file))
        count--;
    return !count;
}

static bool are_facts(const finding_facts *facts) {
    return facts->kind <= FINDING_CRASH && facts->forbidden < FORBIDDEN_KINDS &&
           facts->path_kind < PATH_KINDS && is_flag(&facts->releases) && is_flag(&facts->threaded);
}

static bool is_incident(const void *entry, size_t size) {
    const incident_record *what = entry;
    size_t frames = 0;
    for (stack_role role = 0; size >= sizeof *what && role < STACK_ROLES; role++)
        frames += what->depths[role];
    if (size < sizeof *what + frames * sizeof *what->frames)
        return false;
    const char *string = (const char *)&what->frames[frames];
    for (size_t left = INCIDENT_STRINGS; left--; string += strlen(string) + 1)
        if (!has_end(entry, size, string))
            return false;
    return has_owners(&what->header) && what->state <= INCIDENT_DISMISSED &&
           are_facts(&what->facts) && is_flag(&what->ends_in_virtual_delete) &&
           are_frames(what->frames, frames) && refers_to(what->doubtful_tallies[0], is_tally) &&
           refers_to(what->doubtful_tallies[1], is_tally);
}

/* Each string of a field ends within it, since a frame ends in numbers that take_frame bounds. */
static bool is_field(const finding_record *finding, unsigned field) {
    fields rest = finding_fields(finding, field);
    if (field < FIELD_STACKS)
        return fields_left(&rest) && rest.end[-1] == '\0';
    while (fields_left(&rest)) {
        for (size_t left = FRAME_STRINGS; left--; take_string(&rest))
            if (!fields_left(&rest) || !memchr(rest.next, '\0', (size_t)(rest.end - rest.next)))
                return false;
        rest.next += FRAME_NUMBERS * sizeof(uint64_t);
    }
    return rest.next == rest.end;
}

static bool is_finding(const void *entry, size_t size) {
    const finding_record *finding = entry;
    size_t head = offsetof(finding_record, bytes_of_fields);
    for (unsigned field = 0; field < FINDING_FIELDS; field++)
        if (size < head || finding->ends[field] > size - head ||
            (field && finding->ends[field] < finding->ends[field - 1]) || !is_field(finding, field))
            return false;
    return has_owners(&finding->header) && are_facts(&finding->facts) &&
           is_flag(&finding->was_shown) && is_flag(&finding->is_postscript) &&
           ledger_record(finding->incident, RECORD_INCIDENT);
}

static bool is_meter(const void *entry, size_t size) {
    const meter_record *meter = entry;
    return size == sizeof *meter && has_owners(&meter->header) && refers_to(meter->tally, is_tally);
}

static bool is_wait(const void *entry, size_t size) {
    const wait_record *wait = entry;
    return size >= sizeof *wait && size - sizeof *wait == wait->depth * sizeof *wait->frames &&
           has_owners(&wait->header) && refers_to(wait->tally, is_tally) &&
           is_string(wait->function) && are_frames(wait->frames, wait->depth);
}

static bool is_doubt(const void *entry, size_t size) {
    const doubt_record *doubt = entry;
    return size == sizeof *doubt && has_owners(&doubt->header) &&
           refers_to(doubt->tally, is_tally) && refers_to(doubt->incident, is_incident);
}

static bool is_survey_thread(const void *entry, size_t size) {
    const survey_thread *thread = entry;
    for (size_t index = 0; size == sizeof *thread && index < WAITS_OF_THREAD; index++)
        if (!is_string(thread->waits[index].function))
            return false;
    return size == sizeof *thread && has_owners(&thread->header) && is_flag(&thread->runs_paths) &&
           is_flag(&thread->has_ended) && memchr(thread->name, '\0', sizeof thread->name) &&
           thread->doublings < 64 - FIRST_SLOT_BITS - floor_log2(TIME_SLOTS);
}

static bool is_survey_site(const void *entry, size_t size) {
    const survey_site *site = entry;
    return size >= sizeof *site && size - sizeof *site == site->depth * sizeof *site->frames &&
           has_owners(&site->header) && refers_to(site->thread, is_survey_thread) &&
           refers_to(site->path, is_tally) && site->forbidden < FORBIDDEN_KINDS &&
           is_flag(&site->releases) && memchr(site->what, '\0', sizeof site->what) &&
           are_frames(site->frames, site->depth);
}

static bool is_statistics(const void *entry, size_t size) {
    return size > sizeof(statistics_record) && has_owners(entry) &&
           has_end(entry, size, ((const statistics_record *)entry)->allocator);
}

static bool is_site(const void *entry, size_t size) {
    const site_record *site = entry;
    return size >= sizeof *site && size - sizeof *site == site->depth * sizeof *site->frames &&
           site->call < CALL_COUNT && has_owners(entry) && are_frames(site->frames, site->depth);
}

/* Only the shim reads a plan. */
static bool is_plan(const void *entry, UNUSED size_t size) {
    return has_owners(entry);
}

static bool is_note(const void *entry, size_t size) {
    return has_owners(entry) && has_end(entry, size, ((const note_record *)entry)->text);
}

static bool is_sound_since(ledger_offset known[RECORD_TYPES]) {
    static record_check *const checks[RECORD_PROBLEM] = {[RECORD_RUN] = is_run,
                                                         [RECORD_PROCESS] = is_process,
                                                         [RECORD_TALLY] = is_tally,
                                                         [RECORD_INCIDENT] = is_incident,
                                                         [RECORD_FINDING] = is_finding,
                                                         [RECORD_FILE] = is_file,
                                                         [RECORD_PLAN] = is_plan,
                                                         [RECORD_THREAD] = is_meter,
                                                         [RECORD_WAIT] = is_wait,
                                                         [RECORD_DOUBT] = is_doubt,
                                                         [RECORD_SURVEY_THREAD] = is_survey_thread,
                                                         [RECORD_SURVEY_SITE] = is_survey_site,
                                                         [RECORD_STATISTICS] = is_statistics,
                                                         [RECORD_SITE] = is_site};
    for (record_type type = 0; type < RECORD_TYPES; type++)
        if (!ledger_list_is_intact(type, &known[type],
                                   type < RECORD_PROBLEM ? checks[type] : is_note))
            return false;
    return ledger_head()->token == service.token && is_flag(&ledger_head()->overflowed) &&
           (!ledger_offset_of(ledger_run()) || ledger_run()->check_count == check_count());
}

bool ledger_is_sound(void) {
    return is_sound_since((ledger_offset[RECORD_TYPES]){0});
}

bool ledger_is_still_sound(void) {
    enum { GROWTH_SHARE = 16 };
    static ledger_offset known[RECORD_TYPES];
    static size_t used_at_whole_check;

    size_t used = ledger_head()->used;
    if (used - used_at_whole_check > used / GROWTH_SHARE || used < 1 << 18) {
        memset(known, 0, sizeof known);
        used_at_whole_check = used;
    }
    bool is_sound = is_sound_since(known);
    if (!is_sound)
        memset(known, 0, sizeof known);
    return is_sound;
}
