#include "common/run/inspection.h"

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/hash_table.h"
#include "common/base/match.h"

static bool matches_runtime_path(const char *path) {
    static const char *const objects[] = {
        "libc.so*",     "libc-2.*.so",    "ld-linux*.so*", "ld-2.*.so",      "ld.so",
        "libm.so*",     "libm-2.*.so",    "libmvec.so*",   "libpthread.so*", "libpthread-2.*.so",
        "libdl.so*",    "librt.so*",      "libstdc++.so*", "libc++.so*",     "libc++abi.so*",
        "libgcc_s.so*", "libgcc_s-*.so*", "libstd-*.so",   "linux-vdso.so*", NULL};
    /* Of the C library's own headers, only these few and those in bits/ hold code. */
    static const char *const sources[] = {"*/include/c++/*",
                                          "*/include/*-linux-*/c++/*",
                                          "*/libstdc++-v3/*",
                                          "*/libgcc/*",
                                          "*/lib/gcc/*/include/*",
                                          "*/lib*/clang/*/include/*",
                                          "/usr/*include/bits/*",
                                          "/usr/include/*-linux-*/bits/*",
                                          "/usr/*include/stdio.h",
                                          "/usr/*include/stdlib.h",
                                          "/usr/*include/wchar.h",
                                          "/usr/*include/ctype.h",
                                          "/usr/*include/pthread.h",
                                          "/rustc/*",
                                          "/rust/deps/*",
                                          "/usr/src/rustc-*",
                                          "*/rustlib/src/*",
                                          "*library/std/src/*",
                                          "*library/core/src/*",
                                          "*library/alloc/src/*",
                                          NULL};
    /* Older releases of Rust built these crates of its library in a place that containers also use
     * for a program's own. */
    static const char *const crates[] = {"hashbrown-*",      "addr2line-*",         "gimli-*",
                                         "object-*",         "miniz_oxide-*",       "adler-*",
                                         "rustc-demangle-*", "compiler_builtins-*", NULL};
    static const char registry[] = "/cargo/registry/src/";
    const char *crate = strncmp(path, registry, strlen(registry)) == 0
                            ? strchr(path + strlen(registry), '/')
                            : NULL;
    return any_glob_matches(objects, path_last_part(path)) || any_glob_matches(sources, path) ||
           (crate && any_glob_matches(crates, crate + 1));
}

typedef struct judged_path {
    table_entry entry;
    const char *path;
    bool is_runtime;
} judged_path;

static bool has_path(void *entry, const void *path) {
    return strcmp(((const judged_path *)entry)->path, path) == 0;
}

/* This is asked about every frame, many times over. */
bool is_runtime_path(const char *path) {
    static hash_table judged;
    uint64_t hash = hash_string(0, path);
    judged_path *known = table_find(&judged, hash, has_path, path);
    if (!known) {
        known = arena_allocate(sizeof *known);
        *known =
            (judged_path){.path = arena_string(path), .is_runtime = matches_runtime_path(path)};
        table_add(&judged, hash, has_path, path, known);
    }
    return known->is_runtime;
}

bool inspect_plan(const char *file, uint64_t loader_hook, const char *const *patterns, size_t count,
                  size_t hot_count, text *plan) {
    text question = {0};
    put_number(&question, INSPECT_PLAN);
    put_string(&question, file);
    put_number(&question, loader_hook);
    put_number(&question, hot_count);
    for (size_t index = 0; index < count; index++)
        put_string(&question, patterns[index]);
    bool answered = inspect(&question, plan);
    text_free(&question);
    return answered;
}

void inspect_suggest(const char *pattern, const text *files, text *advice) {
    text question = {0};
    text answer = {0};
    put_number(&question, INSPECT_SUGGEST);
    put_string(&question, pattern);
    text_append(&question, files->bytes, files->length);
    if (inspect(&question, &answer))
        text_add(advice, text_string(&answer));
    text_free(&question);
    text_free(&answer);
}
