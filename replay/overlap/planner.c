#include "replay/overlap/planner.h"

/* A fence or a semaphore signals after all earlier work of its queue, so the first one from there on will do. */
void tt_plan_wait(tt_planner *self, size_t index, tt_wait_cause cause)
{
    tt_planned_wait wait = {self->record, cause, .queue = tt_submission_at(self, index)->queue};
    size_t last = index;
    for (size_t i = index; i < self->in_flight.submissions.count && !wait.fence && !wait.semaphore && !wait.frame;
         i++) {
        const tt_submission *each = tt_submission_at(self, i);
        if (each->queue != wait.queue)
            continue;
        last = i;
        wait.fence = each->fence;
        wait.frame = each->presented_frame;
        if (each->signals.count) {
            wait.semaphore = each->signals.items[each->signals.count - 1].semaphore;
            wait.value = each->signals.items[each->signals.count - 1].value;
        }
    }
    TT_ADD(self->error, &self->plan->waits, wait);
    tt_complete_submissions(&self->in_flight, last);
}

size_t tt_newest_that(const tt_planner *self, tt_submission_test *test, const void *subject)
{
    FOR_EACH_NEWEST_FIRST (i, self)
        if (test(tt_submission_at(self, i), subject))
            return i;
    return TT_NO_SUBMISSION;
}

void tt_wait_for_all_that(tt_planner *self, tt_submission_test *test, const void *subject, tt_wait_cause cause)
{
    for (size_t index; !self->error->status && (index = tt_newest_that(self, test, subject)) != TT_NO_SUBMISSION;)
        tt_plan_wait(self, index, cause);
}

bool tt_submission_uses(const tt_submission *submission, const void *key)
{
    return tt_map_get(&submission->objects, *(const uint64_t *)key);
}

bool tt_has_fence(const tt_submission *submission, const void *fence)
{
    return submission->fence == *(const tt_id *)fence;
}

void tt_forget_fence(tt_planner *self, VkFence fence)
{
    tt_map_remove(&self->before_range, TT_KEY(VkFence, fence));
    size_t index = tt_newest_that(self, tt_has_fence, &(tt_id){TT_ID(fence)});
    if (fence && index != TT_NO_SUBMISSION)
        tt_submission_at(self, index)->fence = 0;
}

bool tt_signals_up_to(const tt_submission *submission, const void *reached)
{
    const tt_timeline_signal *limit = reached;
    TT_FOR_EACH (signal, &submission->signals)
        if (signal->semaphore == limit->semaphore && signal->value <= limit->value)
            return true;
    return false;
}
