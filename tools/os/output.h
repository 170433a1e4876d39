/* Output files that appear complete or not at all. */
#pragma once

#include <stdio.h>

#include "format/stream/source.h"
#include "tools/cli/messages.h"

typedef struct {
    FILE *file;
    const char *path;
    tt_path destination; /* where it goes once it is whole, or "" for a stream */
    tt_path temporary;   /* its name until then, or "" while it has none */
} tt_output;

/* "-" is standard output. An existing file stays as it is until tt_output_close. */
bool tt_output_open(tt_output *output, const char *path, tt_error *error);

/* Puts the file in place, unless `error` is set by now. Either way the output is closed. */
bool tt_output_close(tt_output *output, tt_error *error);

bool tt_write_file(const char *path, const void *data, size_t size, tt_error *error);

/* Saves the calls as a trace. `source` stays the caller's, and may be NULL after a failure. */
bool tt_write_trace(const char *path, tt_source *source, tt_error *error);

/* Checks early that the output can be opened, so that no work is wasted. `path` may be NULL. */
bool tt_check_writable(const char *path, tt_error *error);
