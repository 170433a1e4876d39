/* Fences and semaphores. The replayer knows which have a signal on the way, and lets nothing wait for any other:
 * such a signal came from a window system or another process, which are not there at replay. */
#pragma once

#include "replay/replayer.h"

#define TT_POLL_INTERVAL_NS 20000u

/* A list of semaphores in a batch, in whichever form. Arrays run beside each other, `stride` bytes to an element. */
typedef struct {
    uint32_t *count;
    char *semaphores;
    size_t stride;
    uint64_t *values; /* the first form's, or NULL */
    uint32_t *value_count;
    VkPipelineStageFlags *stages; /* likewise */
} tt_semaphore_list;

typedef struct {
    tt_semaphore_list waits, signals;
} tt_semaphore_lists;

tt_semaphore_lists tt_lists_of_submit(VkSubmitInfo *batch);
tt_semaphore_lists tt_lists_of_submit2(VkSubmitInfo2 *batch);
tt_semaphore_lists tt_lists_of_sparse(VkBindSparseInfo *batch);

/* Whether a timeline is waited for whose signal is yet to be submitted. `earlier` has the signals of the batches
 * before this one in the same call, by key, and gets this one's. */
bool tt_waits_for_later_signal(const tt_replayer *replayer, const tt_semaphore_lists *lists, tt_map *earlier);

/* Turns ids into handles, drops the waits that nothing will answer, and notes the signals. */
bool tt_prepare_semaphores(tt_replayer *replayer, tt_queue *queue, const tt_semaphore_lists *lists);

/* The handle of a fence that is about to be submitted. */
VkFence tt_prepare_fence(const tt_step *step, VkFence id);

/* Waits for it end at once, until it is reset. It may be null. */
bool tt_take_fence_as_done(const tt_step *step, VkFence id);

/* Submits the held work that can run by now, or all of it. */
bool tt_release_held(tt_replayer *replayer, bool all);

/* Counts the time since then as waiting for the GPU. */
bool tt_waited(tt_replayer *replayer, uint64_t start_ns, VkResult result);
