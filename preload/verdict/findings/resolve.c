#include "verdict/findings/resolve.h"

#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "support/complain.h"
#include "support/numbers.h"
#include "verdict/findings/news.h"
#include "verdict/suppressions/baseline.h"
#include "verdict/suppressions/suppressions.h"

uint64_t resolver_settings(void) {
    uint64_t hash = hash_word(suppressions_hash(), options.full_stacks);
    hash = hash_string(hash, options.given[OPTION_WRAPPERS] ? options.given[OPTION_WRAPPERS] : "");
    return hash_string(hash, options.given[OPTION_LOG] ? options.given[OPTION_LOG] : "") | 1;
}

bool incident_claim(incident_record *what) {
    incident_state pending = INCIDENT_PENDING;
    return atomic_compare_exchange_strong(&what->state, &pending, INCIDENT_CLAIMED);
}

void frames_resolve(const bare_frame *frames, size_t count, text *out) {
    text question = {0};
    text unnamed = {0};
    text answer = {0};
    put_number(&question, INSPECT_FRAMES);
    for (const bare_frame *each = frames; each < frames + count; each++) {
        const file_record *file = ledger_at(each->file);
        const char *key = file ? file->key : "";
        put_string(&question, key);
        put_number(&question, each->address);
        put_frame(&unnamed, &(frame){.object = file_key_path(key), .address = each->address});
    }
    const text *result = count && inspect(&question, &answer) ? &answer : &unnamed;
    text_append(out, result->bytes, result->length);
    text_free(&question);
    text_free(&unnamed);
    text_free(&answer);
}

bool incident_is_around_thread(const incident_record *what) {
    text frames = {0};
    frames_resolve(what->frames, what->depths[STACK_DETECTED], &frames);
    const char *outermost = "";
    const char *called = "";
    bool in_rust_closure = false;
    bool in_rust_hooks = false;
    for (fields rest = fields_of(&frames); fields_left(&rest);) {
        called = outermost;
        outermost = take_frame(&rest).plain;
        in_rust_closure |= strstr(outermost, "__rust_begin_short_backtrace") != NULL;
        in_rust_hooks |= glob_matches("std::thread::spawnhook::*", outermost);
    }
    bool around =
        (what->ends_in_virtual_delete && strcmp(outermost, "execute_native_thread_routine") == 0) ||
        (glob_matches("std::*::__thread_proxy", outermost) &&
         glob_matches("std::*::~unique_ptr", called)) ||
        (glob_matches("std::sys*::thread_start", outermost) && (!in_rust_closure || in_rust_hooks));
    text_free(&frames);
    return around;
}

/* A baseline accepts a call site on a hot path whoever calls that path, and a heap bug by the place
 * that the block came from. */
static void describe_site(const incident_record *what, text *parts) {
    stack_role role = what->depths[STACK_ALLOCATED] ? STACK_ALLOCATED : STACK_DETECTED;
    baseline_site site = {text_string(&parts[FIELD_WHAT]), text_string(&parts[FIELD_HOT_PATH]),
                          fields_of(&parts[FIELD_STACKS + role]), what->facts.hot_depth};
    baseline_describe(&parts[FIELD_SITE], &site);
    text_extend(&parts[FIELD_SITE], 1);
    baseline_describe_in_format_1(&parts[FIELD_OLD_SITE], &site);
    text_extend(&parts[FIELD_OLD_SITE], 1);
}

static void build(const incident_record *what, text *out) {
    text parts[FINDING_FIELDS] = {0};
    const char *string = (const char *)incident_frames(what, STACK_ROLES);
    for (size_t field = 0; field < INCIDENT_STRINGS; field++, string += strlen(string) + 1)
        put_string(&parts[field], string);
    for (stack_role role = 0; role < STACK_ROLES; role++)
        frames_resolve(incident_frames(what, role), what->depths[role],
                       &parts[FIELD_STACKS + role]);
    describe_site(what, parts);

    finding_record header = {.facts = what->facts, .incident = ledger_offset_of(what)};
    for (size_t field = 0, end = 0; field < FINDING_FIELDS; field++)
        header.ends[field] = (uint32_t)(end += parts[field].length);
    text_append(out, &header, offsetof(finding_record, bytes_of_fields));
    for (size_t field = 0; field < FINDING_FIELDS; field++) {
        text_append(out, parts[field].bytes, parts[field].length);
        out->failed |= parts[field].failed;
        text_free(&parts[field]);
    }
}

static incident_state judge(const incident_record *what, const text *built, bool fatal, bool colour,
                            text *report) {
    if (built->failed) {
        alloc_complain("out of memory while reporting a finding");
        ledger_note(RECORD_PROBLEM, "out of memory while reporting a finding", false);
        return INCIDENT_REPORTED;
    }
    if (what->facts.kind < FINDING_INJECTED &&
        suppressions_accept((const finding_record *)built->bytes))
        return INCIDENT_SUPPRESSED;
    finding_record *finding = memcpy(ledger_new(built->length), built->bytes, built->length);
    finding->culprit = finding_hash_culprit(finding);
    news_print(report, finding, fatal, colour);
    if (finding->incident) /* else the ledger is full, which fails the run */
        ledger_publish_for(&what->header, RECORD_FINDING, finding);
    return INCIDENT_REPORTED;
}

void incident_resolve(incident_record *what, bool fatal, bool colour, text *report) {
    if (what->doubtful_tallies[0] && incident_is_around_thread(what)) {
        what->state = INCIDENT_DISMISSED;
        return;
    }
    text built = {0};
    build(what, &built);
    what->state = judge(what, &built, fatal, colour, report);
    text_free(&built);
}

bool incident_is_suppressed(const incident_record *what) {
    text built = {0};
    build(what, &built);
    bool is_suppressed = !built.failed && suppressions_accept((const finding_record *)built.bytes);
    text_free(&built);
    return is_suppressed;
}

void incidents_resolve_rest(const process_record *process) {
    record_list all = ledger_list_since(RECORD_INCIDENT, ledger_newest(RECORD_INCIDENT), NULL);
    EACH (place, all) {
        incident_record *what = *place;
        text report = {0};
        if (what->state <= INCIDENT_CLAIMED &&
            (!process || ledger_at(what->header.process) == process))
            incident_resolve(what, false, output_is_coloured(), &report);
        output_write(&report);
        text_free(&report);
    }
    ARRAY_FREE(all);
}
