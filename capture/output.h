/* The files that the layer writes. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "format/container/writer.h"

typedef struct {
    int descriptor;
    int status_descriptor; /* -1 unless the settings ask for a status file */
    int marks_descriptor;  /* see tt_open_marks */
    char path[PATH_MAX];
} tt_layer_output;

#define TT_NO_OUTPUT .descriptor = -1, .status_descriptor = -1, .marks_descriptor = -1

/* Makes the trace that the settings ask for, and says so, or says why not. It never writes over one: that may be an
 * earlier recording, or another process's. */
bool tt_open_output(tt_layer_output *output);

/* Replaces the text of the status file. `stop_reason` is "" while recording goes on. */
void tt_write_status(const tt_layer_output *output, tt_writer_progress progress, const char *stop_reason);

void tt_close_output(tt_layer_output *output);
