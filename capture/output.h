/* The file that a process records to. */
#pragma once

#include <limits.h>
#include <stdbool.h>

typedef struct {
    int descriptor; /* the caller's to close, or -1 */
    char path[PATH_MAX];
} tt_output;

/* Makes the file that the settings ask for, and says so, or says why not. It never writes over one: that may be an
 * earlier recording, or another process's. */
bool tt_open_output(tt_output *output);
