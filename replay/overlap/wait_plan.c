#include "replay/overlap/wait_plan.h"

#include <stdlib.h>

#include "format/model/semaphores.h"
#include "replay/overlap/planner.h"

#define MOST_IN_FLIGHT 256 /* submissions; older ones are waited for, so that the list stays short */

const char *const tt_wait_names[TT_ADDED_WAIT_COUNT] = {"poll",        "acquire", "command_buffer", "mapped_memory",
                                                        "descriptors", "reset",   "destruction",    "submission"};

const char *const tt_wait_descriptions[TT_ADDED_WAIT_COUNT] = {
    "where a poll of the program's had succeeded",
    "for a swapchain image that the program acquired again at once",
    "to record or free a command buffer that was in flight",
    "to write mapped memory that was in flight",
    "to update or free a descriptor set that was in flight",
    "to reset a query or an event that was in flight",
    "to destroy an object that was in flight",
    "to submit work that builds on work in flight, with no barrier or semaphore between",
};

static void on_signal(void *context, VkSemaphore semaphore, uint64_t value)
{
    tt_planner *self = context;
    tt_submission *newest = tt_submission_at(self, self->in_flight.submissions.count - 1);
    TT_ADD(self->error, &newest->signals, (tt_timeline_signal){TT_ID(semaphore), value});
}

static bool may_be_pending_twice(tt_planner *self, tt_id commands)
{
    const tt_recorded_body *body = tt_body_of(&self->in_flight.walker.objects, TT_HANDLE(VkCommandBuffer, commands));
    tt_cursor in = body ? tt_cursor_over(body->calls, body->size) : (tt_cursor){0};
    tt_record first;
    const tt_vkBeginCommandBuffer *begin = tt_take_record(&in, &first) && first.command == TT_vkBeginCommandBuffer
                                               ? tt_decode(&self->in_flight.walker.decoder, &first, self->error)
                                               : NULL;
    return begin && begin->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
}

/* Whether the newest submission may rely on the host's having seen an earlier one complete. Within a queue, a barrier
 * after a write is taken to order it. */
static bool is_built_on(const tt_submission *earlier, const void *context)
{
    tt_planner *self = tt_mutable(context);
    const tt_submission *newest = tt_submission_at(self, self->in_flight.submissions.count - 1);
    bool same_queue = earlier->queue == newest->queue;
    uint64_t unordered = same_queue ? TT_IS_WRITTEN_LAST : TT_IS_WRITTEN;
    bool relies_on_host = earlier->observed >= (same_queue ? TT_OBSERVED_BY_POLL : TT_OBSERVED_BY_ACQUIRE_FENCE);
    if (!earlier->observed)
        return false;
    TT_FOR_EACH_ENTRY (object, &newest->objects) {
        uint64_t flags = tt_map_get(&earlier->objects, object->key);
        if ((flags && object->key >> 32 == TT_VkCommandBuffer && !may_be_pending_twice(self, (tt_id)object->key)) ||
            (flags & unordered && relies_on_host))
            return true;
    }
    return false;
}

static void submit(tt_planner *self, tt_command_id command, void *arguments)
{
    const tt_vkQueueSubmit *call = arguments;
    tt_in_flight *in_flight = &self->in_flight;
    tt_forget_fence(self, call->fence);
    if (self->in_prologue)
        tt_map_free(&self->before_range, NULL);
    if (!tt_add_submission(in_flight, TT_ID(call->queue)))
        return;
    tt_add_uses(in_flight, command, arguments);
    /* The wait comes before this submission, so it is taken off the list meanwhile. */
    for (size_t index; !self->error->status && (index = tt_newest_that(self, is_built_on, self)) != TT_NO_SUBMISSION;) {
        tt_submission newest = in_flight->submissions.items[--in_flight->submissions.count];
        tt_plan_wait(self, index, TT_WAIT_TO_SUBMIT);
        in_flight->submissions.items[in_flight->submissions.count++] = newest;
    }
    tt_submission_at(self, in_flight->submissions.count - 1)->fence = TT_ID(call->fence);
}

static void present(tt_planner *self, tt_vkQueuePresentKHR *call)
{
    tt_submission *submission = tt_add_submission(&self->in_flight, TT_ID(call->queue));
    const VkPresentInfoKHR *info = call->pPresentInfo;
    if (!submission)
        return;
    tt_add_uses(&self->in_flight, TT_vkQueuePresentKHR, call);
    submission->presented_frame = self->frame;
    submission->bytes = self->frame_writes;
    self->frame_writes = (tt_map){0};
    for (uint32_t i = 0; i < info->swapchainCount; i++)
        tt_map_put(self->error, &self->presents, TT_BITS(info->pSwapchains[i]) << 32 | info->pImageIndices[i],
                   submission->number);
}

/* Merely asking for an address does not, and translation layers ask for that of every buffer. */
static bool hides_what_work_reaches(const tt_planner *self, tt_command_id command, const void *arguments)
{
    if (tt_command_is(command, TT_COMMAND_CREATES))
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            if (tt_map_get(&self->in_flight.walker.objects.shader_effects, key) & TT_ADDRESSED_BUFFERS)
                return true;
    return command == TT_vkQueueBindSparse || command == TT_vkCreateAccelerationStructureKHR;
}

static void follow_call(tt_planner *self, tt_command_id command, void *arguments)
{
    if (self->in_flight.submissions.count >= MOST_IN_FLIGHT && !self->waits_at_once)
        tt_plan_wait(self, 0, TT_WAIT_TO_SUBMIT);
    else if (self->in_flight.submissions.count >= MOST_IN_FLIGHT)
        tt_complete_submissions(&self->in_flight, 0);
    self->failed_poll = tt_follow_progress(self, command, arguments);
    tt_follow_change(self, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        submit(self, command, arguments);
    else if (command == TT_vkQueuePresentKHR)
        present(self, arguments);
    else if (command == TT_ttEndPrologue)
        tt_see_idle(self, 0);
    tt_timeline_follower follower = {&self->timelines, self->error, on_signal, self};
    self->waits_at_once |= !self->error->status && tt_follow_timelines(&follower, command, arguments);
    tt_in_flight_follow(&self->in_flight, command, arguments);
    self->waits_at_polls |= hides_what_work_reaches(self, command, arguments);
}

bool tt_plan_waits(tt_source *source, tt_wait_plan *plan, tt_error *error)
{
    tt_planner self = {.plan = plan, .error = error, .frame = 1};
    tt_decoder decoder = {0};
    tt_in_flight_start(&self.in_flight, error);
    for (tt_record record; !error->status && source->next(source, &record, error); self.record++) {
        self.in_prologue = source->in_prologue;
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_record_failed(&record) ? NULL : tt_decode(&decoder, &record, error);
        if (arguments)
            follow_call(&self, record.command, arguments);
        self.frame += tt_ends_frame(source, record.command);
    }
    tt_arena_free(&decoder.arena);
    tt_in_flight_free(&self.in_flight);
    tt_map_free(&self.timelines, NULL);
    tt_map_free(&self.before_range, NULL);
    tt_map_free(&self.presents, NULL);
    tt_map_free(&self.frame_writes, tt_free_array);
    return !error->status && source->rewind(source, error);
}

void tt_wait_plan_free(tt_wait_plan *plan)
{
    free(plan->waits.items);
    tt_map_free(&plan->host_writes, tt_free_array);
    *plan = (tt_wait_plan){0};
}
