#include "inspector/callers.h"

#include "common/run/service.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

/* One round takes at least all that were in the backlog as it began, and then ends. */
enum { MOST_IN_ROUND = SOMAXCONN + 1, MOST_STRANGERS = 128 };

typedef struct caller {
    int connection; /* -1 once it is closed */
    bool is_stranger;
} caller;

void callers_list_files(const callers *self, polled_files *files) {
    ARRAY_ADD(*files, {self->listener, POLLIN, 0});
    EACH (each, self->waiting) {
        ARRAY_ADD(*files, {each->connection, POLLIN, 0});
    }
}

static void hang_up(caller *who) {
    close(who->connection);
    who->connection = -1;
}

/* A word is sent in one piece, so a part of one is as wrong as any other. */
static void listen_to(caller *who, void (*answer)(void *context, int connection), void *context) {
    uint64_t word = 0;
    ssize_t got = recv(who->connection, &word, sizeof word, MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got == sizeof word && word == service.knock &&
        send(who->connection, &service.proof, sizeof word, MSG_DONTWAIT | MSG_NOSIGNAL) ==
            sizeof word) {
        who->is_stranger = false;
        return;
    }
    if (got == sizeof word && word == service.token)
        answer(context, who->connection);
    hang_up(who);
}

/* Also hangs up on all but the newest strangers. */
static void forget_closed(callers *self) {
    size_t strangers = 0;
    EACH (each, self->waiting) {
        strangers += each->connection >= 0 && each->is_stranger;
    }
    caller *kept = self->waiting.items;
    EACH (each, self->waiting) {
        if (each->connection >= 0 && each->is_stranger && strangers-- > MOST_STRANGERS)
            hang_up(each);
        if (each->connection >= 0)
            *kept++ = *each;
    }
    self->waiting.count = (size_t)(kept - self->waiting.items);
}

void callers_admit(callers *self, void (*answer)(void *context, int connection), void *context) {
    EACH (each, self->waiting) {
        listen_to(each, answer, context);
    }
    forget_closed(self);
    for (size_t left = MOST_IN_ROUND; left; left--) {
        caller fresh = {accept4(self->listener, NULL, NULL, SOCK_CLOEXEC), false};
        if (fresh.connection < 0)
            return;
        fresh.is_stranger = !service_peer_is_own(fresh.connection);
        listen_to(&fresh, answer, context);
        if (fresh.connection >= 0) {
            ARRAY_ADD(self->waiting, fresh);
            forget_closed(self);
        }
    }
}
