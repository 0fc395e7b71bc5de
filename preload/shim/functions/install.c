#include "shim/functions/install.h"

#include "common/base/arena.h"
#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/inspection.h"
#include "machine/machine.h"
#include "shim/functions/gaps.h"
#include "shim/functions/stubs.h"
#include "shim/functions/traps.h"
#include "shim/hot/cycles/cycles.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/near_memory.h"
#include "shim/report/ending.h"
#include "shim/report/problem.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

typedef struct pending_point {
    planned_point plan;
    fields rest; /* its code and ranges */
    char *stub;
} pending_point;

/* What the options make of one function. Any of the paths may be null. */
typedef struct function_roles {
    const char *name;
    hot_path *hot, *forbidden, *wait;
} function_roles;

typedef struct work {
    loaded_file *file;
    ARRAY(function_roles) paths;
    ARRAY(pending_point) points;
    size_t bytes;
    bool refused;
    bool is_changed;   /* one point may lean on another, so none is safe if any does not fit */
    bool is_asked_for; /* it has more than the points that let dlopen see its caller */
} work;

void install_failed(bool may_end, const char *message) {
    if (functions_are_named())
        problem_report(may_end && !options.keep_going, "%s", message);
    else
        ledger_note(RECORD_WARNING, message, true);
}

/* Whether only a survey has asked for it. */
static bool is_optional(const function_roles *roles) {
    return roles->wait && !roles->hot && !roles->forbidden && !options.cycle.count;
}

static void refuse(work *job, const char *function, const char *reason) {
    bool is_needed = job->is_asked_for;
    EACH (each, job->paths) {
        is_needed &= !is_optional(each) || strcmp(each->name, function) != 0;
    }
    if (!is_needed)
        return;
    const char *file = loaded_file_path(job->file);
    text message = {0};
    text_printf(&message, "cannot watch %s in %s: %s%s", plain(function), plain(file), reason,
                is_system_path(file) ? "; GLOB@FILE keeps a pattern to one file" : "");
    install_failed(false, text_string(&message));
    text_free(&message);
    job->refused = functions_are_named();
}

static const function_roles *roles_numbered(const work *job, int32_t number) {
    static const function_roles none;
    return number == NO_PATH || (size_t)number >= job->paths.count ? &none
                                                                   : &job->paths.items[number];
}

/* Null unless any of the patterns from `first` up to `end` names the function. */
static hot_path *path_for(const plan_entry *entry, path_kind kind, size_t first, size_t end) {
    ARRAY(uint32_t) checks = {0};
    for (fields rest = entry->rest; fields_left(&rest);) {
        uint64_t check = take_number(&rest);
        if (check >= first && check < end)
            ARRAY_ADD(checks, (uint32_t)check);
    }
    hot_path *path =
        checks.count
            ? path_find_or_create(&(path_key){kind, entry->name, checks.items, checks.count, false})
            : NULL;
    EACH (pattern, checks) {
        gaps_follow(*pattern, path);
    }
    ARRAY_FREE(checks);
    return path;
}

static bool is_heap_call(const char *name) {
    for (heap_call call = 0; call < CALL_COUNT; call++)
        if (strcmp(name, call_name(call)) == 0)
            return true;
    return glob_matches("operator new*", name) || glob_matches("operator delete*", name);
}

static void read_path(work *job, const plan_entry *entry) {
    function_roles roles = {
        entry->name, path_for(entry, PATH_FUNCTION, 0, options.hot_functions.count),
        path_for(entry, PATH_FORBIDDEN, options.hot_functions.count, wait_check(0)),
        path_for(entry, PATH_WAIT, wait_check(0), thread_check(0))};
    roles.forbidden = call_is_allowed(entry->name) ? NULL : roles.forbidden;
    ARRAY_ADD(job->paths, roles);
    if (roles.hot) {
        tally_record *tally = path_tally(roles.hot);
        tally->inlined_copies = (uint32_t)larger(tally->inlined_copies, entry->inlined_copies);
    }
    if ((roles.forbidden || roles.wait) && entry->inlined_copies)
        refuse(job, entry->name,
               "it has been inlined, where no call of it can be seen; mark it noinline");
    if (roles.forbidden && (!options.forbid[FORBID_HEAP] || options.budget || options.allow_free) &&
        is_heap_call(entry->name) && is_runtime_path(job->file->name))
        refuse(job, entry->name,
               "the shim stands in for it; add heap to FORBID, without BUDGET or ALLOW_FREE");
}

static size_t stub_bytes(const planned_point *plan) {
    return round_up(STUB_HEADER_BYTES + plan->code_length, 16);
}

static size_t bytes_for(const planned_point *plan) {
    return stub_bytes(plan) +
           round_up(sizeof(watch_point) + plan->range_count * sizeof(inlined_range), 16);
}

static void read_point(work *job, const plan_entry *entry) {
    pending_point point = {entry->point, entry->rest, NULL};
    const function_roles *roles = roles_numbered(job, point.plan.path);
    uintptr_t address = job->file->bias + point.plan.address;
    if (roles->wait && point.plan.reads_caller)
        refuse(job, roles->name, "it uses its return address, so its return cannot be seen");
    if (is_optional(roles) && point.plan.traps)
        return;
    if (address_is_readable(address) && patch_fits(&point.plan, job->file->bias)) {
        ARRAY_ADD(job->points, point);
        job->bytes += bytes_for(&point.plan);
    } else if (roles->name || point.plan.range_count || !point.plan.reads_caller) {
        job->is_changed = true;
        refuse(
            job, roles->name ? roles->name : "a function",
            "its code in memory differs from the file (a breakpoint, or a file that was replaced)");
    }
}

static void read_remark(const work *job, const plan_entry *entry) {
    const function_roles *roles = roles_numbered(job, (int32_t)entry->number);
    hot_path *paths[] = {roles->hot, roles->forbidden};
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        if (paths[index])
            (is_runtime_path(job->file->name) ? path_remark_on_file : path_remark)(paths[index],
                                                                                   entry->reason);
        if (paths[index] && entry->item == PLAN_FOLDED)
            paths[index]->hint = entry->reason;
    }
}

static void read_plan(work *job, fields plan) {
    while (fields_left(&plan)) {
        plan_entry entry = take_plan_entry(&plan);
        job->is_asked_for |= entry.item == PLAN_PATH || entry.item == PLAN_UNREADABLE;
        if (entry.item == PLAN_PATH)
            read_path(job, &entry);
        else if (entry.item == PLAN_POINT)
            read_point(job, &entry);
        else if (entry.item == PLAN_GAP)
            gaps_add(entry.number, entry.reason);
        else if (entry.item == PLAN_REMARK || entry.item == PLAN_FOLDED)
            read_remark(job, &entry);
        else
            refuse(job, entry.name, entry.reason);
    }
}

static void prepare_trap(const work *job, const pending_point *pending, const char *name) {
    traps_add(job->file->bias + pending->plan.address, pending->stub);
    text warning = {0};
    text_plain(&warning, name ? name : "an inlined copy");
    text_add(&warning,
             " is watched through SIGTRAP, since it is followed by bytes that may be data: "
             "each call is slow, and a thread that blocks that signal dies in it");
    ledger_note(RECORD_WARNING, text_string(&warning), true);
    text_free(&warning);
}

static void build_point(const work *job, pending_point *pending) {
    static hot_path never_quick;
    const planned_point *plan = &pending->plan;
    uintptr_t bias = job->file->bias;
    watch_point *point = (watch_point *)(pending->stub + stub_bytes(plan));
    inlined_range *ranges = (inlined_range *)(point + 1);
    const function_roles *roles = roles_numbered(job, plan->path);
    hot_path *path = roles->hot;
    bool is_entry = plan->role == POINT_ENTRY;
    if (roles->wait && is_entry && job->file->map == object_of_libc())
        cycles_add_wait(bias + plan->start);
    *point = (watch_point){.code = pending->stub + STUB_HEADER_BYTES,
                           .quick_path = path && is_entry && !roles->wait && !roles->forbidden &&
                                                 !plan->range_count && !plan->reads_caller
                                             ? path
                                             : &never_quick,
                           .path = path,
                           .wait = is_entry && !plan->reads_caller ? roles->wait : NULL,
                           .forbidden = is_entry ? roles->forbidden : NULL,
                           .role = plan->role,
                           .needs_scope = path != NULL,
                           .reads_caller = plan->reads_caller,
                           .jumps_out = plan->jumps_out,
                           .start = bias + plan->start,
                           .end = bias + plan->end,
                           .tail_call = plan->tail_call ? bias + plan->tail_call : 0,
                           .range_count = plan->range_count,
                           .ranges = ranges};
    take_bytes(&pending->rest, pending->stub + STUB_HEADER_BYTES, plan->code_length);
    patch_write_stub(pending->stub, point, plan, bias);
    if (plan->traps)
        prepare_trap(job, pending, roles->name);
    for (size_t index = 0; index < plan->range_count; index++) {
        planned_range range;
        take_bytes(&pending->rest, &range, sizeof range);
        ranges[index] = (inlined_range){bias + range.start, bias + range.end,
                                        roles_numbered(job, range.path)->hot};
        point->needs_scope |= range.start != range.end;
    }
}

/* Locked pages are copied
 * as soon as they are writable, so this keeps to those around the points. */
static bool set_writable(const work *job, bool writable) {
    enum {
        LONGEST_PATCH = 4096
    }; /* how far outside its function and its address a point may write */
    const loaded_file *file = job->file;
    uintptr_t lowest = UINTPTR_MAX;
    uintptr_t highest = 0;
    EACH (point, job->points) {
        uintptr_t first =
            smaller(point->plan.address, point->plan.start ? point->plan.start : UINTPTR_MAX);
        lowest = smaller(lowest, first - smaller(first, LONGEST_PATCH));
        highest = larger(highest, point->plan.address + LONGEST_PATCH);
    }
    return loaded_code_set_writable(file, lowest, highest, writable);
}

static bool patch_code(const work *job) {
    if (!set_writable(job, true))
        return false;
    EACH (point, job->points) {
        patch_apply(&point->plan, job->file->bias, point->stub);
    }
    return set_writable(job, false);
}

static installation install_points(work *job) {
    size_t count = job->points.count;
    installation installed = {
        .size = round_up(job->bytes + count * sizeof(stub_origin), alloc_page_size())};
    char *next = installed.memory = near_memory_map(job->file, installed.size);
    if (!next) {
        refuse(job, "functions", "there is no free memory near its code");
        return installed;
    }
    stub_origin *origin = (stub_origin *)(next + job->bytes);
    EACH (point, job->points) {
        point->stub = next;
        *origin++ = (stub_origin){(uintptr_t)next + STUB_HEADER_BYTES, point->plan};
        next += bytes_for(&point->plan);
        build_point(job, point);
    }
    stubs_add(origin - count, count, job->file->bias);
    if (mprotect(installed.memory, installed.size, PROT_READ | PROT_WRITE | PROT_EXEC) != 0 ||
        !patch_code(job) || mprotect(installed.memory, installed.size, PROT_READ | PROT_EXEC) != 0)
        refuse(job, "functions", "the system does not let this process change its code");
    return installed;
}

installation install_plan(loaded_file *file, fields plan) {
    work job = {.file = file};
    read_plan(&job, plan);
    installation installed =
        job.points.count && !job.is_changed ? install_points(&job) : (installation){0};
    if (job.points.failed)
        refuse(&job, "functions", "out of memory");
    if (job.refused && !options.keep_going)
        ending_unable();
    ARRAY_FREE(job.paths);
    ARRAY_FREE(job.points);
    return installed;
}

void install_remove(installation installed) {
    stubs_remove(installed.memory, installed.size);
    traps_remove(installed.memory, installed.size);
    alloc_pages_unmap(installed.memory, installed.size);
}
