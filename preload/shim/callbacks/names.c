#include "shim/callbacks/names.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "shim/callbacks/set_up.h"

#include <string.h>

enum { MOST_NAMES_NOTED = 1024 };

static hash_table by_name;

static bool has_name(void *entry, const void *name) {
    return strcmp(((const callback *)entry)->name, name) == 0;
}

/* The kind is a keyword, so its case does not matter. That of the rest does. */
static bool matches(const char *pattern, const char *kind, const char *full_name) {
    char word[16] = "";
    size_t length = strcspn(pattern, ":");
    memcpy(word, pattern, length < sizeof word ? length : 0);
    if (!equal_ignoring_case(word, kind))
        return equal_ignoring_case(pattern, "all") || glob_matches(pattern, full_name);
    return !pattern[length] || glob_matches(pattern + length, full_name + length);
}

static void note(const char *name) {
    static unsigned count;
    if (options.hot_callbacks.count && count < MOST_NAMES_NOTED)
        count += ledger_note(RECORD_CALLBACK_NAME, name, true);
}

static callback *create(const char *kind, const char *full_name) {
    const pattern_list *patterns = &options.hot_callbacks;
    callback *made = arena_allocate(sizeof *made + patterns->count * sizeof *made->checks);
    made->name = arena_string(full_name);
    for (size_t index = 0; index < patterns->count; index++)
        if (matches(patterns->items[index], kind, full_name)) {
            made->checks[made->check_count++] = (uint32_t)callback_check(index);
            ledger_run()->matched[callback_check(index)] = true;
        }
    made->is_wanted = made->check_count || options.survey;
    note(full_name);
    return made;
}

callback *callback_named(const char *kind, const char *name) {
    SETTING_UP();
    char room[256];
    text full = TEXT_IN(room);
    text_printf(&full, "%s:%s", kind, name ? name : "");
    uint64_t hash = hash_string(0, text_string(&full));
    callback *found = table_find(&by_name, hash, has_name, text_string(&full));
    if (!found)
        found = table_add(&by_name, hash, has_name, text_string(&full),
                          create(kind, text_string(&full)));
    text_free(&full);
    return found->is_wanted ? found : NULL;
}

void callback_passed_over(const char *kind, const char *name, const char *reason) {
    SETTING_UP();
    char room[256];
    text full = TEXT_IN(room);
    text_printf(&full, "%s:%s (%s)", kind, name ? name : "", reason);
    note(text_string(&full));
    text_free(&full);
}

void callback_kind_is_unwatched(const loaded_file *file, const char *kind) {
    SETTING_UP();
    text warning = {0};
    text_printf(
        &warning,
        "%s is a plug-in for %s, whose own callbacks are not watched. Name them with HOT_FUNCTIONS",
        plain(path_last_part(file->name)), kind);
    ledger_note(RECORD_WARNING, text_string(&warning), true);
    text_free(&warning);
}

hot_path *callback_path(callback *named) {
    if (named->path)
        return named->path;
    SETTING_UP();
    if (!named->path)
        named->path = path_create(PATH_CALLBACK, named->name, named->checks, named->check_count);
    return named->path;
}
