/* One transform and strategy of a benchmark, and what its loops measured. */
#pragma once

#include "tools/measure/clocks.h"
#include "tools/measure/frame_times.h"
#include "tools/measure/presents.h"
#include "tools/measure/yardstick.h"
#include "tools/session/session.h"

#define TT_DEFAULT_TIME_LIMIT 30 /* seconds, for all cases of a `bench` together */

/* What the cases of a benchmark share. */
typedef struct {
    tt_session *session;
    tt_watch *watch;
    const tt_presenting *presenting;
    tt_frame_range frames;
    uint32_t lead_in; /* how many frames before those run too, to fill the pipeline and warm the caches */
    tt_buffer calls;  /* of both, trimmed */
    tt_clock_files clock_files;
    tt_yardstick yardstick;
} tt_bench_range;

typedef enum { TT_WALL, TT_CPU, TT_GPU, TT_COMPOSE, TT_MEASURE_COUNT } tt_measure;

typedef struct tt_case tt_case;

struct tt_case {
    const tt_bench_range *range;
    tt_rotate_options turning;
    tt_rotation_report report;
    uint64_t calls_hash;
    tt_case *twin; /* an earlier case with the very same calls, which is measured for both; or NULL */

    /* Only while it is loaded. */
    tt_buffer calls;
    tt_source *source;
    tt_wait_plan wait_plan;
    tt_present_plan present_plan;
    tt_replay_options options;
    tt_replayer *replayer;

    tt_replay_result result; /* of the last loop */
    double load_ms, compile_ms;
    tt_cache_state cache_state;
    tt_samples runs[TT_MEASURE_COUNT];   /* each run's mean for a frame */
    tt_samples frames[TT_MEASURE_COUNT]; /* run after run */
    TT_ARRAY(tt_run_clocks) clocks;      /* for each run */
    uint64_t last_sample_ns;
    tt_added_waits added_waits;
    tt_present_meter present_meter;
    json_t *passes, *pictures;
    TT_ARRAY(tt_pass_time) timeline;
    double timed_pass_ms, timed_frame_ms; /* in the loops that time passes */
    bool pictures_differ;                 /* between loops */
};

/* Turns and fits the range, and keeps it in memory. Free the case whatever the result. */
bool tt_case_prepare(tt_case *self, tt_error *error);

/* Makes its device, and runs the calls once to warm up. It prepares them first, if need be. */
bool tt_case_load(tt_case *self, tt_error *error);

/* Frees all but the results. */
void tt_case_unload(tt_case *self);

/* One run: a loop with timestamps for the GPU's times, and one with nothing added for the rest. */
bool tt_case_measure(tt_case *self, tt_error *error);

/* Each of these is one loop, which is neither shown nor paced. */
bool tt_case_time_passes(tt_case *self, tt_error *error);

/* The frames count as in the whole trace. A second call compares with the first. */
bool tt_case_take_pictures(tt_case *self, const tt_frame_list *frames, tt_error *error);

static inline bool tt_case_has_gpu_times(const tt_case *self)
{
    return self->result.has_gpu_times && !self->result.lost_gpu_times;
}

void tt_case_free(tt_case *self);

/* case_json.c */

/* Adds the case's notes to the session's. */
json_t *tt_case_json(const tt_case *self);
