/* A thread that notes when fences signal, one after another. It tells when the GPU finishes each frame, and adds
 * nothing to the GPU's work. One other thread uses it. */
#pragma once

#include "replay/replayer.h"

typedef struct tt_fence_watch tt_fence_watch;

tt_fence_watch *tt_fence_watch_start(const tt_device *device, const tt_replay_options *options, tt_error *error);

/* The fence must stay as it is until its time has been taken. */
bool tt_fence_watch_add(tt_fence_watch *watch, VkFence fence, uint32_t frame);

/* Waits until the thread has seen every fence. `watch` may be NULL. */
void tt_fence_watch_drain(tt_fence_watch *watch);

/* Takes the time of the oldest fence. 0 if the thread has not seen it yet. */
uint64_t tt_fence_watch_take(tt_fence_watch *watch);

/* Waits for the fences that are left. */
void tt_fence_watch_stop(tt_fence_watch *watch);
