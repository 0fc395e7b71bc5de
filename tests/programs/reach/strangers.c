/* Another user of the same machine, who knows only what anyone can read: the name of a run's
 * socket. usage: strangers drip|crowd|squat NAME. Says "ready", and goes on until its input ends.
 */
#include "test_program.h"

#include <poll.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

enum { CROWD = 600, MOST_ROUNDS = 3000, ROUND_MILLISECONDS = 20 };

static struct sockaddr_un address = {.sun_family = AF_UNIX};
static socklen_t address_size;

static bool goes_on(void) {
    static int rounds;
    if (!rounds++)
        CHECK(puts("ready") >= 0 && !fflush(stdout));
    return rounds < MOST_ROUNDS &&
           !poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, ROUND_MILLISECONDS);
}

static int call(void) {
    int connection = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    (void)!connect(connection, (struct sockaddr *)&address, address_size);
    return connection;
}

/* A long message, a byte at a time; and again if the other side hangs up. */
static void drip(void) {
    for (int connection = -1; goes_on();)
        if (send(connection, "", 1, MSG_NOSIGNAL) < 0) {
            close(connection);
            send(connection = call(), &(size_t){1 << 20}, sizeof(size_t), MSG_NOSIGNAL);
        }
}

static void crowd(void) {
    int connections[CROWD];
    for (size_t index = 0; index < CROWD; index++)
        connections[index] = call();
    for (size_t index = 0; goes_on(); index = (index + 1) % CROWD) {
        close(connections[index]);
        connections[index] = call();
    }
}

/* Prints what it is sent, as words and as text, and echoes it. */
static void listen_to(int connection) {
    uint64_t words[64] = {0};
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
    struct msghdr message = {.msg_iov = &(struct iovec){words, sizeof words - 1},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    for (ssize_t got = 0; (got = recvmsg(connection, &message, 0)) > 0;
         message.msg_controllen = sizeof control) {
        printf("got %lu %s %s%s\n", words[0], (char *)words, (char *)&words[1],
               message.msg_controllen ? " and a descriptor" : "");
        send(connection, words, (size_t)got, MSG_NOSIGNAL);
    }
    close(connection);
}

static void squat(void) {
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    CHECK(!bind(listener, (struct sockaddr *)&address, address_size) && !listen(listener, 9));
    while (goes_on())
        for (int connection = 0; (connection = accept(listener, NULL, NULL)) >= 0;)
            listen_to(connection);
}

int main(int count, char **arguments) {
    CHECK(count == 3);
    address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 +
                               (size_t)snprintf(address.sun_path + 1, sizeof address.sun_path - 1,
                                                "%s", arguments[2]));
    has_argument(arguments, "drip") ? drip() : has_argument(arguments, "crowd") ? crowd() : squat();
    return 0;
}
