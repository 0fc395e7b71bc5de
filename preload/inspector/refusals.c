#include "inspector/refusals.h"

#include "common/base/files.h"
#include "common/base/match.h"

#include <string.h>

bool is_c_runtime(const char *path) {
    static const char *const files[] = {
        "libc.so*", "libm.so*", "libpthread.so*", "libdl.so*", "ld-linux*", "libgcc_s.so*", NULL};
    return any_glob_matches(files, path_last_part(path));
}

const char *refusal_of_name(const binary *file, const char *name) {
    static const char *const twice[] = {"*setjmp", "*vfork",  "getcontext", "swapcontext",
                                        "clone",   "__clone", NULL};
    static const char *const by_frame[] = {"_Unwind_*", "*mcount", "__fentry__", NULL};
    if (glob_matches("Builtins_*", name))
        return "V8 copies this code, and reads its callers' return addresses";
    if (!is_c_runtime(file->path))
        return NULL;
    if (any_glob_matches(twice, name))
        return "it can return twice";
    return any_glob_matches(by_frame, name) ? "what it does depends on its caller's frame" : NULL;
}

/* Go's own code lies between two symbols, and has no entries in the unwind tables. C that cgo has
 * linked in runs on a stack that does not move. */
const char *refusal_of_code(const binary *file, uint64_t address) {
    static struct {
        const binary *file;
        bool has_go;
        uint64_t start, end;
    } last;
    if (last.file != file) {
        last = (__typeof__(last)){file, binary_has_section(file, ".go.buildinfo"), 0, 0};
        EACH (each, file->functions) {
            last.start = strcmp(each->name, "runtime.text") == 0 ? each->start : last.start;
            last.end = strcmp(each->name, "runtime.etext") == 0 ? each->start : last.end;
        }
    }
    const function_symbol *function = last.has_go ? binary_function_at(file, address) : NULL;
    bool is_go = last.has_go && !(function && function->is_unwound) &&
                 (!last.end || (address >= last.start && address <= last.end));
    return is_go ? "Go moves its stacks, and does not use malloc" : NULL;
}

bool answers_by_caller(const binary *file, const function_symbol *function) {
    static const char *const names[] = {"dlopen", "dlmopen",         "dlsym",
                                        "dlvsym", "dl_iterate_phdr", NULL};
    return strncmp(function->name, "dl", 2) == 0 && any_glob_matches(names, function->name) &&
           is_c_runtime(file->path);
}
