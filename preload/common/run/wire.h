/* Messages between the shim and the inspector: a length, then that many bytes. Each may carry one
 * open file. Both calls fail if the other side is silent for too long. */
#pragma once

#include "common/base/text.h"

enum { WIRE_IDLE_MILLISECONDS = 2000, WIRE_ANSWER_MILLISECONDS = 600000 };

/* `file` may be -1. */
bool wire_send(int socket, const text *message, int file);
/* Replaces the content of `message`. Sets `*file`, if that is not null, to the file or to -1. */
bool wire_receive(int socket, text *message, int *file, int milliseconds);
/* For what comes before a message. */
bool wire_send_word(int socket, uint64_t word);
bool wire_receive_word(int socket, uint64_t *word, int milliseconds);
