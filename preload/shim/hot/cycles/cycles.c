/* Compiled to use no vector register: see scopes.c. A signal handler may jump out of a wait, so
 * what takes long here is own work. */
#include "shim/hot/cycles/cycles.h"

#include "common/base/arena.h"
#include "common/run/window.h"
#include "common/threads/thread_status.h"
#include "shim/hot/cycles/places.h"
#include "shim/hot/judge.h"
#include "shim/hot/notes.h"
#include "shim/process/own/kernel_calls.h"
#include "shim/process/own/work.h"
#include "shim/process/phase.h"

#include <sys/prctl.h>
#include <unistd.h>

typedef struct cycling_thread {
    hot_entry entry;        /* whose path is null if the thread is not to be divided */
    atomic_bool is_settled; /* that path is up to date */
    held_place *place;      /* where its last cycle ended, or null */
    uint64_t earlier;       /* its cycles, less the count of that place */
    uint64_t under_other_names, warm_until; /* a new name begins no new warm-up */
} cycling_thread;

typedef struct known_wait {
    struct known_wait *next;
    uintptr_t function;
} known_wait;

void (*wait_observer)(hot_path *function);
static THREAD_LOCAL cycling_thread self;
static known_wait *_Atomic waits;

void cycles_add_wait(uintptr_t function) {
    known_wait *added = arena_allocate(sizeof *added);
    added->function = function;
    LIST_PUSH(waits, added);
}

bool cycles_wait_in(const void *function) {
    const known_wait *each = function ? waits : NULL;
    while (each && each->function != (uintptr_t)function)
        each = each->next;
    return each;
}

static uint64_t cycles_ended(void) {
    const held_place *place =
        __atomic_load_n(&self.place, __ATOMIC_RELAXED); /* a handler may wait */
    return self.earlier + (place ? place->record->count : 0);
}

static void move_to(held_place *place) {
    uint64_t ended = cycles_ended();
    hot_thread.wait.point = NULL;
    if (place != self.place)
        place_release(self.place);
    self.place = place;
    self.earlier = ended - (place ? place->record->count : 0);
}

bool cycle_is_warming(uint64_t time) {
    return self.under_other_names + cycles_ended() < options.warmup.entries ||
           (self.warm_until && (time ? time : monotonic_nanoseconds()) < self.warm_until);
}

static bool is_to_be_divided(void) {
    const hot_entry *whole = hot_entries_of(pthread_self());
    return !whole || whole[0].path || whole[1].path;
}

hot_entry *cycle_entry(void) {
    hot_thread.wait.point = NULL;
    self.entry.number = cycles_ended() + 1;
    return this_thread.divert.cycling && self.entry.path && is_to_be_divided() ? &self.entry : NULL;
}

static void note_checked(hot_path *wait) {
    path_tally(self.entry.path)->checked = path_tally(wait)->checked = true;
    hot_entry *whole = hot_entries_of(pthread_self());
    for (size_t index = 0; whole && index < THREAD_ENTRIES; index++) {
        hot_path *path = whole[index].path;
        if (!path)
            continue;
        path_tally(path)->checked = true;
        path_tally(path)->divided_entries += !whole[index].number;
        whole[index].number = 1;
    }
}

typedef struct wait_call {
    const watch_point *point;
    const uintptr_t *slot;
    bool is_nested;
} wait_call;

/* Another thread may be calling cycles_reconsider meanwhile. */
static void make_quick(const wait_call *call) {
    hot_thread.wait.slot = call->slot;
    hot_thread.wait.return_address = *call->slot;
    hot_thread.wait.count = &self.place->record->count;
    hot_thread.wait.point = call->point;
    if (!self.is_settled)
        hot_thread.wait.point = NULL;
}

/* Work that goes on when the run is stopped is no tear-down: the loop may be too busy to wait. */
void cycle_is_cut_short(void) {
    if (self.entry.notes && self.entry.path && cycles_ended()) {
        judge_cycle(&self.entry);
        notes_close(&self.entry);
    }
}

static void end_cycle(void *argument) {
    const wait_call *call = argument;
    if (run_was_stopped())
        cycle_is_cut_short();
    hot_entry *entry = run_was_stopped() ? NULL : cycle_entry();
    thread_set_cycling(false);
    if (entry) {
        bool is_checked = !cycle_is_warming(0) && !hot_thread.allow_depth;
        move_to(place_take(self.place, entry->path, call->point->wait, call->slot,
                           hot_thread.wait.words));
        self.place->record->count++;
        if (is_checked)
            note_checked(call->point->wait);
        if (is_checked && !call->point->needs_scope)
            make_quick(call);
        if (entry->notes)
            judge_cycle(entry);
    }
    notes_close(&self.entry);
}

/* Only a walk tells a wait in progress from one that a throw or a jump has left. */
static void look_for_outer_wait(void *argument) {
    open_paths open;
    stack_trace trace;
    open_paths_begin(&open);
    open_paths_add_functions(&open, own_thread_stacks.left_at, &trace);
    ((wait_call *)argument)->is_nested = open.saw_wait;
    ARRAY_FREE(open.each);
}

static void note_call(void *wait) {
    path_tally(wait)->entries++;
    ((hot_path *)wait)->is_warm = true;
}

bool cycle_wait_begins(const watch_point *point, const uintptr_t *slot) {
    wait_call call = {point, slot, false};
    const scope *outer = this_thread.divert.cycling ? NULL : hot_thread.scopes;
    while (outer && !outer->is_wait)
        outer = outer->outer;
    if (outer)
        own_work(look_for_outer_wait, &call);
    if (call.is_nested || this_thread.finished || phase >= PHASE_EXITING)
        return false;
    if (wait_observer) {
        wait_observer(point->wait);
        return true;
    }
    if (!point->wait->is_warm && checks_are_on())
        own_work(note_call, point->wait);
    if (this_thread.divert.cycling)
        own_work(end_cycle, &call);
    return true;
}

static hot_path *path_for_name(void) {
    enum { MOST_NAMES = 4096 };
    static atomic_size_t count;
    char name[sizeof "cycle:" + THREAD_NAME_BYTES] = "cycle:";
    syscall(SYS_prctl, PR_GET_NAME, name + sizeof "cycle");
    path_key key = {.kind = PATH_CYCLE, .name = name};
    if (!path_find(&key) && count++ >= MOST_NAMES)
        key.name = "cycle:(further names)";
    return path_find_or_create(&key);
}

static void settle(UNUSED void *unused) {
    is_to_be_divided(); /* which may learn of a policy, and so unsettle the thread */
    self.is_settled = true;
    hot_path *path = is_to_be_divided() ? path_for_name() : NULL;
    if (path)
        entry_prepare(path);
    if (path == self.entry.path)
        return;
    move_to(NULL);
    self.entry.path = path;
    self.under_other_names += self.earlier;
    self.earlier = 0;
    if (path && options.warmup.nanoseconds && !self.warm_until)
        self.warm_until = monotonic_nanoseconds() + options.warmup.nanoseconds;
    if (path)
        path_tally(path)->entries++;
}

static bool has_policy_from_outside(void) {
    return options.hot_realtime && policy_is_realtime((int)KERNEL_CALL(SYS_sched_getscheduler, 0));
}

void cycle_wait_ends(void) {
    if (wait_observer)
        wait_observer(NULL);
    if (wait_observer || this_thread.finished || !checks_are_on())
        return;
    if (!self.is_settled || (!self.entry.path && has_policy_from_outside()))
        own_work(settle, NULL);
    if (self.entry.path)
        thread_set_cycling(true);
}

void cycles_reconsider(pthread_t thread) {
    OF_THREAD(self, thread)->is_settled = false;
    OF_THREAD(hot_thread, thread)->wait.point = NULL;
}

void cycles_leave(void) {
    move_to(NULL);
    thread_set_cycling(false);
    notes_close(&self.entry);
}

/* The place's record is the parent's. The child's first wait ends no cycle, but its warm-up goes
 * on. */
void cycles_after_fork(void) {
    self.earlier = cycles_ended();
    self.place = NULL;
    self.is_settled = false;
    cycles_leave();
}
