/* A long run should not keep its findings to itself until it ends, and a bad one should not flood
 * the terminal. So each culprit's first stack is printed at once, until a screen is full. Several
 * processes may do the printing, so all that is known about it is in the ledger. */
#include "verdict/news.h"

#include "common/arena.h"
#include "common/match.h"
#include "common/options.h"
#include "support/numbers.h"

enum { SCREEN_LINES = 48, IDENTITY_LISTS = 4096 };

typedef struct history {
    const finding_record *same;       /* with the same stacks */
    const finding_record *allocation; /* that the finding undoes */
    const finding_record *last_printed;
    size_t lines; /* printed for this test, or outside tests */
    bool culprit_was_shown, sort_was_shown, said_enough;
} history;

/* This process's index of the ledger's findings, which can be very many. A link is whole before it
 * is listed, so a fork at any moment leaves lists that can be used. */
typedef struct finding_link {
    const struct finding_link *older;
    const finding_record *finding;
} finding_link;

static const finding_link *_Atomic firsts[IDENTITY_LISTS]; /* of each identity in each test */
static const finding_link *_Atomic printed;
static const finding_record *newest_indexed;

static void list(const finding_link *_Atomic *head, const finding_record *finding) {
    finding_link *link = arena_allocate(sizeof *link);
    *link = (finding_link){*head, finding};
    *head = link;
}

static const finding_link *_Atomic *list_of(uint64_t identity, const finding_record *in_test) {
    uint64_t hash = hash_string(identity, finding_string(in_test, FIELD_TEST));
    return &firsts[(hash_word(hash, 0) >> 32) % IDENTITY_LISTS];
}

static const finding_record *first_with(uint64_t identity, const finding_record *in_test) {
    for (const finding_link *link = *list_of(identity, in_test); link; link = link->older)
        if (link->finding->facts.identity == identity &&
            findings_share(link->finding, in_test, FIELD_TEST))
            return link->finding;
    return NULL;
}

static void catch_up(void) {
    text fresh = {0};
    for (const finding_record *each = ledger_newest(RECORD_FINDING); each && each != newest_indexed;
         each = ledger_record(each->header.previous, RECORD_FINDING))
        text_append(&fresh, &each, sizeof(finding_record *));
    for (size_t left = ITEM_COUNT(finding_record *, fresh); left--;) {
        const finding_record *each = newest_indexed = ((finding_record **)fresh.bytes)[left];
        if (!first_with(each->facts.identity, each))
            list(list_of(each->facts.identity, each), each);
        if (each->lines)
            list(&printed, each);
    }
    text_free(&fresh);
}

static history history_of(const finding_record *finding) {
    catch_up();
    const finding_record *origin = first_with(finding->facts.allocated_by, finding);
    history past = {.same = first_with(finding->facts.identity, finding),
                    .allocation = origin && finding_undoes(finding, origin) ? origin : NULL,
                    .last_printed = printed ? printed->finding : NULL};
    for (const finding_link *link = printed; link && !options.full_stacks; link = link->older) {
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

static void print(text *report, finding_record *finding, bool fatal, bool colour) {
    history past = history_of(finding);
    if (past.same && !fatal) {
        finding->was_shown = past.same->was_shown;
        return;
    }
    bool always = fatal || options.full_stacks || finding->facts.kind == FINDING_INJECTED;
    if (!always && past.allocation) {
        print_release(report, finding, &past);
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
