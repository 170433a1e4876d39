#include "replay/overlap/wait_plan.h"

#include <stdlib.h>

#include "format/model/host_copies.h"
#include "format/model/semaphores.h"
#include "replay/overlap/in_flight.h"

#define MOST_IN_FLIGHT 256 /* submissions; older ones are waited for, so that the list stays short */
#define NONE SIZE_MAX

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

typedef struct {
    tt_in_flight in_flight;
    tt_wait_plan *plan;
    tt_error *error;
    uint64_t record;
    uint32_t frame;
    bool in_prologue;
    bool waits_at_once; /* since work waits for a later signal, so that waiting for it elsewhere could hang */
    bool waits_at_polls;
    uint64_t failed_poll; /* what the last call polled in vain, as an object key */
    uint64_t last_counter_value;
    tt_map timelines;    /* see tt_follow_timelines */
    tt_map before_range; /* the signals of the frame before the first, by key: see replay/trim/signals.c */
    tt_map presents;     /* the number of the last submission that presented it, by swapchain id and image index */
    tt_map frame_writes; /* tt_ranges that the host has written in this frame, by memory id */
} planner;

static tt_submission *submission_at(const planner *self, size_t index)
{
    return &self->in_flight.submissions.items[index];
}

#define FOR_EACH_NEWEST_FIRST(index, self) for (size_t index = (self)->in_flight.submissions.count; (index)-- > 0;)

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

/* A fence or a semaphore signals after all earlier work of its queue, so the first one from there on will do. */
static void plan_wait(planner *self, size_t index, tt_wait_cause cause)
{
    tt_planned_wait wait = {self->record, cause, .queue = submission_at(self, index)->queue};
    size_t last = index;
    for (size_t i = index; i < self->in_flight.submissions.count && !wait.fence && !wait.semaphore && !wait.frame;
         i++) {
        const tt_submission *each = submission_at(self, i);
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

typedef bool submission_test(const tt_submission *submission, const void *subject);

static size_t newest_that(const planner *self, submission_test *test, const void *subject)
{
    FOR_EACH_NEWEST_FIRST (i, self)
        if (test(submission_at(self, i), subject))
            return i;
    return NONE;
}

static void wait_for_all_that(planner *self, submission_test *test, const void *subject, tt_wait_cause cause)
{
    for (size_t index; !self->error->status && (index = newest_that(self, test, subject)) != NONE;)
        plan_wait(self, index, cause);
}

static bool uses(const tt_submission *submission, const void *key)
{
    return tt_map_get(&submission->objects, *(const uint64_t *)key);
}

/* What the program has not observed, it knows to be in flight, and leaves alone by itself. */
static bool is_observed_and_uses(const tt_submission *submission, const void *key)
{
    return submission->observed && uses(submission, key);
}

static void wait_to_change(planner *self, uint64_t key, tt_wait_cause cause)
{
    wait_for_all_that(self, is_observed_and_uses, &key, cause);
}

static bool is_observed(const tt_submission *submission, TT_UNUSED const void *unused)
{
    return submission->observed;
}

/* The program may infer that earlier work on other queues is done too, through semaphores. */
static void observe(planner *self, size_t index, tt_observation how)
{
    for (size_t i = 0; index != NONE && i <= index; i++) {
        tt_submission *each = submission_at(self, i);
        if (each->queue == submission_at(self, index)->queue)
            each->observed = TT_MAX(each->observed, how);
        else if (!self->waits_at_once)
            each->observed = TT_MAX(each->observed, how == TT_OBSERVED_BY_ACQUIRE ? how : TT_OBSERVED_BY_POLL);
    }
    if (index != NONE && (self->waits_at_once || (self->waits_at_polls && how != TT_OBSERVED_BY_ACQUIRE)))
        plan_wait(self, index, how == TT_OBSERVED_BY_POLL ? TT_WAIT_FOR_POLL : TT_WAIT_FOR_IMAGE);
}

/* The program has seen the submission at `index` complete, by asking about the object of that key. */
static void see_complete(planner *self, size_t index, uint64_t key, bool is_poll)
{
    if (index != NONE && !is_poll)
        tt_complete_submissions(&self->in_flight, index);
    else if (index != NONE && key == self->failed_poll)
        plan_wait(self, index, TT_WAIT_IN_SPIN_LOOP);
    else
        observe(self, index, TT_OBSERVED_BY_POLL);
}

static void note_wait_before_range(planner *self)
{
    if (self->frame == 1 && !self->in_prologue)
        TT_ADD(self->error, &self->plan->waits, (tt_planned_wait){self->record, .cause = TT_WAIT_BEFORE_RANGE});
}

static bool has_fence(const tt_submission *submission, const void *fence)
{
    return submission->fence == *(const tt_id *)fence;
}

static void forget_fence(planner *self, VkFence fence)
{
    tt_map_remove(&self->before_range, TT_KEY(VkFence, fence));
    size_t index = newest_that(self, has_fence, &(tt_id){TT_ID(fence)});
    if (fence && index != NONE)
        submission_at(self, index)->fence = 0;
}

static bool signals_up_to(const tt_submission *submission, const void *reached)
{
    const tt_timeline_signal *limit = reached;
    TT_FOR_EACH (signal, &submission->signals)
        if (signal->semaphore == limit->semaphore && signal->value <= limit->value)
            return true;
    return false;
}

/* `value` is 1 for a fence. `is_certain` is false where the call returns for any one of several. */
static void see_signal(planner *self, uint64_t key, uint64_t value, VkResult result, bool is_poll, bool is_certain)
{
    uint64_t first_before_range = tt_map_get(&self->before_range, key);
    if (result != VK_SUCCESS) {
        if (self->in_prologue)
            tt_map_put(self->error, &self->before_range, key, value);
        return;
    }
    if (first_before_range && value >= first_before_range && (!is_poll || key == self->failed_poll))
        note_wait_before_range(self);
    size_t index = key >> 32 == TT_VkFence ? newest_that(self, has_fence, &(tt_id){(tt_id)key})
                                           : newest_that(self, signals_up_to, &(tt_timeline_signal){(tt_id)key, value});
    if (is_poll || is_certain)
        see_complete(self, index, key, is_poll);
}

static bool has_number(const tt_submission *submission, const void *number)
{
    return submission->number == *(const uint64_t *)number;
}

static void see_acquire(planner *self, VkSwapchainKHR swapchain, uint32_t image, VkFence fence)
{
    uint64_t number = tt_map_get(&self->presents, TT_BITS(swapchain) << 32 | image);
    observe(self, newest_that(self, has_number, &number),
            fence ? TT_OBSERVED_BY_ACQUIRE_FENCE : TT_OBSERVED_BY_ACQUIRE);
}

static void see_idle(planner *self, tt_id queue)
{
    note_wait_before_range(self);
    FOR_EACH_NEWEST_FIRST (i, self)
        if (i < self->in_flight.submissions.count && (!queue || submission_at(self, i)->queue == queue))
            tt_complete_submissions(&self->in_flight, i);
}

/* Returns the key of what a poll asked about in vain, or 0. */
static uint64_t follow_progress(planner *self, tt_command_id command, const void *arguments)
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
            see_complete(self, newest_that(self, uses, &key), key, true);
    } else if (command == TT_vkGetEventStatus) {
        key = TT_KEY(VkEvent, a->event.event);
        if (result == VK_EVENT_SET)
            see_complete(self, newest_that(self, uses, &key), key, true);
        return result == VK_EVENT_SET ? 0 : key;
    } else if (command == TT_vkAcquireNextImageKHR && acquired) {
        see_acquire(self, a->acquire.swapchain, *a->acquire.pImageIndex, a->acquire.fence);
    } else if (command == TT_vkAcquireNextImage2KHR && acquired) {
        see_acquire(self, a->acquire2.pAcquireInfo->swapchain, *a->acquire2.pImageIndex,
                    a->acquire2.pAcquireInfo->fence);
    } else if (command == TT_vkQueueWaitIdle || command == TT_vkDeviceWaitIdle) {
        see_idle(self, command == TT_vkQueueWaitIdle ? TT_ID(a->idle.queue) : 0);
    }
    return is_poll && result != VK_SUCCESS ? key : 0;
}

typedef struct {
    tt_id memory;
    tt_range range;
} host_write;

/* Of a vertex buffer, only the start of what a draw reads is known. So where the program has only an acquire to go by,
 * and most likely has fences as well, only the bytes count that the host wrote for that frame. */
static bool is_observed_and_reads(const tt_submission *submission, const void *subject)
{
    const host_write *write = subject;
    if (submission->observed < (submission->presented_frame ? TT_OBSERVED_BY_ACQUIRE : TT_OBSERVED_BY_ACQUIRE_FENCE))
        return false;
    const tt_ranges *ranges = tt_map_find(&submission->bytes, write->memory);
    tt_range rest = write->range, outside = ranges ? tt_ranges_take_outside(ranges, &rest) : rest;
    return outside.begin != write->range.begin || outside.end != write->range.end;
}

static void write_memory(planner *self, const tt_ttWriteMemory *call)
{
    host_write write = {TT_ID(call->memory), {call->offset, call->offset}};
    tt_require_memory(self->error, tt_add_range_at(&self->plan->host_writes, write.memory, write.range));
    for (uint32_t i = 0; i < call->runCount && !self->error->status; i++) {
        write.range.begin = write.range.end + call->pRuns[i].gap;
        write.range.end = write.range.begin + call->pRuns[i].size;
        if (!tt_range_is_empty(write.range))
            wait_for_all_that(self, is_observed_and_reads, &write, TT_WAIT_TO_WRITE_MEMORY);
        if (!self->in_prologue)
            tt_require_memory(self->error, tt_add_range_at(&self->frame_writes, write.memory, write.range));
    }
    if (!self->in_prologue && call->runCount)
        tt_require_memory(self->error, tt_add_range_at(&self->plan->host_writes, write.memory,
                                                       (tt_range){call->offset + call->pRuns[0].gap, write.range.end}));
}

static void destroy(planner *self, uint64_t key)
{
    tt_handle_type type = (tt_handle_type)(key >> 32);
    if (type == TT_VkFence)
        wait_for_all_that(self, has_fence, &(tt_id){(tt_id)key}, TT_WAIT_TO_DESTROY);
    else if (type == TT_VkSwapchainKHR || type == TT_VkDevice)
        wait_for_all_that(self, is_observed, NULL, TT_WAIT_TO_DESTROY);
    else
        wait_to_change(self, key,
                       type == TT_VkCommandBuffer   ? TT_WAIT_TO_RECORD
                       : type == TT_VkDescriptorSet ? TT_WAIT_TO_UPDATE_DESCRIPTORS
                                                    : TT_WAIT_TO_DESTROY);
    FOR_EACH_NEWEST_FIRST (i, self)
        if (type == TT_VkSemaphore &&
            signals_up_to(submission_at(self, i), &(tt_timeline_signal){(tt_id)key, UINT64_MAX}))
            submission_at(self, i)->signals.count = 0;
}

static void wait_to_copy(void *self, TT_UNUSED tt_access access, VkImage image, TT_UNUSED VkImageSubresourceRange range,
                         TT_UNUSED VkExtent2D covered)
{
    wait_to_change(self, TT_KEY(VkImage, image), TT_WAIT_TO_WRITE_MEMORY);
}

static void follow_change(planner *self, tt_command_id command, const void *arguments)
{
    const union {
        tt_ttRecordCommands record;
        tt_vkResetCommandBuffer commands;
        tt_vkResetCommandPool command_pool;
        tt_vkResetDescriptorPool descriptor_pool;
        tt_vkUpdateDescriptorSets sets;
        tt_vkResetQueryPool queries;
        tt_vkSetEvent event; /* vkResetEvent has the same members */
        tt_vkResetFences fences;
    } *a = arguments;
    if (command == TT_ttWriteMemory)
        write_memory(self, arguments);
    else if (tt_is_host_copy(command))
        tt_visit_accesses(&(tt_access_visitor){self, .on_image = wait_to_copy}, command, arguments);
    else if (command == TT_ttRecordCommands)
        wait_to_change(self, TT_KEY(VkCommandBuffer, a->record.commandBuffer), TT_WAIT_TO_RECORD);
    else if (command == TT_vkResetCommandBuffer)
        wait_to_change(self, TT_KEY(VkCommandBuffer, a->commands.commandBuffer), TT_WAIT_TO_RECORD);
    else if (command == TT_vkResetCommandPool)
        wait_to_change(self, TT_KEY(VkCommandPool, a->command_pool.commandPool), TT_WAIT_TO_RECORD);
    else if (command == TT_vkResetDescriptorPool)
        wait_to_change(self, TT_KEY(VkDescriptorPool, a->descriptor_pool.descriptorPool),
                       TT_WAIT_TO_UPDATE_DESCRIPTORS);
    else if (command == TT_vkSetEvent || command == TT_vkResetEvent)
        wait_to_change(self, TT_KEY(VkEvent, a->event.event), TT_WAIT_TO_RESET);
    else if (tt_command_is(command, TT_COMMAND_DESTROYS))
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            if ((tt_id)key)
                destroy(self, key);
    for (uint32_t i = 0; command == TT_vkUpdateDescriptorSets && i < a->sets.descriptorWriteCount; i++)
        wait_to_change(self, TT_KEY(VkDescriptorSet, a->sets.pDescriptorWrites[i].dstSet),
                       TT_WAIT_TO_UPDATE_DESCRIPTORS);
    for (uint32_t i = 0; command == TT_vkUpdateDescriptorSets && i < a->sets.descriptorCopyCount; i++)
        wait_to_change(self, TT_KEY(VkDescriptorSet, a->sets.pDescriptorCopies[i].dstSet),
                       TT_WAIT_TO_UPDATE_DESCRIPTORS);
    for (uint32_t i = 0; command == TT_vkResetQueryPool && i < TT_MIN(a->queries.queryCount, TT_MOST_QUERIES); i++)
        wait_to_change(self, tt_query_key(TT_ID(a->queries.queryPool), a->queries.firstQuery + i), TT_WAIT_TO_RESET);
    /* The replayer puts another fence in the place of one that is in flight. */
    for (uint32_t i = 0; command == TT_vkResetFences && i < a->fences.fenceCount; i++)
        forget_fence(self, a->fences.pFences[i]);
}

static void on_signal(void *context, VkSemaphore semaphore, uint64_t value)
{
    planner *self = context;
    tt_submission *newest = submission_at(self, self->in_flight.submissions.count - 1);
    TT_ADD(self->error, &newest->signals, (tt_timeline_signal){TT_ID(semaphore), value});
}

static bool may_be_pending_twice(planner *self, tt_id commands)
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
    planner *self = tt_mutable(context);
    const tt_submission *newest = submission_at(self, self->in_flight.submissions.count - 1);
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

static void submit(planner *self, tt_command_id command, void *arguments)
{
    const tt_vkQueueSubmit *call = arguments;
    tt_in_flight *in_flight = &self->in_flight;
    forget_fence(self, call->fence);
    if (self->in_prologue)
        tt_map_free(&self->before_range, NULL);
    if (!tt_add_submission(in_flight, TT_ID(call->queue)))
        return;
    tt_add_uses(in_flight, command, arguments);
    /* The wait comes before this submission, so it is taken off the list meanwhile. */
    for (size_t index; !self->error->status && (index = newest_that(self, is_built_on, self)) != NONE;) {
        tt_submission newest = in_flight->submissions.items[--in_flight->submissions.count];
        plan_wait(self, index, TT_WAIT_TO_SUBMIT);
        in_flight->submissions.items[in_flight->submissions.count++] = newest;
    }
    submission_at(self, in_flight->submissions.count - 1)->fence = TT_ID(call->fence);
}

static void present(planner *self, tt_vkQueuePresentKHR *call)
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

static void follow_call(planner *self, tt_command_id command, void *arguments)
{
    if (self->in_flight.submissions.count >= MOST_IN_FLIGHT && !self->waits_at_once)
        plan_wait(self, 0, TT_WAIT_TO_SUBMIT);
    else if (self->in_flight.submissions.count >= MOST_IN_FLIGHT)
        tt_complete_submissions(&self->in_flight, 0);
    self->failed_poll = follow_progress(self, command, arguments);
    follow_change(self, command, arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        submit(self, command, arguments);
    else if (command == TT_vkQueuePresentKHR)
        present(self, arguments);
    else if (command == TT_ttEndPrologue)
        see_idle(self, 0);
    tt_timeline_follower follower = {&self->timelines, self->error, on_signal, self};
    self->waits_at_once |= !self->error->status && tt_follow_timelines(&follower, command, arguments);
    /* Which memory the work then reaches is not followed. */
    self->waits_at_polls |= command == TT_vkQueueBindSparse || command == TT_vkGetBufferDeviceAddress;
    tt_in_flight_follow(&self->in_flight, command, arguments);
}

bool tt_plan_waits(tt_source *source, tt_wait_plan *plan, tt_error *error)
{
    planner self = {.plan = plan, .error = error, .frame = 1};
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
