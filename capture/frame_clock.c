#include "capture/frame_clock.h"

#include "capture/platform.h"
#include "format/container/container.h"
#include "format/model/recorded_times.h"
#include "format/util/clock.h"

/* Leaves the rest of the index to the other notes. It lasts for over ten hours at 60 frames a second. */
#define MOST_BYTES (TT_NOTES_LIMIT / 2)

bool tt_time_call(tt_frame_clock *clock, tt_command_id command)
{
    if (command == TT_vkQueuePresentKHR && !clock->has_presented) {
        clock->has_presented = VK_TRUE;
        clock->last_tick = clock->intervals.count = clock->frame_count = 0;
    }
    if (clock->has_presented ? command != TT_vkQueuePresentKHR : !tt_command_is(command, TT_COMMAND_SUBMITS))
        return true;
    uint64_t tick = (tt_now_ns() - clock->start_ns) / (1000000000u / TT_TICKS_IN_A_SECOND);
    uint32_t interval = (uint32_t)TT_MIN(tick - clock->last_tick, UINT32_MAX);
    clock->last_tick = tick;
    if (!TT_APPEND(&clock->intervals, interval))
        return false;
    clock->frame_count++;
    return true;
}

tt_frame_clock tt_take_intervals(tt_frame_clock *clock)
{
    tt_frame_clock taken = *clock;
    clock->intervals = (__typeof__(clock->intervals)){0};
    return taken;
}

void tt_encode_frame_notes(tt_encoder *out, const tt_frame_clock *taken, uint64_t mark_count, tt_noted_times *noted)
{
    uint32_t count = (uint32_t)taken->intervals.count;
    /* A new mark was left at some time during these frames. The first is taken, since people press late. */
    while (noted->mark_count < TT_MIN(mark_count, TT_MOST_MARKS))
        TT_ENCODE(out, ttMark, ++noted->mark_count, taken->has_presented, taken->frame_count - count + 1);
    if (!count || noted->size >= MOST_BYTES)
        return;
    TT_ENCODE(out, ttFrameTimes, taken->has_presented, count, taken->intervals.items);
    noted->size += out->out.size;
    if (noted->size >= MOST_BYTES)
        tt_say("the trace's index is full, so the frames after %u are recorded without their times",
               taken->frame_count);
}
