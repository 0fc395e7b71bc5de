#include "shim/hot/labels.h"

#include "shim/hot/state.h"
#include "shim/process/own/work.h"
#include "shim/process/symbols/loaded_files.h"
#include "shim/report/problem.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <string.h>
#include <sys/mman.h>

enum { MOST_LABELS = 4096, RECENT_BITS = 9, QUICK_BITS = 3 };

/* By the label's address. The text is compared all the same, because a buffer can be reused. */
static hot_path *_Atomic recent[1 << RECENT_BITS];

/* A label in read-only memory whose path is warm. Its text needs no comparing. */
typedef struct quick_label {
    const char *text;
    hot_path *path;
    uint64_t *entries; /* in the thread's lane */
    unsigned era;      /* it holds only while current_era gives this */
} quick_label;

static THREAD_LOCAL quick_label quick_labels[1 << QUICK_BITS];

/* A program that makes up a label for each entry must not run out of memory. */
static hot_path *find_or_create(const char *label, bool may_create) {
    static atomic_size_t count;
    path_key key = {.kind = PATH_LABEL, .name = label};
    hot_path *path = path_find(&key);
    if (!path && count >= MOST_LABELS)
        key.name = "(further labels)";
    else if (!path)
        count += may_create;
    return path ? path : may_create ? path_find_or_create(&key) : path_find(&key);
}

static inline quick_label *quick_label_for(const char *label) {
    return &quick_labels[hash_word(0, (uintptr_t)label) >> (64 - QUICK_BITS)];
}

static inline unsigned current_era(void) {
    return unload_count + paths_era;
}

/* The first label of an era keeps the place, even if it turns out to be writable. */
static __attribute__((noinline)) void make_quick(const char *label, hot_path *path, unsigned era) {
    INSIDE_SHIM();
    quick_label *quick = quick_label_for(label);
    uint32_t lane_place = path->lane_place;
    if (!lane_place)
        return;
    const loaded_file *file = loaded_file_at((uintptr_t)label);
    int protection = file ? loaded_file_protection(file, (uintptr_t)label) : 0;
    *quick = (quick_label){protection && !(protection & PROT_WRITE) ? label : (const char *)quick,
                           path, &hot_thread.lane->entries[lane_place], quick->era};
    atomic_signal_fence(memory_order_seq_cst);
    quick->era = era;
}

typedef struct lookup {
    const char *label;
    hot_path *path;
} lookup;

static void create(void *argument) {
    lookup *wanted = argument;
    wanted->path = find_or_create(wanted->label, true);
}

static __attribute__((noinline)) hot_path *look_up(const char *label, hot_path *_Atomic *shortcut) {
    lookup wanted = {label, NULL};
    {
        INSIDE_SHIM();
        wanted.path = find_or_create(label, false);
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
    thread_set_labelled(true);
}

static __attribute__((noinline)) void begin_slowly(const char *label, uintptr_t stack_position) {
    faults_catch_up();
    label = label ? label : "(no label)";
    unsigned era = current_era();
    hot_path *_Atomic *shortcut = &recent[hash_word(0, (uintptr_t)label) >> (64 - RECENT_BITS)];
    hot_path *path = *shortcut;
    if (UNLIKELY(!path || strcmp(path->name, label) != 0))
        path = look_up(label, shortcut);
    if (UNLIKELY(quick_label_for(label)->era != era) && path->lane_place && hot_thread.lane)
        make_quick(label, path, era);
    open_at(path, stack_position);
}

/* The commonest case calls nothing, and so saves no register. */
void label_begin(const char *label) {
    uintptr_t stack_position = (uintptr_t)__builtin_dwarf_cfa();
    const quick_label *quick = quick_label_for(label);
    __asm__("" : "+r"(quick)); /* or the compiler works it out twice */
    if (UNLIKELY(quick->text != label) || UNLIKELY(quick->era != current_era()) ||
        UNLIKELY(hot_thread.label_depth) || thread_has_unread_faults())
        return begin_slowly(label, stack_position);
    hot_path *path = quick->path;
    uint64_t number = ++*quick->entries;
    hot_thread.label_depth = 1;
    atomic_signal_fence(memory_order_seq_cst);
    open_label *opened = &hot_thread.first_labels[0];
    opened->entry.path = path; /* closing it has left the rest clear */
    opened->entry.number = number | COUNTED_IN_LANE;

    opened->stack_position = stack_position;
    thread_set_labelled(true);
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
    if (LIKELY(!depth))
        thread_set_labelled(false);
}

void label_end(void) {
    hot_entry *entry = &hot_thread.first_labels[0].entry;
    if (UNLIKELY(hot_thread.label_depth != 1 || entry_needs_closing(entry) ||
                 thread_has_unread_faults()))
        return end_slowly();
    entry->path = NULL;
    atomic_signal_fence(memory_order_seq_cst);
    hot_thread.label_depth = 0;
    thread_set_labelled(false);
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
    memset(quick_labels, 0, sizeof quick_labels);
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
