/* vkQueueSubmit. A submission that waits for a timeline value which is signalled later in the trace is held until then:
 * two recorded queues may be one queue here, where the wait would block its own signal. */
#include <assert.h>

#include "format/codec/chain.h"
#include "format/util/clock.h"
#include "replay/passes.h"
#include "replay/present/redirect.h"
#include "replay/sync.h"
#include "replay/timer.h"

/* Thousands of submissions. A signal that has not come by then is another process's. */
#define MOST_HELD_BYTES ((size_t)256 << 10)

/* vkQueueSubmit and vkQueueSubmit2, whose arguments differ only in the type of the batches. */
typedef struct {
    tt_step step;
    tt_queue *queue;
    tt_vkQueueSubmit *call; /* decoded with ids, which submit() replaces with handles */
    bool is_submit2;
} submission;

static_assert(sizeof(tt_vkQueueSubmit) == sizeof(tt_vkQueueSubmit2) &&
                  offsetof(tt_vkQueueSubmit, pSubmits) == offsetof(tt_vkQueueSubmit2, pSubmits) &&
                  offsetof(tt_vkQueueSubmit, fence) == offsetof(tt_vkQueueSubmit2, fence),
              "both commands are read as the first");

static VkSubmitInfo *batch_at(const submission *work, uint32_t index)
{
    return tt_mutable(&work->call->pSubmits[index]);
}

static VkSubmitInfo2 *batch2_at(const submission *work, uint32_t index)
{
    return (VkSubmitInfo2 *)tt_mutable(work->call->pSubmits) + index;
}

static uint32_t commands_in(const submission *work, uint32_t index)
{
    return work->is_submit2 ? batch2_at(work, index)->commandBufferInfoCount
                            : batch_at(work, index)->commandBufferCount;
}

static bool must_be_held(const submission *work)
{
    tt_map earlier = {0};
    bool held = false;
    for (uint32_t i = 0; i < work->call->submitCount && !held; i++) {
        tt_semaphore_lists lists = tt_lists_of_batch(work->step.command, work->call, i);
        held = tt_waits_for_later_signal(work->step.replayer, &lists, &earlier);
    }
    tt_map_free(&earlier, NULL);
    return held;
}

static bool make_commands_live(const submission *work, uint32_t index)
{
    tt_replayer *replayer = work->step.replayer;
    for (uint32_t i = 0; i < commands_in(work, index); i++) {
        VkCommandBuffer *commands = work->is_submit2
                                        ? tt_mutable(&batch2_at(work, index)->pCommandBufferInfos[i].commandBuffer)
                                        : tt_mutable(&batch_at(work, index)->pCommandBuffers[i]);
        tt_id id = TT_ID(*commands);
        uint64_t key = tt_object_key(TT_VkCommandBuffer, id);
        *commands = TT_HANDLE(VkCommandBuffer, replayer->options->surface ? tt_redirected_handle(replayer, key)
                                                                          : tt_map_get(&replayer->handles, key));
        if (!*commands)
            return tt_fail_missing(replayer->error, key);
        if (replayer->options->timing == TT_TIME_PASSES && !tt_pass_clock_submit(&work->step, id))
            return false;
    }
    return true;
}

static bool insert_commands(const submission *work, uint32_t index, VkCommandBuffer added, bool first)
{
    uint32_t count = commands_in(work, index);
    size_t size = work->is_submit2 ? sizeof(VkCommandBufferSubmitInfo) : sizeof(VkCommandBuffer);
    VkCommandBufferSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, .commandBuffer = added};
    char *longer = tt_arena_take(&work->step.replayer->ids.arena, (count + 1ull) * size);
    if (!tt_require_memory(work->step.replayer->error, longer != NULL))
        return false;
    memcpy(longer + (first ? 0 : count * size), work->is_submit2 ? (void *)&info : &added, size);
    if (work->is_submit2) {
        VkSubmitInfo2 *batch = batch2_at(work, index);
        memcpy(longer + first * size, batch->pCommandBufferInfos, batch->commandBufferInfoCount++ * size);
        batch->pCommandBufferInfos = (void *)longer;
    } else {
        VkSubmitInfo *batch = batch_at(work, index);
        memcpy(longer + first * size, batch->pCommandBuffers, batch->commandBufferCount++ * size);
        batch->pCommandBuffers = (void *)longer;
    }
    return true;
}

/* The timestamps go inside the program's own batches, so that they cost the kernel no further submission. */
static bool add_timestamps(const submission *work)
{
    uint32_t first = 0, after = work->call->submitCount;
    while (first < after && !commands_in(work, first))
        first++;
    while (first < after && !commands_in(work, after - 1))
        after--;
    VkCommandBuffer stamps[2] = {0};
    if (first == after || !tt_timer_stamps(work->step.device->timer, work->queue, stamps))
        return !work->step.replayer->error->status;
    return insert_commands(work, first, stamps[0], true) && insert_commands(work, after - 1, stamps[1], false);
}

static bool submit(const submission *work)
{
    tt_replayer *replayer = work->step.replayer;
    bool has_commands = false;
    for (uint32_t i = 0; i < work->call->submitCount; i++) {
        tt_semaphore_lists lists = tt_lists_of_batch(work->step.command, work->call, i);
        has_commands |= commands_in(work, i) != 0;
        if (!make_commands_live(work, i) || !tt_prepare_semaphores(replayer, work->queue, &lists))
            return false;
        /* Replay uses one physical device, even for a trace of a device group. */
        if (!work->is_submit2)
            tt_chain_remove(batch_at(work, i), VK_STRUCTURE_TYPE_DEVICE_GROUP_SUBMIT_INFO);
    }
    tt_drop_chained_ids(work->step.command, work->call);
    work->call->queue = work->queue->handle;
    work->call->fence = tt_prepare_fence(&work->step, work->call->fence);
    if (!add_timestamps(work) || !tt_make_call(&work->step, work->call))
        return false;
    work->queue->has_unfenced_work = true;
    if (has_commands && !replayer->unfinished.submit_count++)
        replayer->unfinished.first_submit_ns = tt_now_ns();
    return true;
}

static bool read_submission(submission *work, tt_replayer *replayer, tt_queue *queue, const tt_record *record)
{
    *work = (submission){
        {replayer, queue->state.device, record->command, record}, queue, NULL, record->command == TT_vkQueueSubmit2};
    work->call = tt_ids(&work->step);
    return work->call != NULL;
}

/* Submits the queue's first held submission, if it can run or is forced to. */
static bool release_one(tt_replayer *replayer, tt_queue *queue, bool forced)
{
    if (!queue->held.size)
        return false;
    tt_cursor in = tt_cursor_over(queue->held.data + queue->released_size, queue->held.size - queue->released_size);
    tt_record record;
    submission work;
    if (!tt_take_record(&in, &record) || !read_submission(&work, replayer, queue, &record) ||
        (!forced && must_be_held(&work)) || !submit(&work))
        return false;
    queue->released_size += record.size;
    /* Moving no more than was released keeps the time linear. */
    if (queue->released_size >= tt_remaining(&in)) {
        queue->held.size = tt_remaining(&in);
        queue->released_size = 0;
        memmove(queue->held.data, in.at, queue->held.size);
    }
    return true;
}

static bool release_any(tt_replayer *replayer, bool forced)
{
    TT_FOR_EACH (queue, &replayer->queues)
        if (!replayer->error->status && release_one(replayer, *queue, forced))
            return true;
    return false;
}

bool tt_release_held(tt_replayer *replayer, bool all)
{
    while (release_any(replayer, false) || (all && release_any(replayer, true)))
        continue;
    return !replayer->error->status;
}

bool tt_on_submit(const tt_step *step)
{
    tt_queue *queue = tt_queue_of(step);
    submission work;
    if (!queue || (!queue->held.size && !read_submission(&work, step->replayer, queue, step->record)))
        return false;
    if (queue->held.size || must_be_held(&work))
        return tt_require_memory(step->replayer->error,
                                 tt_buffer_append(&queue->held, step->record->bytes, step->record->size)) &&
               (queue->held.size - queue->released_size <= MOST_HELD_BYTES || tt_release_held(step->replayer, true));
    return submit(&work) && tt_release_held(step->replayer, false);
}
