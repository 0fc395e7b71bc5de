/* HOT_CALLBACKS: shows each loaded file to the audio standards. */
#include "common/options/options.h"
#include "shim/callbacks/set_up.h"
#include "shim/callbacks/standard.h"
#include "shim/process/feature.h"

#define STANDARDS(X)                                                                               \
    X(ladspa)                                                                                      \
    X(lv2)                                                                                         \
    X(clap)                                                                                        \
    X(vst2)                                                                                        \
    X(vst3)                                                                                        \
    X(jack)                                                                                        \
    X(pipewire)                                                                                    \
    X(sdl2)                                                                                        \
    X(sdl3)                                                                                        \
    X(portaudio)                                                                                   \
    X(unwatched)
#define DECLARE(name) extern const standard name##_standard;
#define ADDRESS(name) &name##_standard,

STANDARDS(DECLARE)

static const standard *const standards[] = {STANDARDS(ADDRESS) NULL};

static bool is_asked_for(void) {
    return options.hot_callbacks.count || options.survey;
}

static bool follows(const loaded_file *file, const standard *which) {
    if (which->is_never_in_program && file->map == object_first())
        return false;
    for (size_t index = 0; index < MOST_MARKING_SYMBOLS && which->marks[index]; index++)
        if (object_symbol(file->map, which->marks[index]))
            return true;
    if (which->marks[0])
        return false;
    for (size_t index = 0; index < MOST_INTERCEPTIONS && which->functions[index].name; index++)
        if (object_symbol(file->map, which->functions[index].name))
            return true;
    return false;
}

/* A file without any constructor is adopted before it is relocated, which then binds the file's own
 * references to the stand-in. None of its code has run yet. */
static uintptr_t restore_references(WORDS, stand_in *self, double real) {
    rewrite_own_references(self->file, &(diversion){NULL, self->address, &self->original}, 1);
    stand_in_set_quick_handler(self, stand_in_to_handler);
    return stand_in_to_handler(SAME_WORDS, self, real);
}

static void intercept(loaded_file *file, const interception *functions) {
    diversion diversions[MOST_INTERCEPTIONS];
    size_t count = 0;
    for (size_t index = 0; index < MOST_INTERCEPTIONS && functions[index].name; index++) {
        stand_in wanted = {.original = file_function(file, functions[index].name),
                           .first_quick_handler =
                               file_is_relocated(file) ? NULL : restore_references,
                           .handler = functions[index].handler,
                           .file = file};
        stand_in *made = wanted.original ? stand_in_like(&wanted) : NULL;
        if (made)
            diversions[count++] =
                (diversion){functions[index].name, made->address, &made->original};
    }
    if (count)
        rewrite_exports(file, diversions, count);
}

static void adopt(loaded_file *file) {
    SETTING_UP();
    for (size_t index = 0; standards[index]; index++) {
        if (!follows(file, standards[index]))
            continue;
        intercept(file, standards[index]->functions);
        if (standards[index]->adopt)
            standards[index]->adopt(file);
    }
}

static argument initialise(stand_in *self, call *made) {
    adopt((loaded_file *)self->file);
    return stand_in_pass_on(self, made);
}

static const ElfW(Dyn) * dynamic_entry(const loaded_file *file, ElfW(Sxword) tag) {
    for (const ElfW(Dyn) *entry = file->map->l_ld; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry;
    return NULL;
}

/* What stands in a file's list of constructors until the loader comes to it. */
typedef struct constructor_list {
    void *only;
    uintptr_t real_place, real_bytes;
} constructor_list;

static void set_constructors(const loaded_file *file, uintptr_t place, uintptr_t bytes) {
    rewrite_word(&dynamic_entry(file, DT_INIT_ARRAY)->d_un, place);
    rewrite_word(&dynamic_entry(file, DT_INIT_ARRAYSZ)->d_un, bytes);
}

static argument construct(stand_in *self, call *made) {
    const constructor_list *list = self->room;
    set_constructors(self->file, list->real_place, list->real_bytes);
    adopt((loaded_file *)self->file);
    void *const *real = (void *const *)(self->file->bias + list->real_place);
    for (size_t index = 0; index < list->real_bytes / sizeof *real; index++)
        stand_in_pass_on(&(stand_in){.original = real[index]}, made);
    return (argument){0};
}

static bool adopt_before_constructors(loaded_file *file) {
    const ElfW(Dyn) *place = dynamic_entry(file, DT_INIT_ARRAY);
    const ElfW(Dyn) *bytes = dynamic_entry(file, DT_INIT_ARRAYSZ);
    stand_in *made =
        place && bytes ? stand_in_like(&(stand_in){.handler = construct, .file = file}) : NULL;
    if (!made)
        return false;
    constructor_list *list = stand_in_room(made);
    *list = (constructor_list){made->address, place->d_un.d_ptr, bytes->d_un.d_val};
    set_constructors(file, (uintptr_t)&list->only - file->bias, sizeof list->only);
    return true;
}

/* The loader does not say when it has relocated a file, but it then calls the file's DT_INIT. One
 * that is linked with -nostartfiles has none. */
static bool adopt_when_relocated(loaded_file *file) {
    const ElfW(Dyn) *entry = dynamic_entry(file, DT_INIT);
    if (!entry)
        return adopt_before_constructors(file);
    const stand_in *made = stand_in_like(&(stand_in){
        .original = (void *)(file->bias + entry->d_un.d_ptr), .handler = initialise, .file = file});
    if (made)
        rewrite_word(&entry->d_un, (uintptr_t)made->address - file->bias);
    return made;
}

static void file_loaded(loaded_file *file) {
    bool is_audio = false;
    for (size_t index = 0; is_asked_for() && standards[index]; index++)
        is_audio |= follows(file, standards[index]);
    if (is_audio && (file_is_relocated(file) || !adopt_when_relocated(file)))
        adopt(file);
}

static void file_unloaded(loaded_file *file) {
    if (is_asked_for())
        stand_ins_release_file(file);
}

static void start(void) {
    if (is_asked_for())
        scopes_prepare();
}

static void main_begins(void) {
    for (loaded_file *file = is_asked_for() ? loaded_files() : NULL; file; file = file->next)
        for (size_t index = 0; file->map && standards[index]; index++)
            if (standards[index]->adopt && follows(file, standards[index]))
                standards[index]->adopt(file);
}

static void before_fork(void) {
    if (is_asked_for())
        set_up_lock();
}

static void after_fork(void) {
    if (is_asked_for())
        set_up_unlock();
}

static void last_checks(UNUSED bool is_orderly) {
    if (is_asked_for() && loaded_files_were_missed())
        set_up_failed("libraries were loaded later, and the loader could not be hooked");
}

const feature callbacks_feature = {.start = start,
                                   .file_loaded = file_loaded,
                                   .file_unloaded = file_unloaded,
                                   .main_begins = main_begins,
                                   .before_fork = before_fork,
                                   .after_fork_in_parent = after_fork,
                                   .after_fork_in_child = after_fork,
                                   .last_checks = last_checks};
