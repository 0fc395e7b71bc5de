#include "host/subjects.h"

#include "common/base/arena.h"
#include "common/base/fields.h"
#include "common/base/files.h"
#include "common/base/match.h"
#include "host/formats/lv2_world.h"
#include "host/progress.h"
#include "support/numbers.h"

#include <dlfcn.h>
#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

static const format *const formats[] = {&clap_format, &vst3_format, &ladspa_format,
#ifdef HAS_LILV
                                        &lv2_format
#endif
};

/* The child writes fields to this file, and the supervisor reads them. */
static int list_file = -1;
static size_t found_count;
static text listed;
static fields unread;

void subject_found(const format *kind, const char *path, const char *id, const char *name) {
    text entry = {0};
    size_t number = 0;
    while (formats[number] != kind)
        number++;
    put_number(&entry, number);
    put_string(&entry, path);
    put_string(&entry, id);
    text_printf(&entry, "%s:", kind->name);
    put_string(&entry, name);
    if (!file_write_all(list_file, entry.bytes, entry.length))
        give_up("cannot list its plug-ins: %s", error_text(errno));
    text_free(&entry);
    found_count++;
}

static void *load(const char *path) {
    void *library = dlopen(path, RTLD_NOW);
    if (!library)
        give_up("%s", dlerror());
    return library;
}

void *subject_symbol(const subject *which) {
    return which->kind->symbol ? dlsym(load(which->path), which->kind->symbol) : NULL;
}

static const char *inside(const char *folder, const char *name) {
    text path = {0};
    text_printf(&path, "%s/%s", folder, name);
    return arena_keep(&path);
}

static bool is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* The folder of the bundle that is this path or holds it, or null. */
static const char *lv2_bundle_of(const char *path) {
    const char *folder =
        is_folder(path) ? path : arena_copy(path, (size_t)(path_last_part(path) - path - 1));
    return access(inside(folder, "manifest.ttl"), F_OK) == 0 ? folder : NULL;
}

static const char *absolute(const char *given) {
    char *path = realpath(given, NULL);
    const char *kept = path ? arena_string(path) : NULL;
    free(path);
    return kept;
}

static bool is_uri(const char *given) {
    return !absolute(given) && glob_matches("[a-zA-Z]*:*", given) &&
           strcspn(given, ":") < strcspn(given, "/");
}

void subjects_prepare(const char *given) {
    close(list_file);
    list_file = memfd_create("plug-ins", MFD_CLOEXEC);
    text_truncate(&listed, 0);
    unread = (fields){0};
#ifdef HAS_LILV
    const char *bundle = absolute(given) ? lv2_bundle_of(absolute(given)) : NULL;
    if (bundle || is_uri(given))
        lv2_world_load(bundle);
#else
    (void)given;
#endif
}

static void list_lv2(const char *path, const char *uri) {
#ifdef HAS_LILV
    lv2_world_list(path, uri);
#else
    (void)path, (void)uri;
    give_up("this alloc-shim was built without lilv, which LV2 needs");
#endif
}

/* A CLAP plug-in with resources may lie in a folder of its own name. */
static const char *library_in_bundle(const char *bundle) {
    if (access(inside(bundle, path_last_part(bundle)), F_OK) == 0 && glob_matches("*.clap", bundle))
        return inside(bundle, path_last_part(bundle));
    struct utsname system;
    uname(&system);
    text folder = {0};
    text_printf(&folder, "%s/Contents/%s-linux", bundle, system.machine);
    text named = {0};
    text_printf(&named, "%s/%.*s.so", text_string(&folder),
                (int)(strrchr(bundle, '.') ? strrchr(bundle, '.') - path_last_part(bundle) : 0),
                path_last_part(bundle));
    if (access(text_string(&named), F_OK) == 0)
        return arena_keep(&named);
    glob_t found; /* the bundle may have been renamed */
    if (chdir(text_string(&folder)) != 0 || glob("*.so", 0, NULL, &found) != 0)
        give_up("it is neither an LV2 bundle, with a manifest.ttl, nor a VST3 bundle, with a "
                "library in Contents/%s-linux",
                system.machine);
    const char *path = inside(arena_keep(&folder), found.gl_pathv[0]);
    globfree(&found);
    return path;
}

static void list_library(const char *path) {
    void *library = load(path);
    for (size_t index = 0; index < COUNT_OF(formats); index++) {
        void *symbol = formats[index]->symbol ? dlsym(library, formats[index]->symbol) : NULL;
        if (symbol)
            formats[index]->list(path, symbol);
    }
    if (dlsym(library, "lv2_descriptor") || dlsym(library, "lv2_lib_descriptor")) {
        if (lv2_bundle_of(path))
            list_lv2(path, NULL);
        else if (!found_count)
            give_up("an LV2 plug-in must lie in its bundle, beside a manifest.ttl");
    }
    if (!found_count && (dlsym(library, "VSTPluginMain") || dlsym(library, "main")))
        give_up("VST2 is checked in a host of your own, with --hot-callbacks vst2");
}

void subjects_list(const void *given) {
    const char *path = absolute(given);
    if (is_uri(given))
        list_lv2(NULL, given);
    else if (!path)
        give_up("%s", error_text(access(given, F_OK) ? errno : ENOENT));
    else if (lv2_bundle_of(path) && (is_folder(path) || glob_matches("*.ttl", path)))
        list_lv2(NULL, NULL);
    else
        list_library(is_folder(path) ? library_in_bundle(path) : path);
    if (!found_count)
        give_up("it holds no LADSPA, LV2, CLAP or VST3 plug-in");
}

bool subjects_next(subject *out) {
    off_t size = listed.length ? 0 : lseek(list_file, 0, SEEK_END);
    if (size > 0 && text_extend(&listed, (size_t)size) &&
        pread(list_file, listed.bytes, listed.length, 0) == size)
        unread = fields_of(&listed);
    if (!fields_left(&unread))
        return false;
    out->kind = formats[take_number(&unread) % COUNT_OF(formats)];
    out->path = take_string(&unread);
    out->id = take_string(&unread);
    out->name = take_string(&unread);
    return true;
}
