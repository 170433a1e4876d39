/* When each frame of a trace was presented, and the marks that the user left while recording. Both are notes, so the
 * index has them, and each stands in the stream before the frames that it is about. */
#pragma once

#include "format/codec/encode.h"
#include "format/util/frame_list.h"

/* A finer clock would only store noise, which does not compress. */
#define TT_TICKS_IN_A_SECOND 100000u
#define TT_MOST_MARKS 10000u

typedef struct {
    uint32_t number; /* from 1, as `capture` told the user */
    uint32_t frame;
} tt_mark;

/* All zeros, with the first two set, is empty. */
typedef struct {
    uint32_t frame_count;
    bool submits_are_frames;
    TT_ARRAY(uint64_t) ticks; /* since the start, of frame 1 and on; none in a trace of format 1 */
    TT_ARRAY(tt_mark) marks;
} tt_recorded_times;

static inline bool tt_tells_times(tt_command_id command)
{
    return command == TT_ttFrameTimes || command == TT_ttMark;
}

/* Learns from a decoded call, and ignores any of which the above is false. False if memory ran out. */
bool tt_follow_times(tt_recorded_times *times, tt_command_id command, const void *arguments);

/* When the frame was presented, or NaN if that is not known. Frame 0 stands for the start of the trace. */
double tt_recorded_seconds(const tt_recorded_times *times, uint32_t frame);

/* The notes of a trace that has only these frames. Its clock starts at the present before them. */
void tt_encode_times(tt_encoder *out, const tt_recorded_times *times, tt_frame_range frames);

void tt_recorded_times_free(tt_recorded_times *times);
