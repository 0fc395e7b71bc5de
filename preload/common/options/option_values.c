#include "common/options/option_values.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "support/numbers.h"

#include <string.h>
#include <unistd.h>

/* The place of `value` in a list that ends with null, or -1. */
static int keyword(const char *value, const char *const *words) {
    for (int index = 0; words[index]; index++)
        if (equal_ignoring_case(value, words[index]))
            return index;
    return -1;
}

#define KEYWORD(value, ...) keyword(value, (const char *const[]){__VA_ARGS__, NULL})

/* Returns what follows the digits, or null if there are none or too many. */
static const char *read_digits(const char *value, uint64_t *number) {
    const char *next = value;
    for (*number = 0; *next >= '0' && *next <= '9'; next++)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, *next - '0', number))
            return NULL;
    return next == value ? NULL : next;
}

typedef struct unit {
    const char *name;
    uint64_t factor;
} unit;

/* A number, perhaps with a fraction, and then one of the units. */
static bool read_quantity(const char *value, const unit *units, size_t unit_count,
                          uint64_t *result) {
    uint64_t whole = 0;
    double fraction = 0;
    const char *rest = read_digits(value, &whole);
    if (!rest)
        return false;
    if (*rest == '.') {
        double place = 1;
        while (*++rest >= '0' && *rest <= '9')
            fraction += (*rest - '0') / (place *= 10);
    }
    rest += strspn(rest, " \t");
    for (const unit *each = units; each < units + unit_count; each++)
        if (equal_ignoring_case(rest, each->name))
            return (each->factor > 1 || !strchr(value, '.')) &&
                   !__builtin_mul_overflow(whole, each->factor, result) &&
                   !__builtin_add_overflow(*result, (uint64_t)(fraction * (double)each->factor),
                                           result);
    return false;
}

static const char *absolute(const char *path) {
    text full = {0};
    path_make_absolute(&full, path);
    return arena_keep(&full);
}

bool parse_input_path(const char **value, UNUSED void *field) {
    *value = absolute(*value);
    return access(*value, R_OK) == 0;
}

bool parse_output_path(const char **value, UNUSED void *field) {
    *value = absolute(*value);
    text expanded = {0};
    path_expand(&expanded, *value);
    bool writable = file_can_be_written(text_string(&expanded));
    text_free(&expanded);
    return writable;
}

bool parse_allocator(const char **value, void *field) {
    allocator_choice *choice = field;
    if (strchr(*value, '/')) {
        *choice = USE_PLUGIN;
        return parse_input_path(value, NULL);
    }
    int index = KEYWORD(*value, "jemalloc", "default", "terminating", "debug", "system");
    *choice = index > USE_DEBUG ? USE_DEFAULT : (allocator_choice)index;
    return index >= 0;
}

/* The comma that ends the first pattern. One inside closed brackets belongs to a C++ name. */
static char *end_of_pattern(char *list) {
    int depth = 0;
    for (char *next = list; *next; next++) {
        if (strncmp(next, "operator", 8) == 0)
            next += 7 + strspn(next + 8, "<>=-");
        else if (*next == ',' && depth <= 0)
            return next;
        else
            depth += (*next == '<' || *next == '(') - (*next == '>' || *next == ')');
    }
    return depth > 0 ? strchr(list, ',') : NULL;
}

bool parse_patterns(const char **value, void *field) {
    pattern_list *list = field;
    size_t most = 1;
    for (const char *next = *value; *next; next++)
        most += *next == ',';
    *list = (pattern_list){arena_allocate(most * sizeof *list->items), 0};
    for (char *item = arena_string(*value); item;) {
        char *comma = end_of_pattern(item);
        if (comma)
            *comma = '\0';
        item = trim(item);
        if (*item)
            list->items[list->count++] = item;
        item = comma ? comma + 1 : NULL;
    }
    return list->count > 0;
}

bool parse_switch(const char **value, void *field) {
    int index = KEYWORD(*value, "0", "1", "false", "true", "no", "yes", "off", "on");
    *(bool *)field = index % 2 == 1;
    return index >= 0;
}

bool parse_realtime(const char **value, void *field) {
    bool on = false;
    bool requested = equal_ignoring_case(*value, "requested");
    bool valid = requested || parse_switch(value, &on);
    *(realtime_rule *)field = requested ? REALTIME_REQUESTED : on ? REALTIME_GRANTED : REALTIME_OFF;
    return valid;
}

bool parse_forbid(const char **value, void *field) {
    bool *forbid = memset(field, false, FORBID_FUNCTIONS * sizeof *forbid);
    pattern_list words;
    bool valid = parse_patterns(value, &words);
    for (size_t index = 0; valid && index < words.count; index++) {
        valid = false;
        for (forbidden_kind kind = 0; kind < FORBID_FUNCTIONS; kind++)
            if (KEYWORD(words.items[index], "all", forbidden_name(kind)) >= 0)
                valid = forbid[kind] = true;
    }
    return valid;
}

bool parse_stacks(const char **value, void *field) {
    int index = KEYWORD(*value, "short", "full");
    *(bool *)field = index == 1;
    return index >= 0;
}

bool parse_on_error(const char **value, void *field) {
    int index = KEYWORD(*value, "abort", "continue");
    *(bool *)field = index == 1;
    return index >= 0;
}

bool parse_guard(const char **value, void *field) {
    *(int *)field = KEYWORD(*value, "off", "after", "before");
    return *(int *)field >= 0;
}

bool parse_count(const char **value, void *field) {
    const char *rest = read_digits(*value, field);
    return rest && !*rest;
}

bool parse_size(const char **value, void *field) {
    static const unit units[] = {{"", 1},           {"b", 1},           {"k", 1UL << 10},
                                 {"kb", 1UL << 10}, {"kib", 1UL << 10}, {"m", 1UL << 20},
                                 {"mb", 1UL << 20}, {"mib", 1UL << 20}, {"g", 1UL << 30},
                                 {"gb", 1UL << 30}, {"gib", 1UL << 30}, {"t", 1UL << 40},
                                 {"tb", 1UL << 40}, {"tib", 1UL << 40}};
    return read_quantity(*value, units, COUNT_OF(units), field);
}

bool parse_warmup(const char **value, void *field) {
    static const unit units[] = {
        {"us", 1000}, {"ms", 1000000}, {"s", 1000000000}, {"min", 60000000000}};
    warmup_span *span = field;
    if (parse_count(value, &span->entries))
        return true;
    span->entries = 0;
    return read_quantity(*value, units, COUNT_OF(units), &span->nanoseconds) &&
           span->nanoseconds < INT64_MAX;
}

/* In nanoseconds. A bare number is seconds. */
bool parse_time(const char **value, void *field) {
    static const unit units[] = {{"us", 1000},      {"ms", 1000000},      {"", 1000000000},
                                 {"s", 1000000000}, {"min", 60000000000}, {"h", 3600000000000}};
    return read_quantity(*value, units, COUNT_OF(units), field) && *(uint64_t *)field < INT64_MAX;
}

bool parse_start(const char **value, void *field) {
    int index = KEYWORD(*value, "now", "manual");
    *(uint64_t *)field = index == 1 ? START_MANUAL : 0;
    return index >= 0 || parse_time(value, field);
}

bool parse_fail_at(const char **value, void *field) {
    failure_plan *plan = field;
    bool by_site = **value == '@';
    uint64_t *number = by_site ? &plan->site : &plan->number;
    const char *rest = read_digits(*value + by_site, number);
    plan->lasting = rest && !by_site && *rest == '+';
    return rest && !rest[plan->lasting] && *number;
}
