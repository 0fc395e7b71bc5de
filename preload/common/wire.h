/* Messages between the shim and the inspector: a length, then that many bytes. */
#pragma once

#include "common/text.h"

enum { WIRE_IDLE_MILLISECONDS = 2000, WIRE_ANSWER_MILLISECONDS = 120000 };

bool wire_send(int socket, const text *message);
/* Replaces the content of `message`. Fails if the other side is silent for too long. */
bool wire_receive(int socket, text *message, int milliseconds);
