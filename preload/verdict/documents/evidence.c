#include "verdict/documents/evidence.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "verdict/findings/frames.h"
#include "verdict/totals/waits.h"

#include <inttypes.h>

enum { MOST_WAITS = 8 };

/* What was not forbidden was not counted, so it gets no figure. Returns the sum of them all. */
static uint64_t print_counts(text *out, const path_total *path) {
    static const char *const nouns[][2] = {{"allocation", "allocations"},
                                           {"lock", "locks"},
                                           {"system call", "system calls"},
                                           {"page fault", "page faults"},
                                           {"forbidden call", "forbidden calls"}};
    const char *separator = "";
    uint64_t sum = path->frees;
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++) {
        uint64_t count = kind == FORBID_HEAP ? path->allocations : path->blocked[kind];
        if (!options.forbid[kind] && !count) /* a test's assertion forbids the heap regardless */
            continue;
        sum += count;
        text_add(out, separator);
        separator = ", ";
        text_count(out, count, nouns[kind][0], nouns[kind][1]);
        text_add(out, path->inlined_copies ? " seen" : "");
        if (kind == FORBID_HEAP && path->frees) {
            text_add(out, ", ");
            text_count(out, path->frees, "free", "frees");
        }
    }
    return sum;
}

void evidence_print_forbidden(text *out) {
    const char *separator = "forbidden: ";
    for (forbidden_kind kind = 0; kind < FORBIDDEN_KINDS; kind++)
        if (options.forbid[kind]) {
            text_printf(out, "%s%s", separator, forbidden_name(kind));
            separator = ", ";
        }
    for (size_t index = 0; index < options.allow_calls.count; index++) {
        text_add(out, index ? ", " : "; allowed: ");
        text_plain(out, options.allow_calls.items[index]);
    }
}

static void print_thread_figures(text *out, const path_total *path) {
    text_add(out, "; hot for ");
    text_duration(out, path->hot_nanoseconds);
    text_add(out, ", ");
    text_duration(out, path->processor_nanoseconds);
    text_add(out, " of processor time, ");
    text_count(out, path->wakeups, "wake-up", "wake-ups");
}

static void print_new_remarks(text *out, const char *remarks, const char *before, const char *after,
                              evidence_memory *said) {
    for (const char *end = NULL; remarks; remarks = end ? end + 2 : NULL) {
        end = strstr(remarks, "; ");
        size_t length = end ? (size_t)(end - remarks) : strlen(remarks);
        bool is_new = true;
        for (fields rest = fields_of(&said->remarks); fields_left(&rest);) {
            const char *known = take_string(&rest);
            is_new &= strncmp(known, remarks, length) != 0 || known[length];
        }
        size_t start = said->remarks.length;
        if (!is_new)
            continue;
        text_append(&said->remarks, remarks, length);
        text_extend(&said->remarks, 1);
        text_printf(out, "%s%s%s", before, plain(text_string(&said->remarks) + start), after);
    }
}

void evidence_print_limits(text *out, const path_total *path, evidence_memory *said) {
    if (path->inlined_copies) {
        text_add(out, "; the entries of ");
        text_count(out, path->inlined_copies, "inlined copy", "inlined copies");
        text_add(out, " cannot be counted, so there is no proof that inlined code ran");
    }
    print_new_remarks(out, path->remark, "; ", "", said);
    if (path_has_thread_figures(path))
        print_thread_figures(out, path);
}

void evidence_print_other_files(text *out, const run_totals *summary, const char *prefix,
                                evidence_memory *said) {
    EACH (path, summary->paths) {
        if (path_ran(path) || path->inlined_copies)
            print_new_remarks(out, path->other_files, prefix, "\n", said);
    }
}

void evidence_print_remarks(text *out, const path_total *path) {
    text_printf(out, "%s%s%s", path->remark ? path->remark : "",
                path->remark && path->other_files ? "; " : "",
                path->other_files ? path->other_files : "");
}

void evidence_print_counts(text *out, const run_totals *summary, const path_total *path,
                           evidence_memory *said) {
    text_add(out, path->kind == PATH_THREAD ? "thread " : "");
    text_plain(out, path->name);
    text_add(out, ": ");
    if (path->entries || !path->inlined_copies) {
        text_count(out, path->entries, "entry", "entries");
        text_add(out, ", ");
    }
    if (!path->checked)
        text_add(out, path_ran(path) ? "not checked" : "never ran");
    else if (print_counts(out, path) && !summary->findings.count)
        text_add(out, " (all accepted)");
    if (path->checked && forbids_blocking() && !said->has_said_forbidden) {
        text_add(out, "; ");
        evidence_print_forbidden(out);
    }
    said->has_said_forbidden |= path->checked;
    evidence_print_limits(out, path, said);
}

static void print_dirty_entries(text *out, const entry_history *history) {
    uint64_t listed = 0;
    text_add(out, "  findings in ");
    text_count(out, history->dirty_entries, "entry", "entries");
    for (size_t index = 0; index < history->range_count; index++) {
        uint64_t first = history->ranges[index].first;
        uint64_t last = history->ranges[index].last;
        text_printf(out, first < last ? "%s %" PRIu64 "-%" PRIu64 : "%s %" PRIu64,
                    index ? "," : ":", first, last);
        listed += last - first + 1;
    }
    text_add(out, listed < history->dirty_entries ? ", and more\n" : "\n");
}

static void print_wait(text *out, const wait_total *wait) {
    text_add(out, "  ended ");
    text_count(out, wait->count, "time", "times");
    text_printf(out, " by %s in ", plain(wait->function));
    if (*wait->place.object || wait->place.address)
        frame_print_place(out, &wait->place);
    else
        text_add(out, "further places");
    if (wait->needs_caller && *wait->caller.object) {
        text_add(out, ", from ");
        frame_print_place(out, &wait->caller);
    }
    text_add(out, "\n");
}

/* A stray wait is a rare one, so a list that is too long loses its middle. */
static void print_waits(text *out, wait_list waits) {
    size_t left_out =
        options.full_stacks || waits.count <= MOST_WAITS + 1 ? 0 : waits.count - MOST_WAITS;
    for (size_t index = 0; index < waits.count; index++) {
        if (left_out && index == MOST_WAITS / 2) {
            text_printf(out,
                        "  ended from %zu more places; " OPTION_PREFIX "STACKS=full shows them\n",
                        left_out);
            index += left_out;
        }
        print_wait(out, &waits.items[index]);
    }
    ARRAY_FREE(waits);
}

void evidence_print_entries(text *out, const run_totals *summary, const path_total *path) {
    const entry_history *history = path->history;
    if (history->dirty_entries)
        print_dirty_entries(out, history);
    if (history->most_allocations && path->allocations) {
        text_add(out, "  at most ");
        text_count(out, history->most_allocations, "allocation and ", "allocations and ");
        text_count(out, history->most_bytes, "byte in one entry\n", "bytes in one entry\n");
    }
    if (path->warmup_calls && !path->allocations && !path->frees) {
        text_printf(
            out, path->warmup_calls == 1 ? "  its 1 heap call" : "  all its %" PRIu64 " heap calls",
            path->warmup_calls);
        text_add(out, " fell in the warm-up; " OPTION_PREFIX
                      "START can begin the check at a moment of your choice\n");
    }
    if (path->exercised)
        text_printf(out, "  exercised: %s\n", plain(path->exercised));
    if (path->exercised && *path->not_exercised)
        text_printf(out, "  not exercised: %s\n", plain(path->not_exercised));
    print_waits(out, path_waits(summary, path));
    if (path->kind == PATH_CYCLE) {
        text_add(out, "  ");
        text_count(out, path->unjudged_calls, "call", "calls");
        text_add(out, path->unjudged_calls ? " fell after the last cycle, unchecked\n"
                                           : " fell after the last cycle\n");
    }
}
