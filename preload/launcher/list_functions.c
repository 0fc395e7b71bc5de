#include "launcher/list_functions.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/status.h"
#include "common/options/option_values.h"
#include "common/options/options.h"
#include "common/run/inspection.h"
#include "common/run/output.h"
#include "launcher/arguments.h"
#include "launcher/program.h"
#include "machine/plan.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>

typedef struct listed_path {
    const char *name, *refusal;
    size_t functions, inlined_copies;
    const char *remarks;
} listed_path;

typedef ARRAY(listed_path) path_list;

/* The launcher's own loader is asked, so that nothing of the program's is run. */
static void add_libraries(const char *executable, text *files) {
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0)
        launcher_refuse("cannot ask the loader for the program's libraries");
    if (child == 0) {
        const char *loader = program_find("/proc/self/exe").loader;
        dup2(ends[1], STDOUT_FILENO);
        execl(loader, loader, "--list", executable, NULL);
        _exit(STATUS_CANNOT_CHECK);
    }
    close(ends[1]);
    FILE *listing = fdopen(ends[0], "r");
    char *line = NULL;
    for (size_t capacity = 0; listing && getline(&line, &capacity, listing) > 0;) {
        const char *path = strchr(line, '/');
        const char *end = strstr(line, " (0x");
        if (path && end > path)
            put_string(files, arena_copy(path, (size_t)(end - path)));
    }
    free(line);
    waitpid(child, NULL, 0);
}

static void add_remark(const char **all, const char *remark) {
    if (*all && strstr(*all, remark))
        return;
    text joined = {0};
    text_printf(&joined, "%s; %s", *all ? *all : "", remark);
    *all = arena_string(text_string(&joined));
    text_free(&joined);
}

static void read_plan(fields plan, path_list *paths, bool *matched, const char **gaps) {
    while (fields_left(&plan)) {
        plan_entry entry = take_plan_entry(&plan);
        listed_path *known = paths->items;
        if (entry.item == PLAN_PATH) {
            ARRAY_ADD(*paths, {.name = entry.name, .inlined_copies = entry.inlined_copies});
            while (fields_left(&entry.rest))
                matched[take_number(&entry.rest)] = true;
        } else if (entry.item == PLAN_POINT && entry.point.role == POINT_ENTRY &&
                   entry.point.path != NO_PATH && known) {
            known[entry.point.path].functions++;
        } else if ((entry.item == PLAN_REMARK || entry.item == PLAN_FOLDED) && known) {
            add_remark(&known[entry.number].remarks, entry.reason);
        } else if (entry.item == PLAN_GAP) {
            add_remark(&gaps[entry.number], entry.reason);
        } else if (entry.item == PLAN_UNREADABLE) {
            ARRAY_ADD(*paths, {.name = "(all functions)", .refusal = entry.reason});
        } else if (entry.item == PLAN_REFUSAL) {
            EACH (path, *paths) {
                if (strcmp(path->name, entry.name) == 0)
                    path->refusal = entry.reason;
            }
        }
    }
}

/* Returns whether all that matched can be watched. */
static bool list_file(const char *file, const pattern_list *patterns, bool *matched,
                      const char **gaps) {
    text plan = {0};
    path_list paths = {0};
    if (!inspect_plan(file, 0, patterns->items, patterns->count, patterns->count, &plan))
        launcher_refuse("out of memory while reading %s", plain(file));
    read_plan(fields_of(&plan), &paths, matched, gaps);
    bool all = true;
    EACH (path, paths) {
        printf("%s\t%s\t", plain(path->name), plain(file));
        if (path->refusal)
            printf("cannot be watched: %s\n", path->refusal);
        else
            printf("%zu out of line, %zu inlined%s\n", path->functions, path->inlined_copies,
                   plain(path->remarks ? path->remarks : ""));
        all &= !path->refusal;
    }
    text_free(&plan);
    ARRAY_FREE(paths);
    return all;
}

static void explain_no_match(const char *pattern, const text *files) {
    text advice = {0};
    inspect_suggest(pattern, files, &advice);
    fflush(stdout);
    output_line("pattern '%s' matched no function%s", plain(pattern), text_string(&advice));
    text_free(&advice);
}

int list_functions(const char *patterns, const char *name) {
    pattern_list list;
    if (!parse_patterns(&patterns, &list))
        launcher_refuse("bad value for --list-functions: it accepts %s",
                        option_table[OPTION_HOT_FUNCTIONS].accepts);
    program found = program_find_to_read(name);
    text files = {0};
    path_make_absolute(&files, found.executable);
    text_extend(&files, 1);
    if (found.loader)
        add_libraries(arena_string(text_string(&files)), &files);
    bool *matched = arena_allocate(list.count);
    const char **gaps = arena_allocate(list.count * sizeof *gaps);
    int status = 0;
    for (fields rest = fields_of(&files); fields_left(&rest);)
        status = list_file(take_string(&rest), &list, matched, gaps) ? status : STATUS_CANNOT_CHECK;
    for (size_t index = 0; index < list.count; index++)
        if (!matched[index]) {
            explain_no_match(list.items[index], &files);
            status = status ? status : STATUS_FINDINGS;
        } else if (gaps[index]) {
            fflush(stdout);
            output_line("pattern '%s':%s", plain(list.items[index]), plain(gaps[index] + 1));
        }
    return status;
}
