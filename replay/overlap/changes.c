/* The calls that change what work in flight may use, and so have to wait for it. */
#include "format/model/host_copies.h"
#include "replay/overlap/planner.h"

/* What the program has not observed, it knows to be in flight, and leaves alone by itself. */
static bool is_observed_and_uses(const tt_submission *submission, const void *key)
{
    return submission->observed && tt_submission_uses(submission, key);
}

static void wait_to_change(tt_planner *self, uint64_t key, tt_wait_cause cause)
{
    tt_wait_for_all_that(self, is_observed_and_uses, &key, cause);
}

static bool is_observed(const tt_submission *submission, TT_UNUSED const void *unused)
{
    return submission->observed;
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

static void write_memory(tt_planner *self, const tt_ttWriteMemory *call)
{
    host_write write = {TT_ID(call->memory), {call->offset, call->offset}};
    tt_require_memory(self->error, tt_add_range_at(&self->plan->host_writes, write.memory, write.range));
    for (uint32_t i = 0; i < call->runCount && !self->error->status; i++) {
        write.range.begin = write.range.end + call->pRuns[i].gap;
        write.range.end = write.range.begin + call->pRuns[i].size;
        if (!tt_range_is_empty(write.range))
            tt_wait_for_all_that(self, is_observed_and_reads, &write, TT_WAIT_TO_WRITE_MEMORY);
        if (!self->in_prologue)
            tt_require_memory(self->error, tt_add_range_at(&self->frame_writes, write.memory, write.range));
    }
    if (!self->in_prologue && call->runCount)
        tt_require_memory(self->error, tt_add_range_at(&self->plan->host_writes, write.memory,
                                                       (tt_range){call->offset + call->pRuns[0].gap, write.range.end}));
}

static void destroy(tt_planner *self, uint64_t key)
{
    tt_handle_type type = (tt_handle_type)(key >> 32);
    if (type == TT_VkFence)
        tt_wait_for_all_that(self, tt_has_fence, &(tt_id){(tt_id)key}, TT_WAIT_TO_DESTROY);
    else if (type == TT_VkSwapchainKHR || type == TT_VkDevice)
        tt_wait_for_all_that(self, is_observed, NULL, TT_WAIT_TO_DESTROY);
    else
        wait_to_change(self, key,
                       type == TT_VkCommandBuffer   ? TT_WAIT_TO_RECORD
                       : type == TT_VkDescriptorSet ? TT_WAIT_TO_UPDATE_DESCRIPTORS
                                                    : TT_WAIT_TO_DESTROY);
    FOR_EACH_NEWEST_FIRST (i, self)
        if (type == TT_VkSemaphore &&
            tt_signals_up_to(tt_submission_at(self, i), &(tt_timeline_signal){(tt_id)key, UINT64_MAX}))
            tt_submission_at(self, i)->signals.count = 0;
}

static void wait_to_copy(void *self, TT_UNUSED tt_access access, VkImage image, TT_UNUSED VkImageSubresourceRange range,
                         TT_UNUSED VkExtent2D covered)
{
    wait_to_change(self, TT_KEY(VkImage, image), TT_WAIT_TO_WRITE_MEMORY);
}

void tt_follow_change(tt_planner *self, tt_command_id command, const void *arguments)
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
        tt_forget_fence(self, a->fences.pFences[i]);
}
