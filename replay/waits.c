/* The waits that stand for the program's polls. overlap/wait_plan.h has the idea. */
#include "format/util/clock.h"
#include "replay/sync.h"
#include "replay/timer.h"

bool tt_wait_or_poll(const tt_step *step, tt_handler *wait)
{
    const void *ids = tt_ids(step);
    if (!ids || !tt_is_poll(step->command, ids))
        return ids && wait(step);
    if (step->replayer->options->defers_waits)
        return true;
    uint64_t start = tt_now_ns();
    bool waited = wait(step);
    tt_count_added_wait(step->replayer, TT_WAIT_FOR_POLL, start);
    return waited;
}

static bool wait_as_planned(const tt_step *step, const tt_queue *queue, const tt_planned_wait *wait)
{
    if (wait->fence)
        return tt_wait_for_fences(step, 1, &(VkFence){TT_HANDLE(VkFence, wait->fence)}, true);
    if (wait->semaphore)
        return tt_wait_for_semaphores(step,
                                      &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1,
                                                             &(VkSemaphore){TT_HANDLE(VkSemaphore, wait->semaphore)},
                                                             &(uint64_t){wait->value}});
    if (wait->frame)
        return tt_timer_wait(step->device->timer, wait->frame);
    return tt_release_held(step->replayer, queue->held.size != 0) &&
           tt_check_result(step->replayer, step->device->vk.vkQueueWaitIdle(queue->handle));
}

bool tt_make_planned_wait(tt_replayer *replayer, const tt_planned_wait *wait)
{
    uint64_t start = tt_now_ns();
    if (wait->cause == TT_WAIT_BEFORE_RANGE) {
        replayer->unfinished.wait_before_range_ns = start;
        return true;
    }
    /* A queue that is gone was idle. */
    const tt_queue *queue = tt_map_find(&replayer->state, tt_object_key(TT_VkQueue, wait->queue));
    bool waited =
        !queue || wait_as_planned(&(tt_step){replayer, queue->state.device, TT_vkQueueWaitIdle, NULL}, queue, wait);
    tt_count_added_wait(replayer, wait->cause, start);
    return waited;
}
