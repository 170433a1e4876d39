/* Tracks which semaphores and fences have a signal operation submitted. */
#include "format/codec/chain.h"
#include "replay/sync.h"

/* replayer->signals has an entry for each binary semaphore with a signal submitted, and for each timeline semaphore the
 * highest value submitted, plus 1. Only timeline semaphores have an entry in replayer->state. */

static bool is_timeline(const tt_replayer *replayer, uint64_t key)
{
    return tt_map_get(&replayer->state, key) != 0;
}

bool tt_waits_for_later_signal(const tt_replayer *replayer, const tt_semaphore_lists *lists, tt_map *earlier)
{
    for (uint32_t i = 0; i < *lists->waits.count; i++) {
        uint64_t key = TT_KEY(VkSemaphore, *tt_semaphore_at(&lists->waits, i)), value = tt_value_at(&lists->waits, i);
        if (is_timeline(replayer, key) && !tt_will_reach(&replayer->signals, key, value) &&
            !tt_will_reach(earlier, key, value))
            return true;
    }
    for (uint32_t i = 0; i < *lists->signals.count; i++)
        tt_note_signal(earlier, TT_KEY(VkSemaphore, *tt_semaphore_at(&lists->signals, i)),
                       tt_value_at(&lists->signals, i));
    return false;
}

bool tt_resolve_semaphore(tt_replayer *replayer, VkSemaphore *semaphore)
{
    uint64_t key = TT_KEY(VkSemaphore, *semaphore);
    *semaphore = TT_LIVE(replayer, VkSemaphore, *semaphore);
    return *semaphore || tt_fail_missing(replayer->error, key);
}

/* Another process waited for the last signal. A binary semaphore has to be unsignalled before it is signalled again
 * (VUID-vkQueueSubmit-pSignalSemaphores-00067). */
static bool consume(tt_replayer *replayer, const tt_queue *queue, VkSemaphore semaphore)
{
    VkSubmitInfo batch = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .waitSemaphoreCount = 1,
                          .pWaitSemaphores = &semaphore,
                          .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}};
    return tt_check_result(replayer, queue->state.device->vk.vkQueueSubmit(queue->handle, 1, &batch, VK_NULL_HANDLE));
}

bool tt_prepare_semaphores(tt_replayer *replayer, tt_queue *queue, const tt_semaphore_lists *lists)
{
    for (uint32_t i = *lists->waits.count; i-- > 0;) {
        VkSemaphore *semaphore = tt_semaphore_at(&lists->waits, i);
        uint64_t key = TT_KEY(VkSemaphore, *semaphore);
        if (!tt_resolve_semaphore(replayer, semaphore))
            return false;
        bool has_signal = is_timeline(replayer, key)
                              ? tt_will_reach(&replayer->signals, key, tt_value_at(&lists->waits, i))
                              : tt_map_remove(&replayer->signals, key) != 0;
        if (!has_signal)
            tt_remove_semaphore(&lists->waits, i);
    }
    for (uint32_t i = 0; i < *lists->signals.count; i++) {
        VkSemaphore *semaphore = tt_semaphore_at(&lists->signals, i);
        uint64_t key = TT_KEY(VkSemaphore, *semaphore);
        bool timeline = is_timeline(replayer, key);
        if (!tt_resolve_semaphore(replayer, semaphore) ||
            (!timeline && tt_map_get(&replayer->signals, key) && !consume(replayer, queue, *semaphore)) ||
            !tt_require_memory(replayer->error,
                               tt_note_signal(&replayer->signals, key, timeline ? tt_value_at(&lists->signals, i) : 0)))
            return false;
    }
    return true;
}

bool tt_on_create_semaphore(const tt_step *step)
{
    tt_vkCreateSemaphore *a = tt_live(step);
    uint64_t key = a ? TT_KEY(VkSemaphore, *a->pSemaphore) : 0;
    if (!a || !tt_make_call(step, a))
        return false;
    const TT_CHAINED(VkSemaphoreTypeCreateInfo, type, a->pCreateInfo);
    return !type || type->semaphoreType != VK_SEMAPHORE_TYPE_TIMELINE ||
           (tt_new_state(step, key, sizeof(tt_object_state), NULL) &&
            tt_require_memory(step->replayer->error,
                              tt_note_signal(&step->replayer->signals, key, type->initialValue)));
}

uint64_t tt_fence_state(const tt_replayer *replayer, VkFence id)
{
    return tt_map_get(&replayer->signals, TT_KEY(VkFence, id));
}

bool tt_set_fence_state(tt_replayer *replayer, VkFence id, uint64_t state)
{
    return tt_map_put(replayer->error, &replayer->signals, TT_KEY(VkFence, id), state);
}

bool tt_wait_for_fence_handles(tt_replayer *replayer, const tt_device *device, uint32_t count, const VkFence *fences,
                               bool all)
{
    return !count ||
           tt_check_result(replayer, device->vk.vkWaitForFences(device->handle, count, fences, all, UINT64_MAX));
}

VkFence tt_prepare_fence(const tt_step *step, VkFence id)
{
    tt_replayer *replayer = step->replayer;
    const tt_device *device = step->device;
    VkFence fence = TT_LIVE(replayer, VkFence, id);
    /* Exporting a fence as a sync file resets it, and nothing is exported here. */
    if (fence && tt_fence_state(replayer, id) & TT_FENCE_SUBMITTED &&
        tt_wait_for_fence_handles(replayer, device, 1, &fence, true))
        tt_check_result(replayer, device->vk.vkResetFences(device->handle, 1, &fence));
    if (fence)
        tt_set_fence_state(replayer, id, TT_FENCE_SUBMITTED);
    return fence;
}

bool tt_take_fence_as_done(const tt_step *step, VkFence id)
{
    return !TT_LIVE(step->replayer, VkFence, id) ||
           tt_set_fence_state(step->replayer, id, tt_fence_state(step->replayer, id) | TT_FENCE_SIGNALLED_EXTERNALLY);
}
