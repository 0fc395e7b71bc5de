#include "common/run/run.h"

#include "common/base/match.h"
#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/service.h"
#include "support/numbers.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <unistd.h>

/* The numbers in RUN_VARIABLE. The holder is a process that keeps the ledger's file open. */
enum { HOLDER, FILE_NUMBER, TOKEN, RUN, SERVICE_NAME, SERVICE_USER, KNOCK, PROOF, CHECKS, PARTS };

static uint64_t parts[PARTS];

int run_ledger_file(void) {
    return (int)parts[FILE_NUMBER];
}

static uint64_t options_hash(void) {
    static const option_id judged[] = {OPTION_HOT_FUNCTIONS,    OPTION_HOT_THREADS,
                                       OPTION_HOT_CALLBACKS,    OPTION_CYCLE,
                                       OPTION_FORBID_FUNCTIONS, OPTION_JSON,
                                       OPTION_FOLDED,           OPTION_WRITE_SUPPRESSIONS};
    uint64_t hash = hash_word(options.hot_realtime, options.survey);
    for (size_t index = 0; index < COUNT_OF(judged); index++)
        hash = hash_string(hash, options.given[judged[index]] ? options.given[judged[index]] : "");
    return hash;
}

static void start(pid_t judge, bool launched) {
    run_record *run = ledger_new(sizeof *run + check_count());
    run->options_hash = options_hash();
    run->check_count = (uint32_t)check_count();
    run->judge = judge;
    if (!ledger_head()->began)
        ledger_head()->began = monotonic_nanoseconds();
    run->launched = launched;
    ledger_choose_run(run);
    ledger_publish(RECORD_RUN, run);
}

void run_start_private(bool is_judge) {
    service = (service_address){0};
    start(is_judge ? getpid() : 0, false);
}

void run_start_afresh(void) {
    ledger_discard();
    service = (service_address){0};
    start(getpid(), true);
}

static void describe(text *variable) {
    parts[RUN] = ledger_offset_of(ledger_run());
    parts[CHECKS] = options_hash();
    for (size_t index = 0; index < PARTS; index++)
        text_printf(variable, "%s%" PRIu64, index ? ":" : "", parts[index]);
}

static void note_service(void) {
    service = (service_address){parts[SERVICE_NAME], parts[TOKEN], parts[KNOCK], parts[PROOF],
                                (uid_t)parts[SERVICE_USER]};
}

static uint64_t random_number(void) {
    uint64_t number = 0;
    if (getrandom(&number, sizeof number, GRND_NONBLOCK) != sizeof number)
        number = hash_word(hash_word(monotonic_nanoseconds(), (uintptr_t)&number), parts[HOLDER]);
    return number | 1;
}

bool run_create(bool launched, text *variable) {
    int created = memfd_create("alloc-shim-ledger", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (created < 0)
        return false;
    if (parts[HOLDER] == (uint64_t)getpid() && launched) /* from an earlier run */
        close(run_ledger_file());
    int file = file_duplicate_high(created, false);
    close(created);
    if (file < 0 || !ledger_map_new(file))
        return false;
    parts[HOLDER] = (uint64_t)getpid();
    parts[FILE_NUMBER] = (uint64_t)file;
    parts[TOKEN] = ledger_head()->token = random_number();
    parts[SERVICE_NAME] = random_number();
    parts[KNOCK] = random_number();
    parts[PROOF] = random_number();
    parts[SERVICE_USER] = geteuid();
    note_service();
    start(getpid(), launched);
    describe(variable);
    return true;
}

static bool map_and_close(int file) {
    bool mapped = file >= 0 && ledger_map_existing(file, parts[TOKEN]);
    if (file >= 0)
        close(file);
    return mapped;
}

static int open_from_holder(void) {
    char path[64];
    char target[64] = "";
    snprintf(path, sizeof path, "/proc/%d/fd/%d", (int)parts[HOLDER], run_ledger_file());
    return readlink(path, target, sizeof target - 1) > 0 && strstr(target, "alloc-shim-ledger")
               ? open(path, O_RDWR | O_CLOEXEC)
               : -1;
}

static bool is_ledger_and_close(int file) {
    bool is_ledger = file >= 0 && ledger_is_file(file);
    if (file >= 0)
        close(file);
    return is_ledger;
}

bool run_is_in_reach(void) {
    return (ledger_is_file(run_ledger_file()) && fcntl(run_ledger_file(), F_GETFD) == 0) ||
           is_ledger_and_close(open_from_holder()) || is_ledger_and_close(service_fetch_ledger());
}

bool run_attach(const char *value, text *variable) {
    for (size_t index = 0; index < PARTS; index++) {
        char *rest = NULL;
        parts[index] = strtoull(value, &rest, 10);
        value = rest + (*rest == ':');
    }
    note_service();
    /* A parent may have closed its files before exec, and changed its user too. */
    if (!ledger_map_existing(run_ledger_file(), parts[TOKEN]) &&
        !map_and_close(open_from_holder()) && !map_and_close(service_fetch_ledger()))
        return false;
    LEDGER_EACH (run_record, run, RECORD_RUN) {
        if (ledger_offset_of(run) == parts[RUN] && run->options_hash == options_hash())
            ledger_choose_run(run);
    }
    if (!ledger_run())
        start(getpid(), false);
    describe(variable);
    return true;
}

bool run_has_same_checks(const char *value) {
    const char *last = strrchr(value, ':');
    return last && strtoull(last + 1, NULL, 10) == options_hash();
}
