#include "shim/functions/install.h"

#include "common/base/arena.h"
#include "common/options/options.h"
#include "common/run/inspection.h"
#include "machine/machine.h"
#include "shim/functions/gaps.h"
#include "shim/functions/stubs.h"
#include "shim/functions/traps.h"
#include "shim/hot/scopes/scopes.h"
#include "shim/process/mappings.h"
#include "shim/process/symbols/near_memory.h"
#include "shim/report/ending.h"
#include "shim/report/problem.h"
#include "support/numbers.h"
#include "support/pages.h"

#include <errno.h>
#include <sys/mman.h>

typedef struct pending_point {
    planned_point plan;
    fields rest; /* its code and ranges */
    char *stub;
} pending_point;

typedef struct work {
    loaded_file *file;
    ARRAY(hot_path *) paths;
    ARRAY(pending_point) points;
    size_t bytes;
    bool refused;
    bool is_changed;   /* one point may lean on another, so none is safe if any does not fit */
    bool is_asked_for; /* it has more than the points that let dlopen see its caller */
} work;

static void refuse(work *job, const char *function, const char *reason) {
    if (!job->is_asked_for)
        return;
    const char *file = loaded_file_path(job->file);
    problem_report(false, "cannot watch %s in %s: %s%s", plain(function), plain(file), reason,
                   is_system_path(file) ? "; GLOB@FILE keeps a pattern to one file" : "");
    job->refused = true;
}

static hot_path *path_numbered(const work *job, int32_t number) {
    return number == NO_PATH || (size_t)number >= job->paths.count ? NULL
                                                                   : job->paths.items[number];
}

static void read_path(work *job, plan_entry *entry) {
    ARRAY(uint32_t) checks = {0};
    while (fields_left(&entry->rest))
        ARRAY_ADD(checks, (uint32_t)take_number(&entry->rest));
    hot_path *path = path_find_or_create(
        &(path_key){PATH_FUNCTION, entry->name, checks.items, checks.count, false});
    tally_record *tally = path_tally(path);
    tally->inlined_copies = (uint32_t)larger(tally->inlined_copies, entry->inlined_copies);
    EACH (pattern, checks) {
        gaps_follow(*pattern, path);
    }
    ARRAY_ADD(job->paths, path);
    ARRAY_FREE(checks);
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
    const hot_path *path = path_numbered(job, point.plan.path);
    uintptr_t address = job->file->bias + point.plan.address;
    if (address_is_readable(address) && patch_fits(&point.plan, job->file->bias)) {
        ARRAY_ADD(job->points, point);
        job->bytes += bytes_for(&point.plan);
    } else if (path || point.plan.range_count || !point.plan.reads_caller) {
        job->is_changed = true;
        refuse(
            job, path ? path->name : "a function",
            "its code in memory differs from the file (a breakpoint, or a file that was replaced)");
    }
}

static void read_remark(const work *job, const plan_entry *entry) {
    hot_path *path = path_numbered(job, (int32_t)entry->number);
    if (!path)
        return;
    path_remark(path, entry->reason);
    if (entry->item == PLAN_FOLDED)
        path->hint = entry->reason;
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

static void prepare_trap(const work *job, const pending_point *pending, const hot_path *path) {
    traps_add(job->file->bias + pending->plan.address, pending->stub);
    text warning = {0};
    text_plain(&warning, path ? path->name : "an inlined copy");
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
    hot_path *path = path_numbered(job, plan->path);
    *point = (watch_point){.code = pending->stub + STUB_HEADER_BYTES,
                           .quick_path = path && plan->role == POINT_ENTRY && !plan->range_count &&
                                                 !plan->reads_caller
                                             ? path
                                             : &never_quick,
                           .path = path,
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
        prepare_trap(job, pending, path);
    for (size_t index = 0; index < plan->range_count; index++) {
        planned_range range;
        take_bytes(&pending->rest, &range, sizeof range);
        ranges[index] =
            (inlined_range){bias + range.start, bias + range.end, path_numbered(job, range.path)};
        point->needs_scope |= range.start != range.end;
    }
}

/* The code stays executable throughout, because this may be running on it. Locked pages are copied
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
    int protection = machine_code_protection(file->bias, file->segments, file->segment_count);
    bool done = true;
    EACH_SEGMENT (each, file) {
        uintptr_t start = round_down(file->bias + larger(each->p_vaddr, lowest), alloc_page_size());
        uintptr_t end = file->bias + smaller(each->p_vaddr + each->p_memsz, highest);
        if (each->p_type == PT_LOAD && each->p_flags & PF_X && start < end)
            done &= mprotect((void *)start, end - start,
                             protection | (writable || each->p_flags & PF_W ? PROT_WRITE : 0)) == 0;
    }
    return done;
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
