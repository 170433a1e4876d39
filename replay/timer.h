/* When the GPU finishes each frame, and how long it works on it. Each submission lies between two timestamps, and a
 * frame's time is how long any of its submissions ran. Work is gathered in periods, each closed by fences of the
 * timer's own, so reading results never blocks. A frame is one period, unless it is very long. */
#pragma once

#include "replay/replayer.h"

tt_timer *tt_timer_new(tt_replayer *replayer, tt_device *device);

/* The device must be idle. */
void tt_timer_free(tt_timer *timer);

/* The command buffers to run first and last in a submission. False with no error if it is to have none. */
bool tt_timer_stamps(tt_timer *timer, tt_queue *queue, VkCommandBuffer stamps[2]);

/* Stands for a present: submits the batch with a fence. Its waits hold back every stage. */
bool tt_timer_present(tt_timer *timer, tt_queue *queue, VkSubmitInfo batch);

/* Waits for the present of that frame, if it is in flight. */
bool tt_timer_wait(tt_timer *timer, uint32_t frame);

/* Only the first call for a frame counts. */
bool tt_timer_end_frame(tt_timer *timer, uint32_t frame);

/* Whether the work of that frame is known to be complete. It does not wait. */
bool tt_timer_is_complete(tt_timer *timer, uint32_t frame);

/* Whether all submitted work completes within the time. */
bool tt_timer_is_idle(tt_timer *timer, uint64_t patience_ns);

/* Waits until the device is idle, and adds all times to their frames. */
bool tt_timer_settle(tt_timer *timer);

/* Reads timestamps whose work is complete. If the driver has no results, it notes that, and returns false with no
 * error. */
bool tt_read_timestamps(tt_timer *timer, VkQueryPool pool, uint32_t first, uint32_t count, uint64_t *ticks);

/* From one timestamp to another, which may be earlier. The counter wraps at its valid bits. */
double tt_ticks_to_ms(const tt_gpu *gpu, uint32_t family, uint64_t from, uint64_t to);

/* Whether the family can reset and write timestamps. */
bool tt_family_has_timestamps(const tt_gpu *gpu, uint32_t family);
