#include "inspector/serve.h"

#include "common/options/options.h"
#include "common/run/ledger_memory.h"
#include "common/run/output.h"
#include "common/run/run.h"
#include "common/run/service.h"
#include "common/run/window.h"
#include "common/run/wire.h"
#include "common/threads/thread_meter.h"
#include "elf/binary.h"
#include "inspector/callers.h"
#include "support/numbers.h"
#include "verdict/documents/documents.h"
#include "verdict/documents/summary.h"
#include "verdict/findings/resolve.h"
#include "verdict/survey/records.h"
#include "verdict/totals/soundness.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Hot threads wake nobody, so the service looks for their incidents at each tick. It lingers
 * because a process may end before the child that it spawned has said hello. */
enum { TICK_MILLISECONDS = 25, LINGER_TICKS = 10, READING_MILLISECONDS = 100 };

typedef struct client {
    int process;        /* a pidfd, or -1 if it has ended */
    int standard_error; /* held no longer than the process lives, for a pipe's reader is waiting */
    file_identity identity;
    pid_t pid;
} client;

typedef struct server {
    callers callers;
    bool launched, stopping, has_seen_start;
    ARRAY(client) clients;
    const incident_record *newest_seen;
    uint64_t next_reading;
} server;

static int standard_error_of(const server *self, const process_record *process) {
    EACH (each, self->clients) {
        if (each->standard_error >= 0 && each->identity.inode == process->standard_error.inode &&
            each->identity.device == process->standard_error.device)
            return each->standard_error;
    }
    return self->launched ? STDERR_FILENO : -1;
}

/* With nowhere to print it, an incident is left for its process to resolve at exit. */
static void resolve(const server *self, incident_record *what) {
    int file = standard_error_of(self, ledger_at(what->header.process));
    if (what->settings != resolver_settings() || (file < 0 && !output_has_log()) ||
        !incident_claim(what))
        return;
    text report = {0};
    incident_resolve(what, false, output_is_coloured_on(file), &report);
    output_write_for(what->facts.pid, file, &report);
    text_free(&report);
}

static void greet(server *self, int connection, int standard_error) {
    struct ucred peer = {0};
    socklen_t size = sizeof peer;
    getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size);
    client fresh = {(int)syscall(SYS_pidfd_open, peer.pid, 0), standard_error,
                    file_identify(standard_error), peer.pid};
    ARRAY_ADD(self->clients, fresh);
}

static void resolve_up_to(server *self, const incident_record *newest) {
    if (newest == self->newest_seen || !ledger_is_still_sound())
        return;
    record_list fresh = ledger_list_since(RECORD_INCIDENT, newest, self->newest_seen);
    self->newest_seen = newest;
    EACH (each, fresh) {
        resolve(self, *each);
    }
    ARRAY_FREE(fresh);
}

static void answer(server *self, int connection, fields request, int file) {
    service_request kind = (service_request)take_number(&request);
    if (kind == SERVICE_HELLO) {
        greet(self, connection, file);
        return;
    }
    if (kind == SERVICE_FILE) {
        binary_provide(take_string(&request), file);
        return;
    }
    text reply = {0};
    if (kind == SERVICE_FLUSH || kind == SERVICE_STOP)
        resolve_up_to(self, ledger_newest(RECORD_INCIDENT));
    self->stopping |= kind == SERVICE_STOP;
    text question = {.bytes = (char *)request.next, .length = (size_t)(request.end - request.next)};
    if (kind != SERVICE_INSPECT || inspect(&question, &reply))
        wire_send(connection, &reply, kind == SERVICE_LEDGER ? run_ledger_file() : -1);
    text_free(&reply);
}

static void take_request(void *self, int connection) {
    text message = {0};
    int file = -1;
    if (wire_receive(connection, &message, &file, WIRE_IDLE_MILLISECONDS))
        answer(self, connection, fields_of(&message), file);
    else if (file >= 0)
        close(file);
    text_free(&message);
}

static void wait_for_news(server *self) {
    polled_files files = {0};
    EACH (each, self->clients) {
        ARRAY_ADD(files, {each->process, POLLIN, 0});
    }
    callers_list_files(&self->callers, &files);
    struct pollfd *polled = files.items;
    poll(polled, files.count, TICK_MILLISECONDS);
    EACH (each, self->clients) {
        if (!files.failed && (polled++)->revents) {
            close(each->process);
            each->process = -1;
        }
    }
    ARRAY_FREE(files);
}

static bool is_for_each_process(option_id path) {
    return options.given[path] && strstr(options.given[path], "%p");
}

/* Without the launcher the first process writes these, unless it has crashed or been killed. */
static void save_documents_for(pid_t ended, text *complaints) {
    if (!options.keep_going || ended != ledger_run()->judge || !process_unfinished(ended))
        return;
    run_totals whole = totals_make(OF_RUN, OF_RUN);
    run_totals trouble = {0};
    if (whole.findings.count && !is_for_each_process(OPTION_FOLDED))
        document_save_folded(&whole, &trouble);
    if (whole.findings.count && !is_for_each_process(OPTION_JSON))
        document_save_json(&whole, &trouble);
    summary_print_problems(complaints, &trouble);
    totals_free(&trouble);
    totals_free(&whole);
}

static void take_leave(const server *self, const client *ended) {
    text table = {0};
    bool speaks = !self->launched && process_unfinished(ended->pid) && ledger_is_sound();
    if (speaks && (ended->standard_error >= 0 || output_has_log()))
        summary_print_after_death(&table, ended->pid);
    if (speaks)
        save_documents_for(ended->pid, &table);
    if (table.length)
        output_write_for(ended->pid, ended->standard_error, &table);
    text_free(&table);
    if (ended->standard_error >= 0)
        close(ended->standard_error);
}

/* Only among the first `count`, which had ended before the last look for incidents. */
static void forget_ended(server *self, size_t count) {
    client *clients = self->clients.items;
    size_t kept = 0;
    for (size_t index = 0; index < self->clients.count; index++)
        if (index >= count || clients[index].process >= 0)
            clients[kept++] = clients[index];
        else
            take_leave(self, &clients[index]);
    self->clients.count = kept;
}

/* A process may be killed at any time. With very many threads, this takes a tenth of the time. */
static void read_threads(server *self) {
    if (options.start && !self->has_seen_start && (self->has_seen_start = run_has_started()))
        run_note_start();
    uint64_t began = monotonic_nanoseconds();
    if (began < self->next_reading)
        return;
    meters_read_all();
    survey_read_threads();
    self->next_reading =
        began + larger(READING_MILLISECONDS * 1000000UL, 10 * (monotonic_nanoseconds() - began));
}

/* A signal for the program's group must not end the service before it has printed the findings. */
static void detach(void) {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, NULL);
    setsid();
    sched_setscheduler(0, SCHED_OTHER, &(struct sched_param){0});
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
}

void serve(int listener, bool launched) {
    detach();
    fcntl(listener, F_SETFL, O_NONBLOCK);
    server self = {.callers.listener = listener, .launched = launched};
    for (int alone = 0; !self.stopping && (launched || alone < LINGER_TICKS);) {
        wait_for_news(&self);
        size_t known = self.clients.count;
        /* An incident's files and its process's hello were sent before it was written. */
        const incident_record *newest = ledger_newest(RECORD_INCIDENT);
        const incident_record *seen = self.newest_seen;
        callers_admit(&self.callers, take_request, &self);
        if (self.newest_seen == seen) /* else a flush has gone further */
            resolve_up_to(&self, newest);
        forget_ended(&self, known);
        read_threads(&self);
        alone = self.clients.count ? 0 : alone + 1;
    }
    ledger_head()->service_settings = 0;
    _exit(0);
}
