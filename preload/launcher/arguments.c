#include "launcher/arguments.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/base/status.h"
#include "common/options/option_values.h"
#include "common/options/options.h"
#include "common/run/output.h"
#include "launcher/mailbox.h"
#include "launcher/program.h"
#include "support/numbers.h"
#include "verdict/suppressions/suppressions.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

typedef enum own_flag {
    FLAG_JUNIT = OPTION_COUNT,
    FLAG_HTML,
    FLAG_LIST_FUNCTIONS,
    FLAG_EXERCISE,
    FLAG_SEED,
    FLAG_FAIL_EACH,
    FLAG_TIMEOUT,
    FLAG_DURATION,
    FLAG_TELL,
    FLAG_REQUIRE_HOT_PATH,
    FLAG_VERSION,
    FLAG_COUNT
} own_flag;

static const struct {
    const char *name, *value, *help;
} own_flags[] = {
    {"JUNIT", "FILE", "write the verdict as JUnit XML"},
    {"HTML", "FILE", "write the verdict, a flame graph and the findings as one page"},
    {"LIST_FUNCTIONS", "GLOBS", "show what the patterns would watch, without running the program"},
    {"EXERCISE", "PLUGIN",
     "drive an audio plug-in and check it: a file, a bundle or an LV2 URI; may be repeated"},
    {"SEED", "N", "vary what --exercise does"},
    {"FAIL_EACH", NULL, "rerun the program, failing each allocation site in turn"},
    {"TIMEOUT", "TIME",
     "the limit for each run of --fail-each (ten times the first run, at least 5s), or for a step "
     "of --exercise (10s)"},
    {"DURATION", "TIME", "end the program after this time; the status is then the verdict"},
    {"TELL", "PID start|report|stop",
     "have the run of that launcher begin checking, report so far, or end"},
    {"REQUIRE_HOT_PATH", NULL, "fail unless some hot path was checked"},
    {"VERSION", NULL, "print the version"},
};

void launcher_refuse(const char *format, ...) {
    text message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vprintf(&message, format, arguments);
    va_end(arguments);
    options.given[OPTION_LOG] = NULL;
    output_line("%s", text_string(&message));
    exit(STATUS_CANNOT_CHECK);
}

const char *flag_of(const char *option_name) {
    char *flag = arena_allocate(strlen(option_name) + sizeof "--");
    flag[0] = flag[1] = '-';
    for (size_t index = 0; option_name[index]; index++)
        flag[index + 2] =
            (char)(option_name[index] == '_' ? '-' : tolower((unsigned char)option_name[index]));
    return flag;
}

static const char *flag_numbered(unsigned id) {
    return flag_of(id < OPTION_COUNT ? option_table[id].name : own_flags[id - OPTION_COUNT].name);
}

static _Noreturn void print_usage(void) {
    puts("Usage: alloc-shim [FLAGS] [--] PROGRAM [ARGUMENTS]\n"
         "       alloc-shim [FLAGS] --exercise PLUGIN\n"
         "       alloc-shim --tell PID start|report|stop\n"
         "Runs a program and all that it starts under the shim, and gives one verdict.\n\n"
         "  alloc-shim --hot-functions 'Mixer::process' --warmup 10 -- ./app\n"
         "  alloc-shim --cycle SDL_GL_SwapWindow --budget 20 --duration 30s -- ./game\n"
         "  alloc-shim --allocator debug --leaks -- ctest\n\n"
         "Each of these is also a variable: --hot-functions is " OPTION_PREFIX "HOT_FUNCTIONS.");
    for (option_id id = 0; id < OPTION_HELP; id++) {
        const option_row *row = &option_table[id];
        printf("  %s%s\n      %s\n", flag_numbered(id), option_is_switch(id) ? "" : " VALUE",
               row->help);
        if (!option_is_switch(id))
            printf("      accepts %s%s%s\n", row->accepts, *row->initial ? "; the default is " : "",
                   row->initial);
    }
    puts("\nThe launcher's own:");
    for (unsigned id = OPTION_COUNT; id < FLAG_COUNT; id++) {
        const char *value = own_flags[id - OPTION_COUNT].value;
        printf("  %s%s%s\n      %s\n", flag_numbered(id), value ? " " : "", value ? value : "",
               own_flags[id - OPTION_COUNT].help);
    }
    puts("  --help\n      print this text\n\n"
         "Exit status: the program's own; 23 after findings, or if a check never ran; 125 if a "
         "check\n"
         "cannot be made.");
    exit(0);
}

static unsigned find_flag(const char *flag) {
    unsigned nearest = 0;
    for (unsigned id = 0; id < FLAG_COUNT; id++)
        if (edit_distance(flag, flag_numbered(id)) < edit_distance(flag, flag_numbered(nearest)))
            nearest = id;
    if (!equal_ignoring_case(flag, flag_numbered(nearest)))
        launcher_refuse("unknown flag %s; did you mean %s?", plain(flag), flag_numbered(nearest));
    return nearest;
}

/* In `--stats true`, true is the program, unless a later -- says where that starts. */
static bool is_switch_value(char **word) {
    bool value = false;
    if (!*word || !parse_switch(&(const char *){*word}, &value))
        return false;
    char **later = word;
    while (*later && strcmp(*later, "--") != 0)
        later++;
    return *later || isdigit((unsigned char)**word);
}

static const char *take_value(unsigned id, char ***next) {
    bool needs_one =
        id < OPTION_COUNT ? !option_is_switch(id) : own_flags[id - OPTION_COUNT].value != NULL;
    if (needs_one && (!**next || strcmp(**next, "--") == 0))
        launcher_refuse("%s needs a value", flag_numbered(id));
    bool requested =
        id == OPTION_HOT_REALTIME && **next && equal_ignoring_case(**next, "requested");
    return needs_one || requested || is_switch_value(*next) ? *(*next)++ : "1";
}

static void export_option(option_id id, const char *value) {
    text name = {0};
    text_printf(&name, OPTION_PREFIX "%s", option_table[id].name);
    setenv(text_string(&name), value, true);
    text_free(&name);
}

static void default_option(option_id id, const char *value) {
    text name = {0};
    text_printf(&name, OPTION_PREFIX "%s", option_table[id].name);
    const char *present = getenv(text_string(&name));
    if (!present || !*present)
        export_option(id, value);
    text_free(&name);
}

/* A list that is given twice is joined: dropping the first half would drop a check. */
static const char *joined(unsigned id, const char *earlier, const char *value) {
    if (!earlier || (id < OPTION_COUNT ? !option_is_list(id) : id != FLAG_LIST_FUNCTIONS))
        return value;
    text both = {0};
    text_printf(&both, "%s,%s", earlier, value);
    return text_string(&both);
}

static bool own_switch(const char *const *values, own_flag id) {
    bool on = false;
    if (values[id] && !parse_switch(&(const char *){values[id]}, &on))
        launcher_refuse("bad value for %s: '%s'; it accepts 0 or 1", flag_numbered(id),
                        plain(values[id]));
    return on;
}

static uint64_t own_time(const char *const *values, own_flag id) {
    uint64_t nanoseconds = 0;
    if (values[id] && (!parse_time(&(const char *){trim(arena_string(values[id]))}, &nanoseconds) ||
                       !nanoseconds))
        launcher_refuse("bad value for %s: '%s'; it accepts seconds, or a time such as 500ms",
                        flag_numbered(id), plain(values[id]));
    return nanoseconds;
}

static void check_output_path(own_flag id, const char **path) {
    if (*path && !parse_output_path(path, NULL)) {
        const char *cause = error_text(errno);
        launcher_refuse("bad value for %s: cannot write %s (%s)", flag_numbered(id), plain(*path),
                        cause);
    }
}

static ARRAY(char *) plugins;

static char *number_word(uint64_t number) {
    text word = {0};
    text_printf(&word, "%" PRIu64, number);
    return arena_keep(&word);
}

/* The program is then the project's own host. */
static void prepare_exercise(const char *const *values, command_line *line) {
    static ARRAY(char *) words;
    uint64_t seed = 0;
    if (*line->program)
        launcher_refuse(
            "--exercise runs no program of yours; give each plug-in an --exercise of its own");
    if (line->fail_each || line->list_functions || line->duration || options.start)
        launcher_refuse("--exercise cannot be combined with --fail-each, --list-functions, "
                        "--duration or --start");
    if (values[FLAG_SEED] &&
        !parse_count(&(const char *){trim(arena_string(values[FLAG_SEED]))}, &seed))
        launcher_refuse("bad value for --seed: '%s'; it accepts a whole number",
                        plain(values[FLAG_SEED]));
    char *const settings[] = {program_find_own("alloc-shim-host", "alloc-shim/"),
                              "--seed",
                              number_word(seed),
                              "--warm-blocks",
                              number_word(options.warmup.entries),
                              "--warm-time",
                              number_word(options.warmup.nanoseconds),
                              "--patience",
                              number_word(line->timeout),
                              "--resident",
                              number_word(options.forbid[FORBID_FAULTS]),
                              "--"};
    for (size_t index = 0; index < COUNT_OF(settings); index++)
        ARRAY_ADD(words, settings[index]);
    line->shown_from = words.count;
    EACH (each, plugins) {
        ARRAY_ADD(words, *each);
    }
    ARRAY_ADD(words, NULL);
    line->program = words.items;
}

static command_line interpret(const char **values, char **words) {
    command_line line = {words,
                         values[FLAG_JUNIT],
                         values[FLAG_HTML],
                         values[FLAG_LIST_FUNCTIONS],
                         own_switch(values, FLAG_FAIL_EACH),
                         own_switch(values, FLAG_REQUIRE_HOT_PATH),
                         own_time(values, FLAG_TIMEOUT),
                         own_time(values, FLAG_DURATION),
                         0};
    check_output_path(FLAG_JUNIT, &line.junit);
    check_output_path(FLAG_HTML, &line.html);

    if (plugins.count)
        prepare_exercise(values, &line);
    else if (values[FLAG_SEED])
        launcher_refuse("--seed takes effect only with --exercise");
    else if (line.timeout && !line.fail_each)
        launcher_refuse("--timeout takes effect only with --fail-each or --exercise");
    if (line.fail_each && options.given[OPTION_FAIL_AT])
        launcher_refuse(
            "--fail-each chooses what fails, so it cannot be combined with " OPTION_PREFIX
            "FAIL_AT");
    if (line.fail_each && options.start == START_MANUAL)
        launcher_refuse("--fail-each makes many runs, so it cannot be told to start");
    if (line.duration && options.start >= line.duration && options.start != START_MANUAL)
        launcher_refuse("--duration would end the program before " OPTION_PREFIX
                        "START, since both count from its beginning");
    if (!*line.program)
        launcher_refuse("no program was given; see alloc-shim --help");
    return line;
}

command_line arguments_parse(char **arguments) {
    const char *values[FLAG_COUNT] = {0};
    char **next = arguments + 1;
    while (*next && **next == '-') {
        const char *word = *next++;
        if (strcmp(word, "--") == 0)
            break;
        const char *equals = strchr(word, '=');
        unsigned id =
            strcmp(word, "-h") == 0 ? OPTION_HELP : find_flag(arena_copy(word, strcspn(word, "=")));
        if (id == OPTION_HELP && !equals)
            print_usage();
        if (id == FLAG_TELL) {
            const char *launcher = equals ? equals + 1 : take_value(id, &next);
            exit(tell(launcher, next));
        }
        if (id == FLAG_VERSION) {
            puts("alloc-shim " ALLOC_SHIM_VERSION);
            exit(0);
        }
        values[id] = joined(id, values[id], equals ? equals + 1 : take_value(id, &next));
        if (id == FLAG_EXERCISE)
            ARRAY_ADD(plugins, arena_string(values[id]));
    }
    if (plugins.count) {
        default_option(OPTION_HOT_CALLBACKS, "all");
        default_option(OPTION_ON_ERROR, "continue");
    }
    for (option_id id = 0; id < OPTION_COUNT; id++)
        if (values[id])
            export_option(id, values[id]);
    text error = {0};
    if (!options_parse(environ, false, &error) || !suppressions_load(&error))
        launcher_refuse("%s", text_string(&error));
    for (option_id id = 0; id < OPTION_COUNT; id++)
        if (options.given[id])
            export_option(id, options.given[id]);
    return interpret(values, next);
}
