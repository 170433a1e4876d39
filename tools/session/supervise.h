/* Runs a replay in a child process, so that a driver's crash or hang can be reported with its frame and call. */
#pragma once

#include "replay/replay.h"

#define TT_DEFAULT_TIMEOUT 120

typedef struct {
    tt_breadcrumb where;
    char activity[96];     /* for the progress line on a terminal */
    uint32_t frame_count;  /* for "frame N of M" in that line; 0 to show no frame */
    uint32_t frame_offset; /* the replayer's frame number less the trace's */
    _Atomic bool finished, validation_layer_crashed;
} tt_watch;

typedef int tt_supervised(void *context, tt_watch *watch, tt_error *error);

/* Returns the exit status of `work`, whose error the child has printed by then. `error` is set for a crash or a
 * hang. */
int tt_supervise(tt_supervised *work, void *context, double timeout_seconds, tt_error *error);

/* For a process that cannot fork, as Android's app: tt_supervise then runs the work in the calling thread, with this
 * watch, which the caller shows to its supervisor. */
void tt_leave_supervision_to_another(tt_watch *watch);

/* The error for a replay that has died of that signal, with the frame and the call. */
void tt_report_crash(const tt_watch *watch, int signal_number, tt_error *error);
