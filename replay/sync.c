/* The host's signals and waits: on timeline semaphores, queues and events. */
#include "replay/sync.h"

#include "format/util/clock.h"

bool tt_on_signal_semaphore(const tt_step *step)
{
    const tt_vkSignalSemaphore *a = tt_ids(step);
    return a && tt_make_call(step, tt_live(step)) &&
           tt_require_memory(step->replayer->error,
                             tt_note_signal(&step->replayer->signals, TT_KEY(VkSemaphore, a->pSignalInfo->semaphore),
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
        reached += tt_will_reach(&replayer->signals, TT_KEY(VkSemaphore, semaphores[i]), info->pValues[i]);
    if (reached < (info->flags & VK_SEMAPHORE_WAIT_ANY_BIT ? 1 : info->semaphoreCount) &&
        !tt_release_held(replayer, true))
        return false;
    for (uint32_t i = info->semaphoreCount; i-- > 0;) {
        if (!tt_will_reach(&replayer->signals, TT_KEY(VkSemaphore, semaphores[i]), info->pValues[i]))
            tt_remove_semaphore(&list, i);
        else if (!tt_resolve_semaphore(replayer, &semaphores[i]))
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
