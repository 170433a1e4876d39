/* Requests to a server that needs a token. libcurl is loaded when it is first needed, so that the program also runs on
 * devices that lack it. */
#pragma once

#include "format/util/buffer.h"

typedef struct {
    const char *token;     /* it goes into a header, and nowhere else */
    const char *authority; /* a file of certificates to trust, or NULL for the system's */
} tt_http;

/* A POST of JSON if there is a `body`, and otherwise a GET. Certificates are verified, and no redirect is followed.
 * Returns the status, or 0 with an error if no reply came. */
long tt_http_request(const tt_http *http, const char *url, const char *body, tt_buffer *reply, tt_error *error);
