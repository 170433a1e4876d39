/* GPU time. Each submission lies between two timestamps, and a frame's time is how long any of its submissions ran.
 * Work is gathered in periods, each closed by a fence of the timer's own, so reading results never blocks. */
#pragma once

#include "replay/replayer.h"

tt_timer *tt_timer_new(tt_replayer *replayer, tt_device *device);

/* The device must be idle. */
void tt_timer_free(tt_timer *timer);

/* The command buffers to run first and last in a submission. False with no error if the queue has no timestamps. */
bool tt_timer_stamps(tt_timer *timer, const tt_queue *queue, VkCommandBuffer stamps[2]);

/* Makes this period's fence on the queue wait for the semaphores. Returns the period's number, or 0 on failure. */
uint64_t tt_timer_fence(tt_timer *timer, const tt_queue *queue, uint32_t wait_count, const VkSemaphore *waits);

/* Waits for what tt_timer_fence submitted. */
bool tt_timer_wait(tt_timer *timer, uint64_t period);

bool tt_timer_end_period(tt_timer *timer);

/* Adds the times of the periods that are complete to their frames. */
bool tt_timer_collect(tt_timer *timer);

/* Whether all timed work completes within the time. */
bool tt_timer_is_idle(tt_timer *timer, uint64_t patience_ns);

/* From one timestamp to another, which may be earlier. The counter wraps at its valid bits. */
double tt_ticks_to_ms(const tt_gpu *gpu, uint32_t family, uint64_t from, uint64_t to);

/* Whether the family can reset and write timestamps. */
bool tt_family_has_timestamps(const tt_gpu *gpu, uint32_t family);
