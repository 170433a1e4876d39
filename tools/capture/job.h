/* One run of `capture`. The layer writes a file for each Vulkan process under a temporary name. The files get their
 * final names when the program has ended. */
#pragma once

#include "tools/capture/marks.h"
#include "tools/cli/options.h"
#include "tools/lab/android.h"
#include "tools/os/interruption.h"
#include "tools/os/output.h"

typedef struct {
    const char *output, *track, *reference, *frames;
    tt_phone_capture phone;
    bool keeps_unpacked;
    bool imports; /* the program is a replayer: what it prints is a message, and if it fails there is no trace */
    tt_strings for_devices;
    tt_lab lab;
    tt_path folder; /* absolute, since the program may change its working directory */
    tt_path stem;   /* of the output's name */
    tt_path prefix; /* of the names that the layer writes under */
    tt_path targets;
    tt_marks marks;
    int program_status;
    sigset_t held, original_mask;
} tt_capture_job;

#define TT_RECORDING_OPTIONS(job) \
    {"--output", "FILE", "The trace to write", .value = &(job)->output, .is_required = true, .alias = "-o"}, \
        {"--reference", "LIST", "Store what the program shows in these frames, for `replay --check`", \
         .value = &(job)->reference, .frame_list = &(tt_frame_list){0}}, \
        {"--frames", "A-B", "Keep only these frames, as `trim` does", .value = &(job)->frames, \
         .frames = TT_ONE_RANGE}, \
        ((tt_option){"--no-pack", NULL, "Do not compress the trace harder once the program has ended", \
                     .flag = &(job)->keeps_unpacked})

/* job.c */

/* Records the program, or the phone's game. Returns the exit status for `capture`. */
int tt_capture(tt_capture_job *job, char **program, tt_error *error);

/* signals.c: SIGINT, SIGTERM and SIGHUP end the recorded program but not this process, which still has to rename the
 * trace. Both functions that wait also take the marks. */

void tt_hold_signals(tt_capture_job *job);

/* Waits up to that long for one of these signals. If one comes, sets `tt_interruption` and returns true. */
bool tt_take_interruption(tt_capture_job *job, uint64_t nanoseconds);

/* Passes these signals on to the child until it has ended, and sets `tt_interruption`. Returns its status as a shell
 * gives it. */
int tt_relay_signals(tt_capture_job *job, pid_t child);

/* program.c */

/* Returns the program's status. After an interruption, what the program has started is ended too. */
int tt_run_under_layer(tt_capture_job *job, char **program, tt_error *error);

/* recordings.c */

/* Renames, trims and packs what was recorded, even after an error. If trimming fails, it prints why and returns that
 * status. */
int tt_keep_recordings(tt_capture_job *job, const char *program, tt_error *error);
