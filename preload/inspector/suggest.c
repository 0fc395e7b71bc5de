/* What to tell someone whose pattern matched nothing. */
#include "inspector/inspect.h"
#include "inspector/limits.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "support/numbers.h"

enum { MOST_SUGGESTIONS = 5, MOST_FILES_SEARCHED = 64, MOST_FILES_NAMED = 6, FAR = 1000 };

typedef struct suggestion {
    const char *name;
    size_t distance;
} suggestion;

static size_t distance_if_near(const char *wanted, const char *name) {
    size_t allowed = larger(1, smaller(3, strlen(wanted) / 3));
    if (larger(strlen(wanted), strlen(name)) - smaller(strlen(wanted), strlen(name)) > allowed)
        return FAR;
    size_t distance = edit_distance(wanted, name);
    return distance <= allowed ? distance : FAR;
}

/* People misspell a name, leave out its namespace, or give it the wrong one. */
static size_t distance_between(const char *wanted, const char *name) {
    size_t best = distance_if_near(wanted, name);
    for (const char *rest = strstr(name, "::"); rest; rest = strstr(rest + 2, "::"))
        best = smaller(best, distance_if_near(wanted, rest + 2) + 1);
    if (strcmp(name_last_part(wanted), name_last_part(name)) == 0)
        best = smaller(best, 4);
    return strlen(wanted) > 3 && strcasestr(name, wanted) ? smaller(best, 5) : best;
}

static void consider(suggestion *best, const char *name, size_t distance) {
    if (distance >= FAR ||
        (best[MOST_SUGGESTIONS - 1].name && distance >= best[MOST_SUGGESTIONS - 1].distance))
        return;
    for (size_t index = 0; index < MOST_SUGGESTIONS && best[index].name; index++)
        if (strcmp(best[index].name, name) == 0)
            return;
    size_t place = MOST_SUGGESTIONS - 1;
    for (; place && (!best[place - 1].name || best[place - 1].distance > distance); place--)
        best[place] = best[place - 1];
    best[place] = (suggestion){arena_string(name), distance};
}

typedef struct advice {
    const char *wanted;
    suggestion best[MOST_SUGGESTIONS];
    text remarks;
    size_t searched, lacking;
} advice;

static const char *gap_for(binary *file, const function_pattern *pattern) {
    detour_planner *detours = detour_begin(file);
    if (!detours)
        return NULL;
    matches found = matches_find(file, detours, pattern, 1);
    ARRAY_FREE(found.paths);
    ARRAY_FREE(found.code);
    detour_finish(detours);
    return found.gap;
}

static void explain_missing_names(advice *self, binary *file, const function_pattern *pattern) {
    const char *gap = file->is_stripped ? NULL : gap_for(file, pattern);
    if ((!file->is_stripped && !gap) || self->lacking++ >= MOST_FILES_NAMED)
        return;
    text_add(&self->remarks, "\n  ");
    if (file->is_stripped) {
        text_plain(&self->remarks, file->path);
        text_add(&self->remarks, " is stripped: only exported names were searched. Install its "
                                 "debug file, or give an address or a lone *");
        return;
    }
    text_add(&self->remarks, "inlined copies could not be searched in ");
    text_plain(&self->remarks, file->path);
    text_add(&self->remarks, ": ");
    text_plain(&self->remarks, gap);
}

static void find_near_names(advice *self, const binary *file, file_rank rank) {
    EACH (function, file->functions) {
        if (!*function->name)
            continue;
        function_names names = names_of(function->name);
        consider(self->best, names.plain,
                 distance_between(self->wanted, names.plain) + (rank >= SHARED_LIBRARY ? 2 : 0));
        names_free(&names);
    }
}

static void search_files(advice *self, const function_pattern *pattern, fields files,
                         file_rank rank) {
    while (fields_left(&files)) {
        const char *key = take_string(&files);
        if (rank_of_file(file_key_path(key)) != rank ||
            !pattern_covers_file(pattern, file_key_path(key)) ||
            self->searched++ >= MOST_FILES_SEARCHED)
            continue;
        binary *file = binary_open_for_search(key);
        if (file->error || pattern->is_address)
            continue;
        if (rank != RUNTIME || pattern->library)
            explain_missing_names(self, file, pattern);
        find_near_names(self, file, rank);
    }
}

void answer_suggest(fields question, text *answer) {
    function_pattern pattern = pattern_parse(take_string(&question));
    char *wanted = arena_string(pattern.glob + strspn(pattern.glob, "*"));
    wanted[strcspn(wanted, "(<*")] = '\0';
    advice self = {.wanted = wanted};
    for (file_rank rank = 0; rank < FILE_RANKS; rank++)
        search_files(&self, &pattern, question, rank);
    for (size_t index = 0; index < MOST_SUGGESTIONS && self.best[index].name; index++) {
        text_add(answer, index ? ", " : "\n  near names: ");
        text_plain(answer, self.best[index].name);
    }
    text_add(answer, text_string(&self.remarks));
    if (self.lacking > MOST_FILES_NAMED) {
        text_add(answer, "\n  names are also missing in ");
        text_count(answer, self.lacking - MOST_FILES_NAMED, "more file", "more files");
        text_add(answer, "; GLOB@FILE asks about one");
    }
    if (pattern.is_address && self.searched)
        text_add(answer, pattern.library
                             ? "\n  no symbol or unwind table has a function at that address"
                             : "\n  an address needs its file, as in 0x1200@amp.so");
    if (pattern.library && !self.searched) {
        text_add(answer, "\n  no file that was loaded is named ");
        text_plain(answer, pattern.library);
    }
    text_free(&self.remarks);
}
