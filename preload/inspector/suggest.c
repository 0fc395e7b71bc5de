/* What to tell someone whose pattern matched nothing. */
#include "inspector/inspect.h"
#include "inspector/matches.h"

#include "common/arena.h"
#include "common/match.h"
#include "support/numbers.h"

enum { MOST_SUGGESTIONS = 5, FAR = 1000 };

typedef struct suggestion {
    const char *name;
    size_t distance;
} suggestion;

static const char *last_part(const char *name) {
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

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
    if (strcmp(last_part(wanted), last_part(name)) == 0)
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

static void explain_missing_names(const binary *file, text *answer) {
    if (!file->is_stripped && file->dwarf)
        return;
    text_add(answer, "\n  ");
    text_plain(answer, file->path);
    text_add(
        answer,
        file->is_stripped
            ? " is stripped: only its exported functions have names, unless its debug file is "
              "installed"
            : " has no debug information: a function that was always inlined needs -g to be found");
}

void answer_suggest(fields question, text *answer) {
    char *wanted = (char *)pattern_parse(take_string(&question)).glob;
    wanted += strspn(wanted, "*");
    wanted[strcspn(wanted, "(<*")] = '\0';
    suggestion best[MOST_SUGGESTIONS] = {0};
    text remarks = {0};
    while (fields_left(&question)) {
        const binary *file = binary_open_for_search(take_string(&question));
        if (file->error)
            continue;
        if (!is_system_path(file->path))
            explain_missing_names(file, &remarks);
        EACH_ITEM (const function_symbol, function, file->functions) {
            function_names names = names_of(function->name);
            consider(best, names.plain,
                     distance_between(wanted, names.plain) +
                         2 * (size_t)is_system_path(file->path));
            names_free(&names);
        }
    }
    for (size_t index = 0; index < MOST_SUGGESTIONS && best[index].name; index++) {
        text_add(answer, index ? ", " : "\n  near names: ");
        text_plain(answer, best[index].name);
    }
    text_add(answer, text_string(&remarks));
    text_free(&remarks);
}
