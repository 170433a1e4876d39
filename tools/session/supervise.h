/* Runs a replay in a process of its own, so that a driver's crash or hang can be told by frame and call. */
#pragma once

#include "replay/replay.h"

#define TT_DEFAULT_TIMEOUT 120
#define TT_TIMEOUT_OPTION(text) \
    { \
        "--timeout", "SECONDS", "Count a call that takes this long as a hang (default 120)", .value = (text) \
    }

typedef struct {
    tt_breadcrumb where;
    char activity[96];     /* for the progress line on a terminal */
    uint32_t frame_count;  /* to show the frame out of; 0 to show none */
    uint32_t frame_offset; /* the replayer's frame number less the trace's */
    _Atomic bool finished, validation_layer_crashed;
} tt_watch;

typedef int tt_supervised(void *context, tt_watch *watch, tt_error *error);

/* Returns the exit status of `work`, which has told its own error by then. */
int tt_supervise(tt_supervised *work, void *context, double timeout_seconds, tt_error *error);
