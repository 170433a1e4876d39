/* What the program learns of the GPU's progress: by waits, polls and acquires. */
#include "replay/overlap/planner.h"

bool tt_is_poll(tt_command_id command, const void *arguments)
{
    switch (command) {
    case TT_vkGetFenceStatus:
    case TT_vkGetSemaphoreCounterValue:
    case TT_vkGetEventStatus:
        return true;
    case TT_vkWaitForFences:
        return ((const tt_vkWaitForFences *)arguments)->timeout == 0;
    case TT_vkWaitSemaphores:
        return ((const tt_vkWaitSemaphores *)arguments)->timeout == 0;
    case TT_vkGetQueryPoolResults:
        return !(((const tt_vkGetQueryPoolResults *)arguments)->flags & VK_QUERY_RESULT_WAIT_BIT);
    default:
        return false;
    }
}

/* The program may infer that earlier work on other queues is done too, through semaphores. */
static void observe(tt_planner *self, size_t index, tt_observation how)
{
    for (size_t i = 0; index != TT_NO_SUBMISSION && i <= index; i++) {
        tt_submission *each = tt_submission_at(self, i);
        if (each->queue == tt_submission_at(self, index)->queue)
            each->observed = TT_MAX(each->observed, how);
        else if (!self->waits_at_once)
            each->observed = TT_MAX(each->observed, how == TT_OBSERVED_BY_ACQUIRE ? how : TT_OBSERVED_BY_POLL);
    }
    if (index != TT_NO_SUBMISSION && (self->waits_at_once || (self->waits_at_polls && how != TT_OBSERVED_BY_ACQUIRE)))
        tt_plan_wait(self, index, how == TT_OBSERVED_BY_POLL ? TT_WAIT_FOR_POLL : TT_WAIT_FOR_IMAGE);
}

/* The program has seen the submission at `index` complete, by asking about the object of that key. */
static void see_complete(tt_planner *self, size_t index, uint64_t key, bool is_poll)
{
    if (index != TT_NO_SUBMISSION && !is_poll)
        tt_complete_submissions(&self->in_flight, index);
    else if (index != TT_NO_SUBMISSION && key == self->failed_poll)
        tt_plan_wait(self, index, TT_WAIT_IN_SPIN_LOOP);
    else
        observe(self, index, TT_OBSERVED_BY_POLL);
}

static void note_wait_before_range(tt_planner *self)
{
    if (self->frame == 1 && !self->in_prologue)
        TT_ADD(self->error, &self->plan->waits, (tt_planned_wait){self->record, .cause = TT_WAIT_BEFORE_RANGE});
}

/* `value` is 1 for a fence. `is_certain` is false where the call returns for any one of several. */
static void see_signal(tt_planner *self, uint64_t key, uint64_t value, VkResult result, bool is_poll, bool is_certain)
{
    uint64_t first_before_range = tt_map_get(&self->before_range, key);
    if (result != VK_SUCCESS) {
        if (self->in_prologue)
            tt_map_put(self->error, &self->before_range, key, value);
        return;
    }
    if (first_before_range && value >= first_before_range && (!is_poll || key == self->failed_poll))
        note_wait_before_range(self);
    size_t index = key >> 32 == TT_VkFence
                       ? tt_newest_that(self, tt_has_fence, &(tt_id){(tt_id)key})
                       : tt_newest_that(self, tt_signals_up_to, &(tt_timeline_signal){(tt_id)key, value});
    if (is_poll || is_certain)
        see_complete(self, index, key, is_poll);
}

static bool has_number(const tt_submission *submission, const void *number)
{
    return submission->number == *(const uint64_t *)number;
}

static void see_acquire(tt_planner *self, VkSwapchainKHR swapchain, uint32_t image, VkFence fence)
{
    uint64_t number = tt_map_get(&self->presents, TT_BITS(swapchain) << 32 | image);
    observe(self, tt_newest_that(self, has_number, &number),
            fence ? TT_OBSERVED_BY_ACQUIRE_FENCE : TT_OBSERVED_BY_ACQUIRE);
}

void tt_see_idle(tt_planner *self, tt_id queue)
{
    note_wait_before_range(self);
    FOR_EACH_NEWEST_FIRST (i, self)
        if (i < self->in_flight.submissions.count && (!queue || tt_submission_at(self, i)->queue == queue))
            tt_complete_submissions(&self->in_flight, i);
}

/* Returns the key of what a poll asked about in vain, or 0. */
uint64_t tt_follow_progress(tt_planner *self, tt_command_id command, const void *arguments)
{
    const union {
        tt_vkGetFenceStatus fence;
        tt_vkWaitForFences fences;
        tt_vkGetSemaphoreCounterValue counter;
        tt_vkWaitSemaphores semaphores;
        tt_vkGetEventStatus event;
        tt_vkGetQueryPoolResults queries;
        tt_vkAcquireNextImageKHR acquire;
        tt_vkAcquireNextImage2KHR acquire2;
        tt_vkQueueWaitIdle idle;
    } *a = arguments;
    VkResult result = tt_result_of(command, arguments);
    bool is_poll = tt_is_poll(command, arguments), acquired = result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR;
    uint64_t key = 0;
    if (command == TT_vkGetFenceStatus) {
        see_signal(self, key = TT_KEY(VkFence, a->fence.fence), 1, result, true, true);
    } else if (command == TT_vkWaitForFences) {
        for (uint32_t i = 0; i < a->fences.fenceCount; i++)
            see_signal(self, key = TT_KEY(VkFence, a->fences.pFences[i]), 1, result, is_poll,
                       a->fences.waitAll || a->fences.fenceCount == 1);
    } else if (command == TT_vkGetSemaphoreCounterValue) {
        /* It never fails. Asking again at once, and getting more, is spinning. */
        self->failed_poll = *a->counter.pValue == self->last_counter_value ? 0 : self->failed_poll;
        see_signal(self, key = TT_KEY(VkSemaphore, a->counter.semaphore), *a->counter.pValue, result, true, true);
        self->last_counter_value = *a->counter.pValue;
        return key;
    } else if (command == TT_vkWaitSemaphores) {
        const VkSemaphoreWaitInfo *info = a->semaphores.pWaitInfo;
        for (uint32_t i = 0; i < info->semaphoreCount; i++)
            see_signal(self, key = TT_KEY(VkSemaphore, info->pSemaphores[i]), info->pValues[i], result, is_poll,
                       !(info->flags & VK_SEMAPHORE_WAIT_ANY_BIT) || info->semaphoreCount == 1);
    } else if (command == TT_vkGetQueryPoolResults && a->queries.queryCount) {
        key = tt_query_key(TT_ID(a->queries.queryPool), a->queries.firstQuery + a->queries.queryCount - 1);
        /* A query's result may come before the rest of its submission, so even a wait only observes that. */
        if (result == VK_SUCCESS)
            see_complete(self, tt_newest_that(self, tt_submission_uses, &key), key, true);
    } else if (command == TT_vkGetEventStatus) {
        key = TT_KEY(VkEvent, a->event.event);
        if (result == VK_EVENT_SET)
            see_complete(self, tt_newest_that(self, tt_submission_uses, &key), key, true);
        return result == VK_EVENT_SET ? 0 : key;
    } else if (command == TT_vkAcquireNextImageKHR && acquired) {
        see_acquire(self, a->acquire.swapchain, *a->acquire.pImageIndex, a->acquire.fence);
    } else if (command == TT_vkAcquireNextImage2KHR && acquired) {
        see_acquire(self, a->acquire2.pAcquireInfo->swapchain, *a->acquire2.pImageIndex,
                    a->acquire2.pAcquireInfo->fence);
    } else if (command == TT_vkQueueWaitIdle || command == TT_vkDeviceWaitIdle) {
        tt_see_idle(self, command == TT_vkQueueWaitIdle ? TT_ID(a->idle.queue) : 0);
    }
    return is_poll && result != VK_SUCCESS ? key : 0;
}
