#include "verdict/suppressions/suppressions.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"
#include "verdict/suppressions/baseline.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST_FILE = 16 << 20 };

static suppression *first;
static text content;
static uint64_t content_hash;

suppression *suppressions_first(void) {
    return first;
}

/* Returns the length of the line at `*cursor`, and moves past its end. */
static size_t take_line(const char **cursor) {
    size_t length = strcspn(*cursor, "\r\n");
    *cursor += length;
    *cursor += strncmp(*cursor, "\r\n", 2) == 0 ? 2 : **cursor != '\0';
    return length;
}

/* A # inside a word belongs to a name such as {lambda#1}. */
static char *without_comment(char *line) {
    line = trim(line);
    for (char *mark = strchr(line, '#'); mark; mark = strchr(mark + 1, '#'))
        if (mark == line || mark[-1] == ' ' || mark[-1] == '\t') {
            *mark = '\0';
            break;
        }
    return trim(line);
}

static bool parse_line(suppression *rule) {
    static const char *const keywords[] = {"function", "file", "library", "call", "site"};
    char *keyword = arena_string(rule->line);
    char *colon = strchr(keyword, ':');
    if (!colon)
        return false;
    *colon = '\0';
    keyword = trim(keyword);
    rule->pattern = trim(colon + 1);
    for (rule->kind = 0; rule->kind < COUNT_OF(keywords); rule->kind++)
        if (equal_ignoring_case(keyword, keywords[rule->kind]))
            return rule->kind == SUPPRESS_SITE ? baseline_line_is_valid(rule->pattern)
                                               : *rule->pattern != '\0';
    return false;
}

static bool recall(const char *path) {
    size_t length = strlen(path);
    LEDGER_EACH (note_record, note, RECORD_SUPPRESSIONS) {
        if (strncmp(note->text, path, length) == 0 && note->text[length] == '\n') {
            text_add(&content, note->text + length + 1);
            return true;
        }
    }
    return false;
}

void suppressions_share(void) {
    if (!options.given[OPTION_SUPPRESSIONS])
        return;
    text note = {0};
    text_printf(&note, "%s\n%s", options.given[OPTION_SUPPRESSIONS], text_string(&content));
    ledger_note(RECORD_SUPPRESSIONS, text_string(&note), true);
    text_free(&note);
}

uint64_t suppressions_hash(void) {
    return content_hash;
}

/* Returns null, or what went wrong. A pipe has been emptied by the run's first process. */
static const char *read_content(const char *path) {
    struct stat status;
    if ((stat(path, &status) != 0 || !S_ISREG(status.st_mode) || access(path, R_OK) != 0) &&
        recall(path))
        return NULL;
    text raw = {0};
    const char *trouble = NULL;
    if (file_read(path, &raw, LARGEST_FILE))
        text_decode(&content, &raw);
    else
        trouble = errno == EFBIG ? "it is larger than 16 MiB" : error_text(errno);
    text_free(&raw);
    return !trouble && strlen(text_string(&content)) != content.length ? "it is not text" : trouble;
}

bool suppressions_load(text *error) {
    const char *path = options.given[OPTION_SUPPRESSIONS];
    first = NULL;
    text_truncate(&content, 0);
    const char *trouble = path ? read_content(path) : NULL;
    if (trouble) {
        text_printf(error, "cannot read " OPTION_PREFIX "SUPPRESSIONS file %s: %s", plain(path),
                    trouble);
        return false;
    }
    content_hash = hash_string(0, text_string(&content));
    suppression **link = &first;
    const char *next = text_string(&content);
    for (unsigned number = 1; *next; number++) {
        const char *start = next;
        const char *line = without_comment(arena_copy(start, take_line(&next)));
        if (!*line)
            continue;
        suppression *rule = *link = arena_allocate(sizeof *rule);
        link = &rule->next;
        rule->line = line;
        rule->line_number = number;
        if (!parse_line(rule)) {
            text_printf(
                error,
                "%s:%u: bad suppression '%s'; a line is function:GLOB, file:GLOB, library:GLOB, "
                "call:GLOB, a site: line from WRITE_SUPPRESSIONS, or a # comment",
                plain(path), number, plain(arena_copy(line, strnlen(line, 200))));
            return false;
        }
    }
    return true;
}

static bool matches_frame(const suppression *rule, const frame *each) {
    if (rule->kind != SUPPRESS_FUNCTION)
        return glob_matches_path(rule->pattern,
                                 rule->kind == SUPPRESS_FILE ? each->file : each->object);
    return frame_name_matches(rule->pattern, each);
}

static bool matches_finding(const suppression *rule, const finding_record *finding) {
    if (rule->kind == SUPPRESS_CALL)
        return (finding->facts.kind == FINDING_HOT_PATH || finding->facts.kind == FINDING_CRASH) &&
               glob_matches(rule->pattern, finding_string(finding, FIELD_WHAT));
    fields frames = {finding_fields(finding, FIELD_STACKS).next,
                     finding_fields(finding, FINDING_FIELDS - 1).end};
    while (rule->kind != SUPPRESS_SITE && fields_left(&frames)) {
        frame each = take_frame(&frames);
        if (matches_frame(rule, &each))
            return true;
    }
    return false;
}

bool suppressions_accept(const finding_record *finding) {
    bool accepted = false;
    for (const suppression *rule = first; rule; rule = rule->next) {
        if (matches_finding(rule, finding)) {
            ledger_note(RECORD_USED_SUPPRESSION, rule->line, true);
            accepted = true;
        }
    }
    const suppression *site = accepted ? NULL : baseline_match(finding_string(finding, FIELD_SITE));
    if (!accepted && !site)
        site = baseline_match(finding_string(finding, FIELD_OLD_SITE));
    if (site) {
        ledger_note(RECORD_USED_SUPPRESSION, site->line, true);
        ledger_note(RECORD_ACCEPTED_SITE, finding_string(finding, FIELD_SITE), true);
    }
    return accepted || site;
}

bool suppression_was_used(const suppression *rule) {
    LEDGER_EACH (note_record, note, RECORD_USED_SUPPRESSION) {
        if (strcmp(note->text, rule->line) == 0)
            return true;
    }
    return false;
}

void suppressions_carry_over(text *out) {
    const char *next = text_string(&content);
    const suppression *rule = first;
    for (unsigned number = 1; *next; number++) {
        const char *line = next;
        size_t length = take_line(&next);
        bool is_rule = rule && rule->line_number == number;
        if (!is_rule || rule->kind != SUPPRESS_SITE || !suppression_was_used(rule))
            text_printf(out, "%.*s\n", (int)length, line);
        rule = is_rule ? rule->next : rule;
    }
}
