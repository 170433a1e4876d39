/* One run of `capture`. The layer writes a file for each Vulkan process under a passing name, and they get their own
 * names when the program has ended. */
#pragma once

#include "format/util/frame_list.h"
#include "tools/cli/options.h"
#include "tools/lab/android.h"
#include "tools/os/interruption.h"
#include "tools/os/output.h"

typedef struct {
    const char *output, *track, *reference;
    tt_frame_range frames; /* all zeros for all */
    tt_phone_capture phone;
    bool keeps_unpacked;
    tt_strings for_devices;
    tt_lab lab;
    tt_path folder; /* absolute, since the program may change its own */
    tt_path stem;   /* of the output's name */
    tt_path prefix; /* of the names that the layer writes under */
    tt_path targets;
    sigset_t held, original_mask;
} tt_capture_job;

/* signals.c: they end the program and not this process, so that the trace still gets its name. */

void tt_hold_signals(tt_capture_job *job);

/* Waits that long for one, and sets `tt_interruption`. */
bool tt_take_interruption(const tt_capture_job *job, uint64_t nanoseconds);

/* Passes them on until the child has ended, and sets `tt_interruption`. Returns its status as a shell gives it. */
int tt_relay_signals(const tt_capture_job *job, pid_t child);

/* program.c */

/* Returns the program's status. After an interruption, what the program has started is ended too. */
int tt_run_under_layer(const tt_capture_job *job, char **program, tt_error *error);

/* recordings.c */

/* Names, trims and packs what was recorded, even after an error. Returns the status of a failure that it has told. */
int tt_keep_recordings(const tt_capture_job *job, const char *program, tt_error *error);
