/* Fences and semaphores. The replayer knows which have a signal on the way, and lets nothing wait for any other:
 * such a signal came from a window system or another process, which are not there at replay. */
#pragma once

#include "format/model/semaphores.h"
#include "replay/replayer.h"

#define TT_POLL_INTERVAL_NS 20000u

/* Whether a timeline is waited for whose signal is yet to be submitted. `earlier` has the signals of the batches
 * before this one in the same call, by key, and gets this one's. */
bool tt_waits_for_later_signal(const tt_replayer *replayer, const tt_semaphore_lists *lists, tt_map *earlier);

/* Turns ids into handles, drops the waits that nothing will answer, and notes the signals. */
bool tt_prepare_semaphores(tt_replayer *replayer, tt_queue *queue, const tt_semaphore_lists *lists);

/* The handle of a fence that is about to be submitted. */
VkFence tt_prepare_fence(const tt_step *step, VkFence id);

/* Later waits on this fence return at once, until it is reset. It may be null. */
bool tt_take_fence_as_done(const tt_step *step, VkFence id);

/* Submits the held work that can run by now, or all of it. */
bool tt_release_held(tt_replayer *replayer, bool all);

/* Each takes ids, which it overwrites, and waits for those that have a signal on the way. */
bool tt_wait_for_fences(const tt_step *step, uint32_t count, VkFence *ids, bool all);
bool tt_wait_for_semaphores(const tt_step *step, VkSemaphoreWaitInfo *ids);

/* The device must be idle. */
void tt_destroy_retired_fences(tt_device *device);
