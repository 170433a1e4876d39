/* Whole messages over a stream socket. None of these raises SIGPIPE. */
#pragma once

#include "format/util/buffer.h"

/* It may be called from a signal handler. */
bool tt_send(int socket, const void *data, size_t size);

/* False if the stream ends first, or is silent for that long. */
bool tt_receive(int socket, void *data, size_t size, int patience_ms);

/* Appends all that comes until the stream ends. */
void tt_receive_rest(int socket, tt_buffer *bytes);
