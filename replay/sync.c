/* Semaphores, events, and waiting for queues. */
#include "replay/sync.h"

#include "format/codec/chain.h"
#include "format/util/clock.h"

/* replayer->signals has an entry for each binary semaphore with a signal on the way. For a timeline it
 * has one more than the highest value that has been submitted. Timelines are those with state. */

static bool is_timeline(const tt_replayer *replayer, uint64_t key)
{
    return tt_map_get(&replayer->state, key) != 0;
}

static bool will_reach(const tt_map *signals, uint64_t key, uint64_t value)
{
    return tt_map_get(signals, key) > TT_MIN(value, UINT64_MAX - 1);
}

static bool note_signal(tt_map *signals, uint64_t key, uint64_t value)
{
    return will_reach(signals, key, value) || tt_map_set(signals, key, TT_MIN(value, UINT64_MAX - 1) + 1);
}

bool tt_waits_for_later_signal(const tt_replayer *replayer, const tt_semaphore_lists *lists, tt_map *earlier)
{
    for (uint32_t i = 0; i < *lists->waits.count; i++) {
        uint64_t key = TT_KEY(VkSemaphore, *tt_semaphore_at(&lists->waits, i)), value = tt_value_at(&lists->waits, i);
        if (is_timeline(replayer, key) && !will_reach(&replayer->signals, key, value) &&
            !will_reach(earlier, key, value))
            return true;
    }
    for (uint32_t i = 0; i < *lists->signals.count; i++)
        note_signal(earlier, TT_KEY(VkSemaphore, *tt_semaphore_at(&lists->signals, i)),
                    tt_value_at(&lists->signals, i));
    return false;
}

static bool make_live(tt_replayer *replayer, VkSemaphore *semaphore)
{
    tt_id id = TT_ID(*semaphore);
    *semaphore = TT_LIVE(replayer, VkSemaphore, *semaphore);
    return *semaphore ||
           tt_fail(replayer->error, TT_BAD_FILE, "the call uses VkSemaphore %u, which does not exist", id);
}

/* Another process consumed the last signal, so the replayer has to. */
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
        if (!make_live(replayer, semaphore))
            return false;
        bool answered = is_timeline(replayer, key) ? will_reach(&replayer->signals, key, tt_value_at(&lists->waits, i))
                                                   : tt_map_remove(&replayer->signals, key) != 0;
        if (!answered)
            tt_remove_semaphore(&lists->waits, i);
    }
    for (uint32_t i = 0; i < *lists->signals.count; i++) {
        VkSemaphore *semaphore = tt_semaphore_at(&lists->signals, i);
        uint64_t key = TT_KEY(VkSemaphore, *semaphore);
        bool timeline = is_timeline(replayer, key);
        if (!make_live(replayer, semaphore) ||
            (!timeline && tt_map_get(&replayer->signals, key) && !consume(replayer, queue, *semaphore)) ||
            !tt_has_memory(replayer,
                           note_signal(&replayer->signals, key, timeline ? tt_value_at(&lists->signals, i) : 0)))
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
    const VkSemaphoreTypeCreateInfo *type = tt_chain_find(a->pCreateInfo, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    return !type || type->semaphoreType != VK_SEMAPHORE_TYPE_TIMELINE ||
           (tt_new_state(step, key, sizeof(tt_object_state), NULL) &&
            tt_has_memory(step->replayer, note_signal(&step->replayer->signals, key, type->initialValue)));
}

bool tt_on_signal_semaphore(const tt_step *step)
{
    const tt_vkSignalSemaphore *a = tt_ids(step);
    return a && tt_make_call(step, tt_live(step)) &&
           tt_has_memory(step->replayer,
                         note_signal(&step->replayer->signals, TT_KEY(VkSemaphore, a->pSignalInfo->semaphore),
                                     a->pSignalInfo->value)) &&
           tt_release_held(step->replayer, false);
}

bool tt_wait_for_semaphores(const tt_step *step, VkSemaphoreWaitInfo *info)
{
    tt_replayer *replayer = step->replayer;
    VkSemaphore *semaphores = tt_mutable(info->pSemaphores);
    uint32_t value_count = info->semaphoreCount, reached = 0;
    tt_semaphore_list list = {&info->semaphoreCount,     (char *)semaphores, sizeof *semaphores,
                              tt_mutable(info->pValues), &value_count,       NULL};
    for (uint32_t i = 0; i < info->semaphoreCount; i++)
        reached += will_reach(&replayer->signals, TT_KEY(VkSemaphore, semaphores[i]), info->pValues[i]);
    if (reached < (info->flags & VK_SEMAPHORE_WAIT_ANY_BIT ? 1 : info->semaphoreCount) &&
        !tt_release_held(replayer, true))
        return false;
    for (uint32_t i = info->semaphoreCount; i-- > 0;) {
        if (!will_reach(&replayer->signals, TT_KEY(VkSemaphore, semaphores[i]), info->pValues[i]))
            tt_remove_semaphore(&list, i);
        else if (!make_live(replayer, &semaphores[i]))
            return false;
    }
    PFN_vkWaitSemaphores wait = TT_CALL(&step->device->functions, vkWaitSemaphores);
    return !info->semaphoreCount || tt_check_result(replayer, wait ? wait(step->device->handle, info, UINT64_MAX)
                                                                   : VK_ERROR_FEATURE_NOT_PRESENT);
}

bool tt_on_wait_for_semaphores(const tt_step *step)
{
    void *ids = tt_ids(step);
    if (!ids || tt_result_of(step->command, ids) != VK_SUCCESS)
        return ids != NULL;
    tt_drop_chained_ids(step->command, ids);
    if (step->command == TT_vkWaitSemaphores)
        return tt_wait_for_semaphores(step, tt_mutable(((tt_vkWaitSemaphores *)ids)->pWaitInfo));
    tt_vkGetSemaphoreCounterValue *poll = ids;
    return tt_wait_for_semaphores(step, &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1,
                                                               &poll->semaphore, poll->pValue});
}

bool tt_on_wait_idle(const tt_step *step)
{
    const tt_queue *queue = step->command == TT_vkQueueWaitIdle ? tt_queue_of(step) : NULL;
    return tt_release_held(step->replayer, !queue || queue->held.size) && tt_make_call(step, tt_live(step));
}

/* There is no call that waits for an event. One that never comes is a hang, which the caller's watcher ends. */
bool tt_on_poll_event(const tt_step *step)
{
    const tt_vkGetEventStatus *a = tt_live(step);
    if (!a || a->result != VK_EVENT_SET)
        return a != NULL;
    VkResult result;
    while ((result = step->device->vk.vkGetEventStatus(a->device, a->event)) == VK_EVENT_RESET)
        tt_sleep_ns(TT_POLL_INTERVAL_NS);
    return tt_check_result(step->replayer, result);
}
