#include "common/ledger.h"

#include "common/arena.h"
#include "common/files.h"
#include "common/match.h"
#include "common/options.h"
#include "support/numbers.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

enum { SHARED_BYTES = 256 << 20, PRIVATE_BYTES = 1 << 20, STEP = 256 << 10, CACHE_LINE = 64 };

typedef struct ledger_header {
    uint64_t token; /* tells this ledger from whatever else has the same file number */
    size_t size;
    atomic_size_t used;
    _Atomic ledger_offset newest[RECORD_TYPES];
} ledger_header;

static _Alignas(CACHE_LINE) union {
    ledger_header header;
    char bytes[PRIVATE_BYTES];
} private_memory;

static ledger_header *ledger = &private_memory.header;
/* The rest stays inaccessible until it is needed, so that mlockall does not fill it. */
static atomic_size_t accessible = PRIVATE_BYTES;
static run_record *this_run;
static process_record *this_process;
static struct {
    pid_t holder; /* a process that keeps the file open */
    int file;
} source = {.file = -1};

uint64_t monotonic_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void reach(size_t end) {
    if (end <= accessible)
        return;
    size_t size = smaller(round_up(end, STEP), ledger->size);
    mprotect(ledger, size, PROT_READ | PROT_WRITE);
    accessible = size;
}

void *ledger_at(ledger_offset offset) {
    return offset ? (char *)ledger + offset : NULL;
}

ledger_offset ledger_offset_of(const void *entry) {
    uintptr_t offset = (uintptr_t)entry - (uintptr_t)ledger;
    return offset < ledger->size ? (ledger_offset)offset : 0;
}

run_record *ledger_run(void) {
    return this_run;
}
process_record *ledger_process(void) {
    return this_process;
}
bool ledger_overflowed(void) {
    return ledger->used > ledger->size;
}

void *ledger_newest(record_type type) {
    ledger_offset offset = ledger->newest[type];
    reach(ledger->used);
    return ledger_at(offset);
}

void *ledger_new(size_t size) {
    size = round_up(size, CACHE_LINE);
    size_t offset = atomic_fetch_add(&ledger->used, size);
    if (offset + size > ledger->size)
        return arena_allocate(size);
    reach(offset + size);
    return (char *)ledger + offset;
}

void ledger_publish(record_type type, void *entry) {
    record *header = entry;
    ledger_offset offset = ledger_offset_of(entry);
    header->run = ledger_offset_of(this_run);
    header->process = ledger_offset_of(this_process);
    header->previous = ledger->newest[type];
    while (offset &&
           !atomic_compare_exchange_weak(&ledger->newest[type], &header->previous, offset)) {
    }
}

bool ledger_note(record_type type, const char *string, bool once_per_run) {
    LEDGER_EACH (note_record, note, type) {
        bool ours = once_per_run ? ledger_at(note->header.run) == this_run
                                 : ledger_at(note->header.process) == this_process;
        if (ours && strcmp(note->text, string) == 0)
            return false;
    }
    note_record *note = ledger_new(sizeof *note + strlen(string) + 1);
    memcpy(note->text, string, strlen(string));
    ledger_publish(type, note);
    return true;
}

static uint64_t options_hash(void) {
    static const option_id judged[] = {OPTION_HOT_FUNCTIONS, OPTION_HOT_THREADS, OPTION_JSON,
                                       OPTION_WRITE_SUPPRESSIONS};
    uint64_t hash = options.hot_realtime;
    for (size_t index = 0; index < COUNT_OF(judged); index++)
        hash = hash_string(hash, options.given[judged[index]] ? options.given[judged[index]] : "");
    return hash;
}

static void start_run(pid_t judge, bool launched) {
    this_run = ledger_new(sizeof *this_run + check_count());
    this_run->options_hash = options_hash();
    this_run->judge = judge;
    this_run->launched = launched;
    ledger_publish(RECORD_RUN, this_run);
}

static void format(size_t size) {
    ledger->size = size;
    ledger->used = round_up(sizeof *ledger, CACHE_LINE);
}

void ledger_start_private(bool is_judge) {
    format(PRIVATE_BYTES);
    start_run(is_judge ? getpid() : 0, false);
}

static bool map_shared(int file, size_t size) {
    void *memory = mmap(NULL, size, PROT_NONE, MAP_SHARED | MAP_NORESERVE, file, 0);
    if (memory == MAP_FAILED)
        return false;
    madvise(memory, size, MADV_DONTDUMP);
    if (ledger != &private_memory.header)
        munmap(ledger, ledger->size);
    ledger = memory;
    accessible = smaller(size, STEP);
    return mprotect(memory, accessible, PROT_READ | PROT_WRITE) == 0;
}

static void describe(text *variable) {
    text_printf(variable, "%d:%d:%" PRIu64 ":%u:%" PRIu64, source.holder, source.file,
                ledger->token, ledger_offset_of(this_run), options_hash());
}

static size_t limit_on(int resource) {
    struct rlimit limit = {0};
    getrlimit(resource, &limit);
    return limit.rlim_cur;
}

/* Even unused, the mapping counts against these limits. One on locked memory matters to a program
 * that calls mlockall, which a limit as low as the usual default does not allow anyway. */
static size_t affordable_size(void) {
    enum { USUAL_LOCK_LIMIT = 8 << 20 };
    size_t size = smaller(SHARED_BYTES, smaller(limit_on(RLIMIT_FSIZE), limit_on(RLIMIT_AS) / 32));
    size_t lockable = limit_on(RLIMIT_MEMLOCK);
    return round_down(lockable > USUAL_LOCK_LIMIT ? smaller(size, lockable / 8) : size, 4096);
}

bool ledger_create(bool launched, text *variable) {
    size_t size = affordable_size();
    int file = memfd_create("alloc-shim-ledger", MFD_CLOEXEC);
    if (file < 0)
        return false;
    if (source.file >= 0)
        close(source.file);
    source.holder = getpid();
    source.file = file_duplicate_high(file, false);
    close(file);
    if (source.file < 0 || ftruncate(source.file, (off_t)size) != 0 ||
        !map_shared(source.file, size))
        return false;
    format(size);
    ledger->token = hash_word(monotonic_nanoseconds(), (uint64_t)getpid());
    start_run(getpid(), launched);
    describe(variable);
    return true;
}

static bool map_if_ledger(int file, uint64_t token) {
    ledger_header header;
    return pread(file, &header, sizeof header, 0) == sizeof header && header.token == token &&
           map_shared(file, header.size);
}

bool ledger_attach(const char *value, text *variable) {
    uint64_t parts[4] = {0};
    for (size_t index = 0; index < COUNT_OF(parts); index++) {
        char *rest = NULL;
        parts[index] = strtoull(value, &rest, 10);
        value = rest + (*rest == ':');
    }
    source.holder = (pid_t)parts[0];
    int inherited = (int)parts[1];
    bool found = map_if_ledger(inherited, parts[2]);
    if (!found) { /* a parent closed its files before exec */
        char path[64];
        snprintf(path, sizeof path, "/proc/%d/fd/%d", source.holder, inherited);
        char target[64] = "";
        int file = -1;
        if (readlink(path, target, sizeof target - 1) > 0 && strstr(target, "alloc-shim-ledger"))
            file = open(path, O_RDWR | O_CLOEXEC);
        found = file >= 0 && map_if_ledger(file, parts[2]);
        if (file >= 0)
            close(file);
    }
    if (!found)
        return false;
    source.file = inherited;
    LEDGER_EACH (run_record, run, RECORD_RUN) {
        if (ledger_offset_of(run) == parts[3] && run->options_hash == options_hash())
            this_run = run;
    }
    if (!this_run)
        start_run(getpid(), false);
    describe(variable);
    return true;
}

bool ledger_has_same_checks(const char *value) {
    const char *last = strrchr(value, ':');
    return last && strtoull(last + 1, NULL, 10) == options_hash();
}

void ledger_begin_process(bool forked) {
    pid_t pid = getpid();
    pid_t parent = getppid();
    for (process_record *earlier = forked ? NULL : ledger_newest(RECORD_PROCESS); earlier;
         earlier = ledger_at(earlier->header.previous)) {
        if (earlier->pid == pid && earlier->parent == parent && !earlier->finished) {
            this_process = earlier;
            return;
        }
    }
    this_process = ledger_new(sizeof *this_process);
    this_process->pid = pid;
    this_process->parent = parent;
    ledger_publish(RECORD_PROCESS, this_process);
}

bool tally_was_checked(const tally_record *tally) {
    if (tally->checked || tally->open_while_warming <= 0)
        return tally->checked;
    const process_record *process = ledger_at(tally->header.process);
    return !process->finished && monotonic_nanoseconds() >= tally->warm_until;
}

uint64_t tally_entries(const tally_record *tally) {
    uint64_t entries = tally->entries;
    const process_record *process = tally->lane_place ? ledger_at(tally->header.process) : NULL;
    ledger_offset newest = process ? process->newest_lane : 0;
    reach(ledger->used);
    for (const lane_record *lane = ledger_at(newest); lane; lane = ledger_at(lane->previous))
        entries += lane->entries[tally->lane_place];
    return entries;
}
