/* Fences and semaphores. The replayer tracks which have a signal submitted, and drops waits on any other: their
 * signal came from a window system or another process, which do not exist at replay. */
#pragma once

#include "format/model/semaphores.h"
#include "replay/replayer.h"

#define TT_POLL_INTERVAL_NS 20000u

/* signals.c */

/* The flags that replayer->signals has for a fence. */
enum {
    TT_FENCE_SUBMITTED = 1,            /* it is signalled, or will be */
    TT_FENCE_SIGNALLED_EXTERNALLY = 2, /* when it was recorded, by a window system or another process */
};

uint64_t tt_fence_state(const tt_replayer *replayer, VkFence id);
bool tt_set_fence_state(tt_replayer *replayer, VkFence id, uint64_t state);
bool tt_wait_for_fence_handles(tt_replayer *replayer, const tt_device *device, uint32_t count, const VkFence *fences,
                               bool all);

/* Replaces the id with the handle. */
bool tt_resolve_semaphore(tt_replayer *replayer, VkSemaphore *semaphore);

/* Whether the batch waits for a timeline value whose signal has not been submitted yet. `earlier` has the signals of
 * the call's earlier batches, by key, and this batch's are added to it. */
bool tt_waits_for_later_signal(const tt_replayer *replayer, const tt_semaphore_lists *lists, tt_map *earlier);

/* Turns ids into handles, drops the waits that have no signal submitted, and notes the signals. */
bool tt_prepare_semaphores(tt_replayer *replayer, tt_queue *queue, const tt_semaphore_lists *lists);

/* The handle of a fence that is about to be submitted. */
VkFence tt_prepare_fence(const tt_step *step, VkFence id);

/* Later waits on this fence return at once, until it is reset. It may be null. */
bool tt_take_fence_as_done(const tt_step *step, VkFence id);

/* submit.c */

/* Submits the held submissions whose signals have been submitted by now, or `all` of them. */
bool tt_release_held(tt_replayer *replayer, bool all);

/* fences.c and sync.c */

/* Each takes ids, which it overwrites with handles, and waits for those that have a signal submitted. */
bool tt_wait_for_fences(const tt_step *step, uint32_t count, VkFence *ids, bool all);
bool tt_wait_for_semaphores(const tt_step *step, VkSemaphoreWaitInfo *ids);

/* The device must be idle. */
void tt_destroy_retired_fences(tt_device *device);
