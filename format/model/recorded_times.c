#include "format/model/recorded_times.h"

#include <math.h>
#include <stdlib.h>

#define FRAMES_IN_A_NOTE 4096

static uint64_t ticks_of(const tt_recorded_times *times, size_t frame)
{
    return frame ? times->ticks.items[frame - 1] : 0;
}

/* Until its first present, the layer has to take a program for one whose submits are frames. */
static bool counts_frames(const tt_recorded_times *times, VkBool32 of_presents)
{
    return !of_presents == times->submits_are_frames;
}

bool tt_follow_times(tt_recorded_times *times, tt_command_id command, const void *arguments)
{
    const tt_ttFrameTimes *next = arguments;
    const tt_ttMark *mark = arguments;
    if (command == TT_ttMark && times->frame_count && times->marks.count < TT_MOST_MARKS) {
        uint32_t frame = counts_frames(times, mark->ofPresents) ? TT_MAX(mark->frame, 1u) : 1;
        return TT_APPEND(&times->marks, (tt_mark){mark->number, TT_MIN(frame, times->frame_count)});
    }
    if (command != TT_ttFrameTimes || !counts_frames(times, next->ofPresents))
        return true;
    for (uint32_t i = 0; i < next->frameCount && times->ticks.count < times->frame_count; i++)
        if (!TT_APPEND(&times->ticks, ticks_of(times, times->ticks.count) + next->pIntervals[i]))
            return false;
    return true;
}

double tt_recorded_seconds(const tt_recorded_times *times, uint32_t frame)
{
    return TT_MAX(frame, 1u) <= times->ticks.count ? (double)ticks_of(times, frame) / TT_TICKS_IN_A_SECOND : NAN;
}

void tt_encode_times(tt_encoder *out, const tt_recorded_times *times, tt_frame_range frames)
{
    VkBool32 of_presents = !times->submits_are_frames;
    TT_FOR_EACH (mark, &times->marks)
        if (mark->frame >= frames.first && mark->frame <= frames.last)
            TT_ENCODE(out, ttMark, mark->number, of_presents, mark->frame - frames.first + 1);
    uint32_t intervals[FRAMES_IN_A_NOTE], count = 0;
    for (size_t frame = frames.first, last = TT_MIN(frames.last, times->ticks.count); frame <= last; frame++) {
        intervals[count++] = (uint32_t)(ticks_of(times, frame) - ticks_of(times, frame - 1));
        if (count == FRAMES_IN_A_NOTE || frame == last) {
            TT_ENCODE(out, ttFrameTimes, of_presents, count, intervals);
            count = 0;
        }
    }
}

void tt_recorded_times_free(tt_recorded_times *times)
{
    free(times->ticks.items);
    free(times->marks.items);
    *times = (tt_recorded_times){0};
}
