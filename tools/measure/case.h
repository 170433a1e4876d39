/* One transform and strategy of a benchmark: its prepared calls, its warm device, and what its loops measured. */
#pragma once

#include "tools/measure/statistics.h"
#include "tools/session/session.h"

typedef enum { TT_WALL, TT_CPU, TT_GPU, TT_COMPOSE, TT_MEASURE_COUNT } tt_measure;

typedef struct {
    tt_rotate_options turning;
    tt_rotation_report report;
    tt_buffer calls;
    tt_source *source;
    tt_replay_options options;
    tt_replay_result result;
    tt_replayer *replayer;
    uint32_t first_frame, frame_count;

    double load_ms, compile_ms;
    tt_samples runs[TT_MEASURE_COUNT];   /* each run's mean for a frame */
    tt_samples frames[TT_MEASURE_COUNT]; /* run after run */
    json_t *passes, *timeline, *pictures;
    double timed_pass_ms, timed_frame_ms; /* in the loops that time passes */
    bool is_repeatable;
} tt_case;

/* Turns and fits the trimmed range, keeps it in memory, and runs it once to warm up. Free it whatever the result. */
bool tt_case_prepare(tt_case *self, tt_session *session, const tt_buffer *range, tt_watch *watch, tt_error *error);

/* Each of these is one loop. */
bool tt_case_measure(tt_case *self, tt_error *error);
bool tt_case_time_passes(tt_case *self, tt_error *error);

/* The frames count as in the whole trace. A second call compares with the first. */
bool tt_case_take_pictures(tt_case *self, const tt_frame_list *frames, tt_error *error);

json_t *tt_case_json(tt_case *self, const tt_session *session);

void tt_case_free(tt_case *self);
