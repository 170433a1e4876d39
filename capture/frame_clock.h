/* The times of the frames that wait in the stream's queue. The stream's lock guards it. */
#pragma once

#include "format/codec/encode.h"

typedef struct {
    uint64_t start_ns, last_tick;
    VkBool32 has_presented; /* until then, submits are timed, since the program may never present */
    uint32_t frame_count;   /* with those that have been written */
    TT_ARRAY(uint32_t) intervals;
} tt_frame_clock;

/* For each call that joins the queue. False if memory ran out. */
bool tt_time_call(tt_frame_clock *clock, tt_command_id command);

/* Returns the clock as it is, and leaves it with no intervals. The caller frees `intervals.items`. */
tt_frame_clock tt_take_intervals(tt_frame_clock *clock);

/* How much of the index the times and the marks have taken. */
typedef struct {
    size_t size;
    uint32_t mark_count;
} tt_noted_times;

/* The notes that go before the frames of `taken`: any marks that the user has left by now, and the frames' times. */
void tt_encode_frame_notes(tt_encoder *out, const tt_frame_clock *taken, uint64_t mark_count, tt_noted_times *noted);
