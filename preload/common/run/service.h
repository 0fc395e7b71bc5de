/* The way to the run's service: one inspector for all of its processes.
 *
 * It listens on an abstract socket, which a process can reach whatever its root, user and open
 * files are. So can any other user, who may also take the name once the run has ended.
 *
 * Each request has a connection of its own, and begins with the run's token. A caller that cannot
 * tell by its user that the service is the run's first sends the knock, and must get the proof.
 * Whoever has taken the name learns only the knock, and by then nobody answers that. */
#pragma once

#include "common/base/fields.h"

#include <sys/types.h>

typedef enum service_request {
    /* These two have no answer. */
    SERVICE_HELLO, /* stay for as long as this process does; its standard error may come along */
    SERVICE_FILE,  /* a key, with the file that it stands for */

    SERVICE_LEDGER,  /* -> the ledger's file */
    SERVICE_INSPECT, /* a question of inspection.h -> its answer */
    SERVICE_FLUSH,   /* answers once every incident so far has been resolved */
    SERVICE_STOP     /* the same, and then it ends */
} service_request;

typedef struct service_address {
    uint64_t name, token; /* 0 if the run has no service */
    uint64_t knock, proof;
    uid_t user;
} service_address;

extern service_address service;

/* For the process that starts the service. Returns the socket, or -1. */
int service_listen(void);
/* `content` and `answer` may be null, and `file` -1. */
bool service_call(service_request request, const text *content, int file, text *answer);
/* Returns -1 on failure. */
int service_fetch_ledger(void);
/* Whether the other end is surely of the caller's own user. */
bool service_peer_is_own(int connection);
