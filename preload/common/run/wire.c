#include "common/run/wire.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>

enum { LONGEST_MESSAGE = 1 << 30, SEND_MILLISECONDS = 30000 };

static ssize_t move(int socket, struct iovec bytes, short direction, int *file) {
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof *file)] = {0};
    struct cmsghdr *rights = (struct cmsghdr *)control;
    struct msghdr message = {.msg_iov = &bytes, .msg_iovlen = 1};
    if (file && (direction == POLLIN || *file >= 0)) {
        message.msg_control = control;
        message.msg_controllen = CMSG_LEN(sizeof *file);
    }
    if (direction == POLLOUT) {
        *rights = (struct cmsghdr){CMSG_LEN(sizeof *file), SOL_SOCKET, SCM_RIGHTS};
        memcpy(CMSG_DATA(rights), file ? file : &socket, sizeof *file);
        return sendmsg(socket, &message, MSG_NOSIGNAL | MSG_DONTWAIT);
    }
    ssize_t moved = recvmsg(socket, &message, MSG_CMSG_CLOEXEC | MSG_DONTWAIT);
    if (file && moved > 0 && rights->cmsg_len == CMSG_LEN(sizeof *file) &&
        rights->cmsg_type == SCM_RIGHTS)
        memcpy(file, CMSG_DATA(rights), sizeof *file);
    return moved;
}

static bool transfer(int socket, struct iovec bytes, short direction, int *file, int milliseconds) {
    while (bytes.iov_len) {
        ssize_t moved = move(socket, bytes, direction, file);
        if (moved < 0 && (errno == EAGAIN || errno == EINTR) &&
            poll(&(struct pollfd){.fd = socket, .events = direction}, 1, milliseconds) != 0)
            continue;
        if (moved <= 0)
            return false;
        bytes = (struct iovec){(char *)bytes.iov_base + moved, bytes.iov_len - (size_t)moved};
        file = NULL;
    }
    return true;
}

bool wire_send(int socket, const text *message, int file) {
    size_t length = message->length;
    return !message->failed &&
           transfer(socket, (struct iovec){&length, sizeof length}, POLLOUT, &file,
                    SEND_MILLISECONDS) &&
           transfer(socket, (struct iovec){message->bytes, length}, POLLOUT, NULL,
                    SEND_MILLISECONDS);
}

bool wire_receive(int socket, text *message, int *file, int milliseconds) {
    size_t length = 0;
    text_truncate(message, 0);
    if (file)
        *file = -1;
    if (transfer(socket, (struct iovec){&length, sizeof length}, POLLIN, file, milliseconds) &&
        length <= LONGEST_MESSAGE && text_extend(message, length) &&
        transfer(socket, (struct iovec){message->bytes, length}, POLLIN, NULL, milliseconds))
        return true;
    text_truncate(message, 0);
    return false;
}

bool wire_send_word(int socket, uint64_t word) {
    return transfer(socket, (struct iovec){&word, sizeof word}, POLLOUT, NULL, SEND_MILLISECONDS);
}

bool wire_receive_word(int socket, uint64_t *word, int milliseconds) {
    return transfer(socket, (struct iovec){word, sizeof *word}, POLLIN, NULL, milliseconds);
}
