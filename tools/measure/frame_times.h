/* From the times of one replay to what a user wants to know of it. */
#pragma once

#include <jansson.h>

#include "replay/replay.h"

/* The time that each frame takes while a game runs on, from a loop under TT_TIME_FRAMES. A loop starts and ends with
 * an idle GPU, and that must not count. So a frame's time runs from when the GPU had finished the frame before.
 *
 * The first `lead_in` frames only fill the pipeline, and `steady_ms` gets the rest. Without any, the first frame's time
 * is worked out from its parts; `first_gpu_ms` is its GPU time in another loop, or NaN. */
void tt_steady_frame_times(const tt_replay_result *result, uint32_t lead_in, double first_gpu_ms, double *steady_ms);

typedef struct {
    double ms[TT_ADDED_WAIT_COUNT];
    double frame_ms; /* of the same frames */
    size_t frame_count;
} tt_added_waits;

void tt_add_waits_of(tt_added_waits *waits, const tt_frame_time *frame, double frame_ms);

/* A `cause`, its `ms` in a frame and its `share` of that, for each kind that there was. Large ones get a note. */
json_t *tt_added_waits_json(const tt_added_waits *waits, tt_notes *notes);
