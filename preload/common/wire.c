#include "common/wire.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

static bool transfer(int socket, char *bytes, size_t length, short direction, int milliseconds) {
    while (length) {
        int ready = poll(&(struct pollfd){.fd = socket, .events = direction}, 1, milliseconds);
        ssize_t moved = ready <= 0            ? ready
                        : direction == POLLIN ? recv(socket, bytes, length, 0)
                                              : send(socket, bytes, length, MSG_NOSIGNAL);
        if (moved < 0 && errno == EINTR)
            continue;
        if (moved <= 0)
            return false;
        bytes += moved;
        length -= (size_t)moved;
    }
    return true;
}

bool wire_send(int socket, const text *message) {
    size_t length = message->length;
    return !message->failed && transfer(socket, (char *)&length, sizeof length, POLLOUT, -1) &&
           transfer(socket, message->bytes, length, POLLOUT, -1);
}

bool wire_receive(int socket, text *message, int milliseconds) {
    size_t length = 0;
    text_truncate(message, 0);
    if (transfer(socket, (char *)&length, sizeof length, POLLIN, milliseconds) &&
        text_extend(message, length) &&
        transfer(socket, message->bytes, length, POLLIN, milliseconds))
        return true;
    text_truncate(message, 0);
    return false;
}
