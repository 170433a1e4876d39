/* Messages for the user. */
#pragma once

#include "format/util/notes.h"
#include "tools/os/paths.h"

/* One line on standard error. */
void tt_tell(const char *format, ...) TT_PRINTF(1);
void tt_tell_notes(const tt_notes *notes);

/* Prints the error, if there is one or if standard output could not be written. Returns the exit status. */
int tt_conclude(int status, tt_error *error);

/* Text from a trace or a device, made safe for a terminal. */
tt_path tt_printable(const char *text);

/* "12.3 MB", for people. */
typedef struct {
    char text[32];
} tt_size_text;

tt_size_text tt_format_size(uint64_t bytes);
