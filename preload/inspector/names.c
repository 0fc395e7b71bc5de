#include "inspector/names.h"

#include "common/base/match.h"
#include "support/complain.h"

#include <stdlib.h>
#include <string.h>

#define HAVE_DECL_BASENAME 1 /* or libiberty.h declares one that string.h contradicts */
#if __has_include(<libiberty/demangle.h>)
#include <libiberty/demangle.h>
#else
#include <demangle.h>
#endif

static char *copy(const char *string, size_t length) {
    char *result = strndup(string, length);
    if (!result) {
        alloc_complain("out of memory while reading symbols");
        abort();
    }
    return result;
}

static void cut(char *from, const char *to) {
    memmove(from, to, strlen(to) + 1);
}

/* Old Rust symbols have dots of their own, before a hash that ends them. */
static const char *suffix_of(const char *symbol) {
    enum { HASH_DIGITS = 16 };
    const char *from = symbol + (*symbol != '\0');
    for (const char *hash = strstr(symbol, "17h"); hash; hash = strstr(hash + 1, "17h"))
        if (strspn(hash + 3, "0123456789abcdef") == HASH_DIGITS && hash[3 + HASH_DIGITS] == 'E')
            from = hash;
    return strchr(symbol, ':') ? strchr(symbol, '\0') : from + strcspn(from, ".");
}

static char *demangle(const char *symbol, int flags) {
    char *name = symbol[0] == '_' && (symbol[1] == 'Z' || symbol[1] == 'R')
                     ? cplus_demangle(symbol, DMGL_AUTO | DMGL_ANSI | flags)
                     : NULL;
    char *thunk = name ? strstr(name, " thunk to ") : NULL;
    if (thunk)
        cut(name, thunk + strlen(" thunk to "));
    return name ? name : copy(symbol, strlen(symbol));
}

/* One past the bracket that closes the one at `open`. */
static char *past_brackets(char *open) {
    int depth = 0;
    char *next = open;
    do {
        depth +=
            (*next == '<' || *next == '(') - ((*next == '>' && next[-1] != '-') || *next == ')');
        next++;
    } while (*next && depth > 0);
    return next;
}

/* Rust's <Type as Trait>::method becomes Type::method. */
static void unwrap_type(char *name) {
    char *end = past_brackets(name);
    char *type_end = name + 1;
    while (type_end < end - 1 && strncmp(type_end, " as ", 4) != 0)
        type_end = *type_end == '<' ? past_brackets(type_end) : type_end + 1;
    cut(type_end < end ? type_end : end, end);
    cut(name, name + 1);
}

/* Parameters appear only before a :: or on a thunk's name, and go too. */
static char *plain_form(const char *full) {
    static const char anonymous[] = "(anonymous namespace)::";
    char *name = copy(full, strlen(full));
    if (*name == '<')
        unwrap_type(name);
    for (char *next = name; *next;) {
        if (strncmp(next, anonymous, strlen(anonymous)) == 0) {
            cut(next, next + strlen(anonymous));
        } else if (strncmp(next, "operator", 8) == 0 && (next == name || next[-1] == ':')) {
            next += 8 + (strncmp(next + 8, "()", 2) == 0 ? 2 : strspn(next + 8, "<>=-"));
        } else if (*next == '<' || *next == '(') {
            char *end = past_brackets(next);
            end += strncmp(end, " const", 6) == 0 ? 6 : 0;
            next -= next > name && next[-1] == ' ' ? 1 : next > name + 1 && next[-1] == ':' ? 2 : 0;
            cut(next, end);
        } else if (strncmp(next, "[abi:", 5) == 0 && strchr(next, ']')) {
            cut(next, strchr(next, ']') + 1);
        } else {
            next++;
        }
    }
    return name;
}

static char *shown_form(const char *full) {
    static const char *const defaults[] = {", std::allocator<", ", std::char_traits<",
                                           ", std::default_delete<", NULL};
    char *name = copy(full, strlen(full));
    for (const char *const *each = defaults; *each; each++)
        for (char *found = NULL; (found = strstr(name, *each));) {
            char *end = past_brackets(found + strlen(*each) - 1);
            cut(found, end + (*end == ' '));
        }
    for (char *found = NULL; (found = strstr(name, "std::__cxx11::"));)
        cut(found + strlen("std::"), found + strlen("std::__cxx11::"));
    return name;
}

function_names names_of(const char *symbol) {
    function_names names = {.suffix = suffix_of(symbol)};
    names.symbol = copy(symbol, (size_t)(names.suffix - symbol));
    names.full = demangle(names.symbol, 0);
    names.signature = demangle(names.symbol, DMGL_PARAMS | DMGL_RET_DROP);
    names.shown = shown_form(names.full);
    names.plain = plain_form(names.full);
    return names;
}

const char *name_last_part(const char *name) {
    const char *colon = strrchr(name, ':');
    return colon ? colon + 1 : name;
}

function_names names_of_closure_owner(const function_names *closure) {
    static const char *const kinds[] = {"{{closure}}", "{closure#*}", "{async_*#*}", NULL};
    const char *last = name_last_part(closure->plain);
    if (*last != '{' || last - closure->plain < 3 || !any_glob_matches(kinds, last))
        return (function_names){0};
    const char *end = closure->full;
    for (const char *next = end; (next = strstr(next, "::{")); next++)
        end = next;
    char *name = copy(closure->full, (size_t)(end - closure->full));
    function_names owner = names_of(name);
    owner.suffix = "";
    free(name);
    return owner;
}

void names_free(function_names *names) {
    free(names->symbol);
    free(names->full);
    free(names->shown);
    free(names->plain);
    free(names->signature);
}
