/* A long run should not keep its findings to itself until it ends, and a bad one should not flood
 * the terminal. So each culprit's first stack is printed at once, until a screen is full. Several
 * processes may do the printing, so all that is known about it is in the ledger. */
#include "verdict/findings/news.h"

#include "common/base/arena.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "support/numbers.h"

enum { SCREEN_LINES = 48 };

typedef struct history {
    const finding_record *same;       /* with the same stacks */
    const finding_record *allocation; /* that the finding undoes */
    const finding_record *holder;     /* of a leak */
    const finding_record *last_printed;
    size_t lines; /* printed for this test, or outside tests */
    bool culprit_was_shown, sort_was_shown, said_enough;
} history;

/* This process's index of the ledger's findings, which can be very many. An entry is whole before
 * it is added, so a fork at any moment leaves an index that can be used. */
typedef struct indexed_finding {
    table_entry entry;
    const struct indexed_finding *older; /* among those that were printed */
    const finding_record *finding;
} indexed_finding;

typedef struct finding_key {
    uint64_t identity;
    const char *test;
} finding_key;

static hash_table firsts; /* of each identity in each test */
static const indexed_finding *_Atomic printed;
static const finding_record *newest_indexed;

static bool has_key(void *entry, const void *wanted) {
    const finding_record *finding = ((const indexed_finding *)entry)->finding;
    const finding_key *key = wanted;
    return finding->facts.identity == key->identity &&
           strcmp(finding_string(finding, FIELD_TEST), key->test) == 0;
}

static const finding_record *first_with(uint64_t identity, const finding_record *in_test) {
    finding_key key = {identity, finding_string(in_test, FIELD_TEST)};
    const indexed_finding *found =
        table_find(&firsts, hash_string(identity, key.test), has_key, &key);
    return found ? found->finding : NULL;
}

static void catch_up(void) {
    record_list fresh =
        ledger_list_since(RECORD_FINDING, ledger_newest(RECORD_FINDING), newest_indexed);
    EACH (place, fresh) {
        const finding_record *each = newest_indexed = *place;
        finding_key key = {each->facts.identity, finding_string(each, FIELD_TEST)};
        indexed_finding *added = arena_allocate(sizeof *added);
        *added = (indexed_finding){.older = printed, .finding = each};
        table_add(&firsts, hash_string(key.identity, key.test), has_key, &key, added);
        if (each->lines)
            printed = added;
    }
    ARRAY_FREE(fresh);
}

static history history_of(const finding_record *finding) {
    catch_up();
    const finding_record *origin = first_with(finding->facts.allocated_by, finding);
    history past = {.same = first_with(finding->facts.identity, finding),
                    .allocation = origin && finding_undoes(finding, origin) ? origin : NULL,
                    .holder = finding_is_held(finding) ? origin : NULL,
                    .last_printed = printed ? printed->finding : NULL};
    for (const indexed_finding *link = printed; link && !options.full_stacks; link = link->older) {
        const finding_record *each = link->finding;
        if (!findings_share(each, finding, FIELD_TEST))
            continue;
        past.lines += each->lines;
        past.said_enough |= !each->was_shown && !each->is_postscript;
        past.sort_was_shown |= each->was_shown && findings_are_of_one_sort(each, finding);
        /* A culprit's release does not stand for its allocation, which says more. */
        past.culprit_was_shown |=
            each->was_shown && each->culprit == finding->culprit &&
            (finding_is_release(finding) || findings_share(each, finding, FIELD_WHAT));
    }
    return past;
}

/* The line reads as part of the report above it, so that must be the block's allocation. */
static void print_release(text *report, finding_record *finding, const history *past) {
    if (past->last_printed != past->allocation || !past->allocation->was_shown ||
        past->allocation->facts.pid != finding->facts.pid)
        return;
    finding->is_postscript = true;
    text_printf(report, "  then %s of ", finding_string(finding, FIELD_WHAT));
    text_count(report, finding->facts.size, "byte", "bytes");
    text_add(report, " in ");
    finding_print_place(report, finding);
    text_add(report, "\n");
}

/* Leaks are reported holder by holder, so this too follows the report that it belongs to. */
static void print_held(text *report, finding_record *finding, const history *past) {
    const finding_record *last = past->last_printed;
    if (past->lines >= SCREEN_LINES || !last || !past->holder->lines ||
        (last != past->holder && last->facts.allocated_by != finding->facts.allocated_by))
        return;
    finding->is_postscript = true;
    text_add(report, "  it holds a leak of ");
    text_count(report, finding->facts.size, "byte in ", "bytes in ");
    text_count(report, finding_counts(finding)->count, "block from ", "blocks from ");
    finding_print_place(report, finding);
    text_add(report, "\n");
}

static void print(text *report, finding_record *finding, bool fatal, bool colour) {
    history past = history_of(finding);
    if (past.same && !fatal) {
        finding->was_shown = past.same->was_shown;
        return;
    }
    bool always = fatal || options.full_stacks || finding->facts.kind >= FINDING_INJECTED;
    if (!always && past.allocation) {
        print_release(report, finding, &past);
    } else if (!always && past.holder) {
        print_held(report, finding, &past);
    } else if (always || !past.sort_was_shown ||
               (!past.culprit_was_shown && past.lines < SCREEN_LINES)) {
        finding_print(report, finding, colour, options.full_stacks);
        finding->was_shown = true;
    } else if (!past.culprit_was_shown && !past.said_enough) {
        text_add(report,
                 "alloc-shim: further culprits are left for the table at the end; " OPTION_PREFIX
                 "STACKS=full shows each as it happens\n");
    }
}

void news_print(text *report, finding_record *finding, bool fatal, bool colour) {
    size_t start = report->length;
    print(report, finding, fatal, colour);
    for (size_t index = start; index < report->length; index++)
        finding->lines += report->bytes[index] == '\n';
}
