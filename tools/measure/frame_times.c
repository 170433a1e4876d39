#include "tools/measure/frame_times.h"

#include <math.h>

#include "format/util/clock.h"
#include "tools/json/json.h"

#define NOTED_SHARE 0.01

static double ms_since(uint64_t from_ns, uint64_t to_ns)
{
    return from_ns && to_ns > from_ns ? tt_ms(to_ns - from_ns) : 0;
}

/* In the game, the first frame of a range overlapped with the frame before. So it takes as long as the slower of the
 * CPU and the GPU, except that work after a wait for that earlier frame overlaps with nothing. */
static double first_frame_ms(const tt_frame_time *frame, double gpu_ms)
{
    double on_gpu = ms_since(frame->first_submit_ns, frame->done_ns);
    /* The GPU may have been idle between submissions. */
    if (frame->submit_count > 1 && gpu_ms < on_gpu)
        on_gpu = gpu_ms;
    return fmax(fmax(frame->wall_ms, on_gpu), ms_since(frame->wait_before_range_ns, frame->done_ns));
}

void tt_steady_frame_times(const tt_replay_result *result, uint32_t lead_in, double first_gpu_ms, double *steady_ms)
{
    const tt_frame_time *frames = result->frames.items;
    double steady_sum = 0, cpu_sum = 0;
    uint64_t done_ns = 0;
    for (size_t i = 0; i < result->frames.count; i++) {
        double ms = i && done_ns && frames[i].done_ns ? ms_since(done_ns, frames[i].done_ns)
                                                      : first_frame_ms(&frames[i], i ? NAN : first_gpu_ms);
        done_ns = frames[i].done_ns ? TT_MAX(done_ns, frames[i].done_ns) : 0;
        if (i >= lead_in) {
            steady_sum += steady_ms[i - lead_in] = ms;
            cpu_sum += frames[i].cpu_ms;
        }
    }
    /* The GPU was catching up on a heavy frame before the range, and the CPU is the limit. */
    for (size_t i = lead_in; steady_sum < cpu_sum && i < result->frames.count; i++)
        steady_ms[i - lead_in] = frames[i].cpu_ms;
}

void tt_add_waits_of(tt_added_waits *waits, const tt_frame_time *frame, double frame_ms)
{
    for (size_t cause = 0; cause < TT_ADDED_WAIT_COUNT; cause++)
        waits->ms[cause] += frame->added_wait_ms[cause];
    waits->frame_ms += frame_ms;
    waits->frame_count++;
}

json_t *tt_added_waits_json(const tt_added_waits *waits, tt_notes *notes)
{
    json_t *list = json_array();
    for (size_t cause = 0; cause < TT_ADDED_WAIT_COUNT; cause++) {
        double share = waits->ms[cause] / waits->frame_ms;
        if (waits->ms[cause] > 0)
            tt_json_add(list, "{ss so so}", "cause", tt_wait_names[cause], "ms",
                        tt_json_ms(waits->ms[cause] / (double)waits->frame_count), "share", tt_json_ms(share));
        if (notes && share >= NOTED_SHARE)
            tt_add_note(notes, "for %.0f%% of the frame, the replayer waited %s; the program itself may not have",
                        100 * share, tt_wait_descriptions[cause]);
    }
    return list;
}
