#include "verdict/findings/frames.h"

#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "support/numbers.h"

#include <limits.h>
#include <unistd.h>

/* In C++, `core` and `alloc` are namespaces that anyone may use. */
static bool has_runtime_name(const frame *where) {
    static const char *const any_language[] = {"std::*",
                                               "__gnu_cxx::*",
                                               "__cxxabiv1::*",
                                               "__cxa_*",
                                               "_Unwind_*",
                                               "operator new*",
                                               "operator delete*",
                                               "__rust_*",
                                               "__rdl_*",
                                               "__rustc*",
                                               NULL};
    static const char *const rust[] = {"core::*", "alloc::*", "hashbrown::*", NULL};
    bool is_rust = glob_matches("_R*", where->symbol) ||
                   glob_matches("_ZN*17h????????????????E", where->symbol);
    return any_glob_matches(any_language, where->plain) ||
           (is_rust && any_glob_matches(rust, where->plain));
}

/* A source file says more than a name: programs specialize templates of std. */
bool frame_is_runtime(const frame *where) {
    return is_runtime_path(where->object) ||
           (*where->file ? is_runtime_path(where->file) : has_runtime_name(where));
}

size_t frames_within(fields frames, size_t depth) {
    size_t count = 0;
    for (size_t left = depth ? depth : SIZE_MAX; left && fields_left(&frames); count++)
        left -= !take_frame(&frames).inlined;
    return count;
}

fields frames_cut(fields frames, size_t depth) {
    fields rest = frames;
    for (size_t left = frames_within(frames, depth); left; left--)
        take_frame(&rest);
    return (fields){frames.next, rest.next};
}

bool frame_name_matches(const char *pattern, const frame *where) {
    char room[512];
    text shown = TEXT_IN(room);
    if (*where->function || strncmp(pattern, "0x", 2) == 0)
        frame_add_name(&shown, where);
    const char *names[] = {text_string(&shown), where->plain, where->signature, where->symbol};
    bool matches = false;
    for (size_t index = 0; index < COUNT_OF(names); index++)
        matches = matches || glob_matches(pattern, names[index]);
    text_free(&shown);
    return matches;
}

/* Programs are built in /usr/src too. A cross compiler has its /usr in another folder. */
static bool is_installed_source(const char *path) {
    static const char *const places[] = {
        "*/usr/include/*",       "*/usr/share/*",          "*/usr/local/include/*",
        "*/usr/local/share/*",   "*/usr/lib*/include/*",   "*/usr/*-linux-*/include/*",
        "*/opt/ros/*/include/*", "/nix/store/*/include/*", "*/.conan*/p/include/*",
        "*/.conan/*/package/*",  "*/vcpkg*/installed/*",   "*/vcpkg_installed/*",
        "*/.local/include/*",    "*/.cargo/registry/*",    NULL};
    return *path && any_glob_matches(places, path);
}

frame_rank frame_rank_of(const frame *where) {
    if (frame_is_runtime(where))
        return RANK_RUNTIME;
    for (size_t index = 0; index < options.wrappers.count; index++)
        if (frame_name_matches(options.wrappers.items[index], where))
            return RANK_NAMED;
    if (is_installed_source(where->file))
        return where->passes_on ? RANK_WRAPPER : RANK_INSTALLED;
    return where->passes_on == PASSES_FOR_SEVERAL ? RANK_WRAPPER : RANK_OWN;
}

/* A wrapper's helper has only that one caller. */
static bool serves_wrapper(frame where, fields callers) {
    while (where.passes_on == PASSES_FOR_FEW && fields_left(&callers))
        where = take_frame(&callers);
    return where.passes_on == PASSES_FOR_SEVERAL;
}

frame frames_culprit(fields frames, size_t depth, size_t *number) {
    size_t count = frames_within(frames, depth);
    frame best = take_frame(&(fields){frames.next, frames.end});
    frame_rank best_rank = RANK_RUNTIME;
    size_t best_number = 0;
    for (size_t index = 0; index < count && best_rank != RANK_OWN; index++) {
        frame each = take_frame(&frames);
        frame_rank rank = frame_rank_of(&each);
        rank = rank == RANK_OWN && serves_wrapper(each, frames) ? RANK_WRAPPER : rank;
        /* A framework that a host has called works for itself. */
        if (best_rank == RANK_INSTALLED && rank != RANK_RUNTIME &&
            strcmp(each.object, best.object) != 0)
            break;
        /* The program's code may be inlined into a runtime's template. If even that is not so, the
         * call that led into the runtime says most. */
        if (rank > best_rank || is_runtime_path(best.object)) {
            best = each;
            best_rank = rank;
            best_number = index;
        }
    }
    if (number)
        *number = best_number;
    return best;
}

fields frames_beyond_culprit(fields frames, size_t depth) {
    size_t culprit = 0;
    frames_culprit(frames, depth, &culprit);
    frames = frames_cut(frames, depth);
    for (size_t left = culprit + 1; left; left--)
        take_frame(&frames);
    return frames;
}

uint64_t frame_hash_place(uint64_t hash, const frame *where) {
    if (where->line)
        return hash_word(hash_string(hash_string(hash, where->file), where->plain), where->line);
    return hash_word(hash_string(hash, where->object),
                     where->function_start ? where->function_start : where->address);
}

void frame_add_name(text *out, const frame *where) {
    if (*where->function)
        text_add(out, where->function);
    else if (where->function_start)
        text_printf(out, "0x%" PRIx64 "@%s", where->function_start, path_last_part(where->object));
    else
        text_add(out, "??");
}

void frame_print_name(text *out, const frame *where) {
    char room[256];
    text name = TEXT_IN(room);
    frame_add_name(&name, where);
    text_plain(out, text_string(&name));
    text_free(&name);
}

void frame_print_location(text *out, const frame *where) {
    if (!where->line) {
        text_add(out, "(");
        text_plain(out, *where->object ? path_last_part(where->object) : "?");
        text_printf(out, "+0x%" PRIx64 ")", where->address);
        return;
    }
    char folder[PATH_MAX];
    size_t length = getcwd(folder, sizeof folder) ? strlen(folder) : 0;
    bool below =
        length > 1 && strncmp(where->file, folder, length) == 0 && where->file[length] == '/';
    text_plain(out, below ? where->file + length + 1 : where->file);
    text_printf(out, ":%" PRIu64, where->line);
}

void frame_print_place(text *out, const frame *where) {
    frame_print_name(out, where);
    text_add(out, " ");
    frame_print_location(out, where);
}
