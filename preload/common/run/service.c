#include "common/run/service.h"

#include "common/run/ledger_memory.h"
#include "common/run/wire.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum { PROOF_SECONDS = 10, MOST_ATTEMPTS = 20 };

service_address service;
static bool is_impostor;

/* In a user namespace, all users that it does not map look the same. */
bool service_peer_is_own(int connection) {
    enum { UNMAPPED_USER = 65534 };
    struct ucred peer;
    socklen_t size = sizeof peer;
    return getsockopt(connection, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           peer.uid == service.user && peer.uid == geteuid() && peer.uid != UNMAPPED_USER;
}

static int open_socket(bool listening) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int length = snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "alloc-shim-%" PRIx64,
                          service.name);
    socklen_t size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + (size_t)length);
    int file = service.name ? socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0) : -1;
    if (file < 0)
        return -1;
    /* A listener that accepts nobody would keep `connect` waiting. */
    setsockopt(file, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){.tv_sec = PROOF_SECONDS},
               sizeof(struct timeval));
    int result = 0;
    do {
        result = (listening ? bind : connect)(file, (struct sockaddr *)&address, size);
    } while (result != 0 && errno == EINTR);
    if (result == 0 && (!listening || listen(file, SOMAXCONN) == 0))
        return file;
    close(file);
    return -1;
}

int service_listen(void) {
    return open_socket(true);
}

/* While strangers crowd it, the service may hang up on a caller that has yet to knock. */
static int connect_to_service(void) {
    for (int left = MOST_ATTEMPTS; left && !is_impostor; left--) {
        int connection = open_socket(false);
        uint64_t proof = 0;
        uint64_t began = monotonic_nanoseconds();
        if (connection < 0 || service_peer_is_own(connection))
            return connection;
        bool has_answered = wire_send_word(connection, service.knock) &&
                            wire_receive_word(connection, &proof, PROOF_SECONDS * 1000);
        if (has_answered && proof == service.proof)
            return connection;
        is_impostor =
            has_answered || monotonic_nanoseconds() - began >= PROOF_SECONDS * 1000000000UL;
        close(connection);
    }
    return -1;
}

static bool exchange(service_request request, const text *content, int *file, text *answer) {
    int connection = connect_to_service();
    if (connection < 0)
        return false;
    char room[256];
    text message = TEXT_IN(room);
    put_number(&message, request);
    if (content)
        text_append(&message, content->bytes, content->length);
    bool done = wire_send_word(connection, service.token) &&
                wire_send(connection, &message, *file) &&
                (request < SERVICE_LEDGER ||
                 wire_receive(connection, answer ? answer : &message,
                              request == SERVICE_LEDGER ? file : NULL, WIRE_ANSWER_MILLISECONDS));
    text_free(&message);
    close(connection);
    return done;
}

bool service_call(service_request request, const text *content, int file, text *answer) {
    return ledger_head()->service_settings && exchange(request, content, &file, answer);
}

int service_fetch_ledger(void) {
    int file = -1;
    exchange(SERVICE_LEDGER, NULL, &file, NULL);
    return file;
}
