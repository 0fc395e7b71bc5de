#include "shim/report/recording.h"

#include "common/base/arena.h"
#include "common/base/fields.h"
#include "common/base/match.h"
#include "common/base/ready.h"
#include "common/options/options.h"
#include "common/run/ledger_memory.h"

#include <sys/prctl.h>
#include <sys/single_threaded.h>
#include <sys/syscall.h>
#include <unistd.h>

static atomic_bool is_ready, files_are_ready;
static const char *_Atomic activity;

void recording_set_activity(const char *words) {
    activity = words;
}

bare_frame recording_frame(uintptr_t return_address, loaded_file *file) {
    return (bare_frame){return_address - 1 - (file ? file->bias : 0),
                        file ? ledger_offset_of(loaded_file_record(file)) : 0};
}

void recording_fill_frames(const stored_stack *stack, bare_frame *frames) {
    for (size_t index = 0; stack && index < stack->depth; index++)
        frames[index] = recording_frame(stack->returns[index], stack_files(stack)[index]);
}

bool recording_ends_in_virtual_delete(const stored_stack *stack) {
    return stack && stack->depth && stack_files(stack)[stack->depth - 1] &&
           follows_virtual_delete(stack->returns[stack->depth - 1]);
}

static uint64_t identity_of(const incident *what) {
    uint64_t hash = hash_string(hash_string(what->facts.kind, what->what),
                                what->hot_path ? what->hot_path : "");
    for (stack_role role = 0; role < STACK_ROLES; role++)
        hash = hash_word(
            hash, what->stacks[role] ? stack_portable_hash(what->stacks[role], STACK_DEPTH) : 0);
    return hash;
}

static void put_strings(text *out, const incident *what, const char *test) {
    char thread_name[16] = "";
    syscall(SYS_prctl, PR_GET_NAME, thread_name);
    what->describe(out, what);
    text_extend(out, 1);
    const char *const others[] = {what->what, thread_name, what->hot_path,
                                  test,       what->hint,  activity};
    _Static_assert(2 + COUNT_OF(others) == INCIDENT_STRINGS, "one for each incident_string");
    for (size_t index = 0; index < COUNT_OF(others); index++)
        put_string(out, others[index]);
    if (what->explain)
        what->explain(out, what);
    text_extend(out, 1);
}

incident_record *recording_make(const incident *what, const char *test) {
    char room[512];
    text strings = TEXT_IN(room);
    put_strings(&strings, what, test);
    size_t frames = 0;
    for (stack_role role = 0; role < STACK_ROLES; role++)
        frames += what->stacks[role] ? what->stacks[role]->depth : 0;
    /* The spare zeros stand in for strings that there was no memory for. */
    incident_record *made = ledger_new(sizeof *made + frames * sizeof *made->frames +
                                       strings.length + INCIDENT_STRINGS);
    made->facts = what->facts;
    made->facts.identity = identity_of(what);
    if (what->origin.stack)
        made->facts.allocated_by = identity_of(&(incident){.what = what->origin.what,
                                                           .hot_path = what->origin.hot_path,
                                                           .stacks = {what->origin.stack}});
    made->facts.pid = getpid();
    made->facts.tid = gettid();
    made->facts.threaded = !__libc_single_threaded;
    memcpy(made->doubtful_tallies, what->doubtful_tallies, sizeof what->doubtful_tallies);
    made->ends_in_virtual_delete =
        what->doubtful_tallies[0] && recording_ends_in_virtual_delete(what->stacks[STACK_DETECTED]);
    for (stack_role role = 0; role < STACK_ROLES; role++) {
        made->depths[role] = what->stacks[role] ? what->stacks[role]->depth : 0;
        recording_fill_frames(what->stacks[role], (bare_frame *)incident_frames(made, role));
    }
    memcpy(&made->frames[frames], strings.bytes, strings.length);
    text_free(&strings);
    return made;
}

/* The unwind tables lie next to their index, in the same segment. */
static void make_tables_ready(const loaded_file *file) {
    enum { MOST_BYTES = 16 << 20 };
    const ElfW(Phdr) *end = file->segments + file->segment_count;
    for (const ElfW(Phdr) *index = file->segments; index < end; index++)
        for (const ElfW(Phdr) *each = file->segments;
             index->p_type == PT_GNU_EH_FRAME && each < end; each++) {
            if (each->p_type != PT_LOAD || index->p_vaddr - each->p_vaddr >= each->p_filesz)
                continue;
            const int32_t *header = (const int32_t *)(file->bias + index->p_vaddr);
            bool tables_come_first = index->p_memsz >= 2 * sizeof *header && header[1] < 0;
            uintptr_t first = larger(
                each->p_vaddr, index->p_vaddr + (uintptr_t)(tables_come_first ? header[1] : 0));
            pages_make_ready((const void *)(file->bias + first),
                             smaller(each->p_vaddr + each->p_filesz - first, MOST_BYTES), false);
        }
}

void recording_file_loaded(loaded_file *file) {
    if (files_are_ready)
        make_tables_ready(file);
}

static void describe_nothing(text *message, const incident *what) {
    text_count(message, what->count, "", "");
}

static __attribute__((noinline)) void rehearse(void) {
    stack_trace trace;
    unwind(registers_of_caller(THIS_FRAME), &trace, NULL);
    incident what = {.what = "", .stacks = {stack_store(&trace)}, .describe = describe_nothing};
    recording_make(&what, NULL);
}

void recording_get_ready(void) {
    loaded_files_record_early();
    if (!options.keep_going || atomic_exchange(&is_ready, true))
        return;
    bool needs_files = !atomic_exchange(&files_are_ready, true);
    for (const loaded_file *file = loaded_files(); file && needs_files; file = file->next)
        if (file->map)
            make_tables_ready(file);
    shim_make_ready();
    stack_store_make_ready();
    rehearse();
    arena_make_ready();
    ledger_make_ready();
}

void recording_after_fork(void) {
    is_ready = false;
}
