#include "shim/hot/labels.h"

#include "common/match.h"
#include "shim/hot/state.h"
#include "shim/process/loaded_files.h"
#include "shim/process/own_work.h"
#include "shim/report/problem.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <string.h>
#include <sys/mman.h>

enum { MOST_LABELS = 4096, RECENT_BITS = 9, LITERAL_BITS = 7 };

static hot_path *_Atomic by_text[2 * MOST_LABELS];
/* By the label's address. The text is compared all the same, because a buffer can be reused. */
static hot_path *_Atomic recent[1 << RECENT_BITS];

/* Labels in read-only memory need no comparing until a file is unloaded. A place gets one address
 * and one path, for good. */
typedef struct literal {
    const char *_Atomic address;
    hot_path *_Atomic path;
    atomic_uint unloads; /* unload_count when the text was last compared */
} literal;

static literal literals[1 << LITERAL_BITS];

/* A program that makes up a label for each entry must not run out of memory. */
static hot_path *find_or_create(const char *label, bool may_create) {
    static const char overflow[] = "(further labels)";
    static atomic_size_t count;
    for (size_t index = hash_string(0, label) >> 32;; index++) {
        hot_path *_Atomic *place = &by_text[index % COUNT_OF(by_text)];
        hot_path *path = *place;
        if (!path && count >= MOST_LABELS && label != overflow)
            return find_or_create(overflow, may_create);
        if (!path && !may_create)
            return NULL;
        if (!path) {
            count++;
            hot_path *created = path_create(PATH_LABEL, label, NULL, 0);
            if (atomic_compare_exchange_strong(place, &path, created))
                return created;
            path_tally(created)->name = 0; /* leaves it out of the summary */
        }
        if (strcmp(path->name, label) == 0)
            return path;
    }
}

static inline literal *literal_for(const char *label) {
    return &literals[hash_word(0, (uintptr_t)label) >> (64 - LITERAL_BITS)];
}

static void note_if_literal(const char *label, hot_path *path) {
    literal *place = literal_for(label);
    if (place->path && place->address != label)
        return;
    unsigned unloads = unload_count;
    const loaded_file *file = loaded_file_at((uintptr_t)label);
    int protection = file ? loaded_file_protection(file, (uintptr_t)label) : 0;
    hot_path *known = NULL;
    if (protection && !(protection & PROT_WRITE) &&
        (atomic_compare_exchange_strong(&place->path, &known, path) ||
         (known == path && place->address == label))) {
        place->unloads = unloads;
        place->address = label;
    } else if (place->address == label) {
        place->address = "";
    }
}

typedef struct lookup {
    const char *label;
    hot_path *path;
} lookup;

static void create(void *argument) {
    lookup *wanted = argument;
    wanted->path = find_or_create(wanted->label, true);
    note_if_literal(wanted->label, wanted->path);
}

static __attribute__((noinline)) hot_path *look_up(const char *label, hot_path *_Atomic *shortcut) {
    lookup wanted = {label, NULL};
    {
        INSIDE_SHIM();
        if ((wanted.path = find_or_create(label, false)))
            note_if_literal(label, wanted.path);
    }
    if (!wanted.path)
        own_work_quietly(create, &wanted);
    *shortcut = wanted.path;
    return wanted.path;
}

static size_t shelf_bytes(unsigned shelf) {
    return sizeof(open_label) * FIRST_LABELS << shelf;
}

static void map_shelf(void *argument) {
    unsigned depth = *(const unsigned *)argument;
    unsigned shelf = floor_log2(depth / FIRST_LABELS);
    thread_enrol();
    if (shelf < LABEL_SHELVES && (hot_thread.shelves[shelf] = alloc_pages_map(shelf_bytes(shelf))))
        return;
    static atomic_flag said;
    if (!atomic_flag_test_and_set(&said))
        problem_report(
            false, "cannot check labels that are nested %u deep: is an alloc_shim_hot_end missing?",
            depth);
}

static __attribute__((noinline)) open_label *add_shelf(unsigned depth) {
    own_work(map_shelf, &depth);
    return label_at(depth);
}

static inline void open_at(hot_path *path, uintptr_t stack_position) {
    faults_catch_up();
    unsigned depth = hot_thread.label_depth++;
    atomic_signal_fence(memory_order_seq_cst); /* a handler's labels go above this one */
    open_label *label = label_at(depth);
    if (LIKELY(label) || (label = add_shelf(depth))) {
        label->stack_position = stack_position;
        entry_open(&label->entry, path, hot_thread.lane);
    }
    this_thread.divert.labelled = this_thread.may_be_hot = true;
}

static __attribute__((noinline)) void begin_slowly(const char *label, uintptr_t stack_position) {
    faults_catch_up();
    label = label ? label : "(no label)";
    const literal *place = literal_for(label);
    hot_path *_Atomic *shortcut = &recent[hash_word(0, (uintptr_t)label) >> (64 - RECENT_BITS)];
    hot_path *path = *shortcut;
    if (UNLIKELY(!path || strcmp(path->name, label) != 0 ||
                 (place->address == label && place->unloads != unload_count)))
        path = look_up(label, shortcut);
    open_at(path, stack_position);
}

/* The commonest case calls nothing, and so saves no register. */
void label_begin(const char *label) {
    uintptr_t stack_position = (uintptr_t)__builtin_dwarf_cfa();
    const literal *place = literal_for(label);
    lane_record *lane = hot_thread.lane;
    if (UNLIKELY(!label || place->address != label || place->unloads != unload_count || !lane ||
                 hot_thread.label_depth || thread_has_unread_faults()))
        return begin_slowly(label, stack_position);
    hot_path *path = atomic_load_explicit(&place->path, memory_order_relaxed);
    uint32_t lane_place = atomic_load_explicit(&path->lane_place, memory_order_relaxed);
    if (UNLIKELY(!lane_place))
        return begin_slowly(label, stack_position);
    hot_thread.label_depth = 1;
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.first_labels[0] = (open_label){
        {.path = path, .number = ++lane->entries[lane_place] | COUNTED_IN_LANE}, stack_position};
    this_thread.divert.labelled = this_thread.may_be_hot = true;
}

void label_begin_path(hot_path *path) {
    open_at(path, (uintptr_t)__builtin_dwarf_cfa());
}

static __attribute__((noinline)) void end_slowly(void) {
    faults_catch_up();
    unsigned depth = hot_thread.label_depth;
    if (UNLIKELY(!depth--))
        return;
    open_label *label = label_at(depth);
    if (LIKELY(label))
        entry_close(&label->entry);
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.label_depth = depth;
    if (LIKELY(!depth)) {
        this_thread.divert.labelled = false;
        thread_marks_changed();
    }
}

void label_end(void) {
    hot_entry *entry = &hot_thread.first_labels[0].entry;
    if (UNLIKELY(hot_thread.label_depth != 1 || entry->began_warming || thread_has_unread_faults()))
        return end_slowly();
    entry->path = NULL;
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.label_depth = 0;
    this_thread.divert.labelled = false;
    thread_marks_changed();
}

static inline void set_allow_depth(unsigned depth) {
    if (hot_thread.allow_depth)
        faults_skip();
    else
        faults_catch_up();
    hot_thread.allow_depth = depth;
}

void allow_begin(void) {
    set_allow_depth(hot_thread.allow_depth + 1);
}

void allow_end(void) {
    set_allow_depth(hot_thread.allow_depth - (hot_thread.allow_depth != 0));
}

void labels_pass_on(void) {
    labels_close_all();
    for (unsigned shelf = 0; shelf < LABEL_SHELVES; shelf++) {
        alloc_pages_unmap(hot_thread.shelves[shelf], shelf_bytes(shelf));
        hot_thread.shelves[shelf] = NULL;
    }
}

void labels_close_down_to(unsigned depth) {
    while (hot_thread.label_depth > depth)
        label_end();
}

void labels_close_all(void) {
    labels_close_down_to(0);
}
