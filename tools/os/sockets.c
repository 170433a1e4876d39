#include "tools/os/sockets.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

bool tt_send(int socket, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t sent = send(socket, (const char *)data + done, size - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR)
            return false;
        done += (size_t)TT_MAX(sent, 0);
    }
    return true;
}

/* 0 at the end of the stream, after an error, and after that long a silence. */
static size_t receive_some(int socket, void *data, size_t size, int patience_ms)
{
    for (;;) {
        int ready = poll(&(struct pollfd){socket, POLLIN, 0}, 1, patience_ms);
        ssize_t got = ready > 0 ? recv(socket, data, size, 0) : ready;
        if (got >= 0 || errno != EINTR)
            return (size_t)TT_MAX(got, 0);
    }
}

bool tt_receive(int socket, void *data, size_t size, int patience_ms)
{
    size_t done = 0;
    for (size_t got = 1; done < size && got; done += got)
        got = receive_some(socket, (char *)data + done, size - done, patience_ms);
    return done == size;
}

void tt_receive_rest(int socket, tt_buffer *bytes)
{
    char part[4096];
    for (size_t got; (got = receive_some(socket, part, sizeof part, -1)) && tt_buffer_append(bytes, part, got);)
        continue;
}
