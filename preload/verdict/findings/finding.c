#include "verdict/findings/finding.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "support/numbers.h"
#include "verdict/findings/frames.h"
#include "verdict/findings/stack_text.h"

static const char stdio_hint[] = "stdio allocates a stream's buffer on first use. Print once "
                                 "before the hot path, or give the stream a buffer with setvbuf.";
static const char zone_hint[] = "the C library loads the time zone on first use. Call tzset before "
                                "the hot path, and use localtime_r on it.";
static const char storage_hint[] =
    "a library loaded with dlopen gets its thread-local storage on first use. "
    "Touch it on this thread before the hot path, or set WARMUP.";

static const struct {
    const char *function, *hint;
} hints[] = {
    {"*_IO_*file_doallocate", stdio_hint},
    {"*_IO_*doallocbuf", stdio_hint},
    {"*tls_get_addr*", storage_hint},
    {"*__cxa_thread_atexit*", "a thread_local object registers its destructor on first use. Touch "
                              "it on this thread before the hot path, or set WARMUP."},
    {"__cxa_allocate_exception",
     "throwing a C++ exception allocates it. Return an error from the hot path."},
    {"*tzset*", zone_hint},
    {"*localtime*", zone_hint},
    {"*__libc_unwind_link_get", "the first backtrace, pthread_cancel or pthread_exit loads the "
                                "unwinder. Call backtrace once before the hot path."},
    {"*dcgettext", "the C library loads translations on first use. Make the same call once before "
                   "the hot path, or set WARMUP."},
};

const char *finding_hint(const finding_record *finding) {
    if (*finding_string(finding, FIELD_HINT))
        return finding_string(finding, FIELD_HINT);
    if (finding->facts.forbidden != FORBID_HEAP)
        return NULL;
    fields frames = finding_fields(finding, FIELD_STACKS + STACK_DETECTED);
    bool is_all_loader = true;
    for (size_t depth = 0; finding->facts.kind == FINDING_HOT_PATH && fields_left(&frames);
         depth++) {
        frame each = take_frame(&frames);
        /* Only for that does a program call the loader itself, whose functions may have no names.
         */
        if (depth && is_all_loader && !is_runtime_path(each.object))
            return storage_hint;
        is_all_loader &= glob_matches("ld-*", path_last_part(each.object));
        for (size_t index = 0; is_runtime_path(each.object) && index < COUNT_OF(hints); index++)
            if (glob_matches(hints[index].function, each.function))
                return hints[index].hint;
    }
    return NULL;
}

bool finding_undoes(const finding_record *release, const finding_record *allocation) {
    return finding_is_release(release) &&
           release->facts.allocated_by == allocation->facts.identity &&
           findings_share(release, allocation, FIELD_HOT_PATH) &&
           findings_share(release, allocation, FIELD_TEST);
}

static const char *sort_of(const finding_record *finding) {
    bool is_heap_call =
        finding->facts.kind == FINDING_HOT_PATH && finding->facts.forbidden == FORBID_HEAP;
    return is_heap_call ? "" : finding_string(finding, FIELD_WHAT);
}

bool findings_are_of_one_sort(const finding_record *a, const finding_record *b) {
    return a->facts.kind == b->facts.kind && strcmp(sort_of(a), sort_of(b)) == 0;
}

fields finding_main_stack(const finding_record *finding) {
    fields frames = finding_fields(finding, FIELD_STACKS + STACK_DETECTED);
    return fields_left(&frames) ? frames : finding_fields(finding, FIELD_STACKS + STACK_ALLOCATED);
}

frame finding_culprit(const finding_record *finding) {
    return frames_culprit(finding_main_stack(finding), finding->facts.hot_depth, NULL);
}

/* Two heap bugs that one free detects are different bugs if their blocks are different. */
uint64_t finding_hash_culprit(const finding_record *finding) {
    uint64_t hash = hash_string(finding->facts.kind, sort_of(finding));
    hash = hash_string(hash, finding_string(finding, FIELD_HOT_PATH));
    hash = hash_string(hash, finding_string(finding, FIELD_TEST));
    for (stack_role role = 0; role < STACK_ROLES; role++) {
        frame culprit = frames_culprit(finding_fields(finding, FIELD_STACKS + role),
                                       finding->facts.hot_depth, NULL);
        hash = frame_hash_place(hash, &culprit);
    }
    return hash;
}

uint64_t finding_group_key(const finding_record *finding) {
    return hash_string(finding->culprit + finding_is_held(finding),
                       finding_is_release(finding) ? "" : finding_string(finding, FIELD_WHAT));
}

static void print_line(text *out, const char *title, const char *value) {
    if (value && *value)
        text_printf(out, "  %s: %s\n", title, plain(value));
}

void finding_print(text *out, const finding_record *finding, bool colour, bool full) {
    text_printf(out, colour ? "\033[1;31malloc-shim: %s\033[0m\n" : "alloc-shim: %s\n",
                plain(finding_string(finding, FIELD_MESSAGE)));
    if (finding->facts.kind == FINDING_HOT_PATH) {
        text_add(out, "  hot path: ");
        text_plain(out, finding_string(finding, FIELD_HOT_PATH));
        text_printf(out,
                    finding->facts.number ? " (entry %" PRIu64 ")  "
                    : finding->facts.path_kind == PATH_ASIDE
                        ? " (between entries)    "
                        : " (an inlined copy, whose entries cannot be counted)  ",
                    finding->facts.number);
    }
    if (finding->facts.kind != FINDING_LEAK && finding->facts.kind != FINDING_CRASH) {
        text_add(out, "  thread: ");
        text_plain(out, finding_string(finding, FIELD_THREAD));
        text_printf(out, " (tid %d)\n", finding->facts.tid);
    }
    if (finding->facts.age) {
        text_add(out, "  when: ");
        text_duration(out, finding->facts.age);
        text_add(out, " into the run\n");
    }
    print_line(out, "when", finding_string(finding, FIELD_ACTIVITY));
    print_line(out, "detail", finding_string(finding, FIELD_DETAIL));
    print_line(out, "test", finding_string(finding, FIELD_TEST));
    uint32_t depth = finding->facts.hot_depth;
    /* A label that a helper function opened seems to lie further in than it does. */
    uint32_t label_reach = finding->facts.label_depth ? finding->facts.label_depth + 1 : 0;
    stack_style style = {full, colour, depth, depth ? depth : label_reach};
    static const char *const titles[] = {"detected", "allocated", "freed"};
    for (stack_role role = 0; role < STACK_ROLES; role++) {
        fields frames = finding_fields(finding, FIELD_STACKS + role);
        if (fields_left(&frames) &&
            (finding->facts.kind == FINDING_HEAP || finding->facts.kind == FINDING_LEAK))
            text_printf(out, "  %s at:\n", titles[role]);
        else if (finding->facts.kind == FINDING_HEAP && role == STACK_DETECTED)
            text_add(out, "  detected at exit\n");
        stack_print(out, frames, style);
    }
    print_line(out, "hint", finding_hint(finding));
}

void finding_print_place(text *out, const finding_record *finding) {
    fields frames = finding_main_stack(finding);
    frame culprit = finding_culprit(finding);
    if (fields_left(&frames)) {
        frame_print_place(out, &culprit);
    } else {
        text_plain(out, finding_string(finding, FIELD_HOT_PATH));
        text_add(out, *finding_string(finding, FIELD_HOT_PATH) ? " (no stack)" : "(no stack)");
    }
}
