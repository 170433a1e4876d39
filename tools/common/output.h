/* Messages, and files that appear whole or not at all. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "format/notes.h"

/* One line on standard error. */
void tt_tell(const char *format, ...) TT_PRINTF(1);
void tt_tell_notes(const tt_notes *notes);

/* Tells the error, if there is one or standard output has failed, and returns the exit status. */
int tt_conclude(int status, tt_error *error);

typedef struct {
    char text[PATH_MAX];
} tt_path;

/* A path that is too long comes out as one that no file can have. */
tt_path tt_format_path(const char *format, ...) TT_PRINTF(1);

/* Text from a trace or a device, made safe for a terminal. */
tt_path tt_printable(const char *text);

/* With all the folders above it. */
bool tt_make_folder(const char *path, tt_error *error);

/* Keeps other runs out of it until this process ends. */
bool tt_lock_folder(const char *path, tt_error *error);

typedef struct {
    FILE *file;
    const char *path;
    tt_path target;    /* where it goes once it is whole, or "" for a stream */
    tt_path temporary; /* its name until then, or "" while it has none */
} tt_output;

/* "-" is standard output. An old file stays as it is until the commit. */
bool tt_output_open(tt_output *output, const char *path, tt_error *error);

/* Puts the file in place, unless there is an error by now. Either way the output is closed. */
bool tt_output_close(tt_output *output, tt_error *error);

bool tt_write_file(const char *path, const void *data, size_t size, tt_error *error);

/* Fails now if the output could not be opened later. `path` may be NULL. */
bool tt_check_writable(const char *path, tt_error *error);

/* "12.3 MB", for people. */
typedef struct {
    char text[32];
} tt_size_text;

tt_size_text tt_format_size(uint64_t bytes);
