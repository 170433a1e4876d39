#include "replay/timer.h"

#include <math.h>
#include <stdlib.h>

#include "replay/fence_watch.h"

#define STAMPS_PER_POOL 32
#define LONGEST_LEAD_MS 1000 /* by which one queue may end after another */
#define LONGEST_PERIOD 256   /* submissions; a loading screen may make thousands in one frame */

typedef struct {
    VkQueryPool queries;
    uint32_t first_query;
    uint32_t family;
    VkCommandBuffer commands[2];
    tt_queue *queue;
    bool apart;
    uint64_t begin_ticks, end_ticks;
    double begin_ms, end_ms; /* from the period's first stamp */
} stamp_pair;

typedef struct {
    uint32_t frame;
    TT_ARRAY(stamp_pair) stamps;
    TT_ARRAY(VkFence) fences;
    VkFence present; /* one of those, or null */
    bool is_watched; /* the last of those */
} period;

struct tt_timer {
    tt_replayer *replayer;
    tt_device *device;
    VkCommandPool command_pools[TT_MOST_FAMILIES];
    TT_ARRAY(VkQueryPool) query_pools;
    TT_ARRAY(stamp_pair) spare_stamps;
    TT_ARRAY(VkFence) spare_fences;
    period open;
    TT_ARRAY(period) closed;
    uint32_t ended_frame;
    tt_fence_watch *watch;
    bool has_counted;
    uint64_t counted_ticks; /* the end of the GPU time that earlier periods have */
};

#define VK(name) timer->device->vk.name
#define CHECK(result) tt_check_result(timer->replayer, result)
#define HAS_MEMORY(memory) tt_require_memory(timer->replayer->error, memory)

bool tt_family_has_timestamps(const tt_gpu *gpu, uint32_t family)
{
    return family < gpu->family_count && gpu->families[family].timestampValidBits &&
           gpu->families[family].queueFlags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT);
}

double tt_ticks_to_ms(const tt_gpu *gpu, uint32_t family, uint64_t from, uint64_t to)
{
    uint64_t sign = (uint64_t)1 << (TT_MIN(gpu->families[family].timestampValidBits, 64u) - 1);
    int64_t ticks = (int64_t)((((to - from) & (sign | (sign - 1))) ^ sign) - sign);
    return (double)ticks * gpu->properties->limits.timestampPeriod / 1e6;
}

tt_timer *tt_timer_new(tt_replayer *replayer, tt_device *device)
{
    tt_timer *timer = tt_allocate(1, sizeof *timer, replayer->error);
    if (timer)
        *timer = (tt_timer){.replayer = replayer, .device = device};
    return timer;
}

static bool record_stamp(tt_timer *timer, const stamp_pair *pair, uint32_t which)
{
    VkCommandBuffer commands = pair->commands[which];
    if (!CHECK(VK(vkBeginCommandBuffer)(
            commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO})))
        return false;
    if (which == 0)
        VK(vkCmdResetQueryPool)(commands, pair->queries, pair->first_query, 2);
    VK(vkCmdWriteTimestamp)
    (commands, which ? VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT : VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, pair->queries,
     pair->first_query + which);
    return CHECK(VK(vkEndCommandBuffer)(commands));
}

static bool make_stamps(tt_timer *timer, uint32_t family)
{
    VkDevice device = timer->device->handle;
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, .queueFamilyIndex = family};
    VkQueryPoolCreateInfo queries = {.sType = VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO,
                                     .queryType = VK_QUERY_TYPE_TIMESTAMP,
                                     .queryCount = STAMPS_PER_POOL};
    stamp_pair pair = {.family = family};
    if ((!timer->command_pools[family] &&
         !CHECK(VK(vkCreateCommandPool)(device, &pool, NULL, &timer->command_pools[family]))) ||
        !CHECK(VK(vkCreateQueryPool)(device, &queries, NULL, &pair.queries)) ||
        !HAS_MEMORY(TT_APPEND(&timer->query_pools, pair.queries)))
        return false;
    VkCommandBufferAllocateInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = timer->command_pools[family],
                                            .commandBufferCount = 2};
    for (; pair.first_query < STAMPS_PER_POOL; pair.first_query += 2)
        if (!CHECK(VK(vkAllocateCommandBuffers)(device, &commands, pair.commands)) || !record_stamp(timer, &pair, 0) ||
            !record_stamp(timer, &pair, 1) || !HAS_MEMORY(TT_APPEND(&timer->spare_stamps, pair)))
            return false;
    return true;
}

static bool close_period(tt_timer *timer, uint32_t frame);

bool tt_timer_stamps(tt_timer *timer, tt_queue *queue, VkCommandBuffer stamps[2])
{
    const tt_replayer *replayer = timer->replayer;
    if (replayer->options->timing == TT_TIME_FRAMES || replayer->result->lost_gpu_times ||
        !tt_family_has_timestamps(replayer->gpu, queue->family) ||
        (timer->open.stamps.count >= LONGEST_PERIOD && !close_period(timer, replayer->frame)))
        return false;
    size_t after = timer->spare_stamps.count;
    while (after && timer->spare_stamps.items[after - 1].family != queue->family)
        after--;
    if (!after && !make_stamps(timer, queue->family))
        return false;
    stamp_pair *spare = &timer->spare_stamps.items[(after ? after : timer->spare_stamps.count) - 1], pair = *spare;
    *spare = timer->spare_stamps.items[--timer->spare_stamps.count];
    pair.queue = queue;
    pair.apart = queue->apart_depth != 0;
    memcpy(stamps, pair.commands, sizeof pair.commands);
    return HAS_MEMORY(TT_APPEND(&timer->open.stamps, pair));
}

static bool add_fence(tt_timer *timer, tt_queue *queue, const VkSubmitInfo *batch)
{
    VkFence fence;
    if (timer->spare_fences.count)
        fence = timer->spare_fences.items[--timer->spare_fences.count];
    else if (!CHECK(VK(vkCreateFence)(timer->device->handle,
                                      &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                                      &fence)))
        return false;
    queue->has_unfenced_work = false;
    if (CHECK(VK(vkQueueSubmit)(queue->handle, batch ? 1 : 0, batch, fence)) &&
        HAS_MEMORY(TT_APPEND(&timer->open.fences, fence)))
        return true;
    VK(vkDeviceWaitIdle)(timer->device->handle);
    VK(vkDestroyFence)(timer->device->handle, fence, NULL);
    return false;
}

static bool fence_all_queues(tt_timer *timer)
{
    TT_FOR_EACH (queue, &timer->replayer->queues)
        if ((*queue)->state.device == timer->device && (*queue)->has_unfenced_work && !add_fence(timer, *queue, NULL))
            return false;
    return true;
}

bool tt_timer_present(tt_timer *timer, tt_queue *queue, VkSubmitInfo batch)
{
    VkPipelineStageFlags *stages =
        tt_arena_zeroed(&timer->replayer->live.arena, batch.waitSemaphoreCount, sizeof *stages);
    for (uint32_t i = 0; stages && i < batch.waitSemaphoreCount; i++)
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    batch.pWaitDstStageMask = stages;
    if (!HAS_MEMORY(stages != NULL) || !add_fence(timer, queue, &batch))
        return false;
    timer->open.present = timer->open.fences.items[timer->open.fences.count - 1];
    timer->open.frame = timer->replayer->frame;
    return true;
}

static bool collect(tt_timer *timer, bool is_idle);

static bool close_period(tt_timer *timer, uint32_t frame)
{
    TT_FOR_EACH (pair, &timer->open.stamps)
        if (pair->queue->has_unfenced_work && !add_fence(timer, pair->queue, NULL))
            return false;
    if (!timer->open.fences.count)
        return true;
    timer->open.frame = frame;
    if (!HAS_MEMORY(TT_APPEND(&timer->closed, timer->open)))
        return false;
    timer->open = (period){0};
    return collect(timer, false);
}

/* In a program that never presents, the frame's fence follows its submission. */
bool tt_timer_end_frame(tt_timer *timer, uint32_t frame)
{
    tt_replayer *replayer = timer->replayer;
    period *open = &timer->open;
    bool watches = replayer->options->timing == TT_TIME_FRAMES;
    if (timer->ended_frame == frame)
        return true;
    timer->ended_frame = frame;
    if (watches && !open->present && !fence_all_queues(timer))
        return false;
    if (watches && open->fences.count && !open->is_watched) {
        timer->watch =
            timer->watch ? timer->watch : tt_fence_watch_start(timer->device, replayer->options, replayer->error);
        open->is_watched =
            timer->watch &&
            HAS_MEMORY(tt_fence_watch_add(timer->watch, open->fences.items[open->fences.count - 1], frame));
    }
    return !replayer->error->status && close_period(timer, frame);
}

bool tt_timer_wait(tt_timer *timer, uint32_t frame)
{
    VkFence present = timer->open.frame == frame ? timer->open.present : VK_NULL_HANDLE;
    TT_FOR_EACH (each, &timer->closed)
        present = each->frame == frame && each->present ? each->present : present;
    return !present || CHECK(VK(vkWaitForFences)(timer->device->handle, 1, &present, VK_TRUE, UINT64_MAX));
}

static bool completes_within(tt_timer *timer, const period *each, uint64_t patience_ns)
{
    VkResult result = each->fences.count ? VK(vkWaitForFences)(timer->device->handle, (uint32_t)each->fences.count,
                                                               each->fences.items, VK_TRUE, patience_ns)
                                         : VK_SUCCESS;
    CHECK(result);
    return result != VK_TIMEOUT;
}

bool tt_timer_is_complete(tt_timer *timer, uint32_t frame)
{
    TT_FOR_EACH (each, &timer->closed)
        if (each->frame <= frame && !completes_within(timer, each, 0))
            return false;
    return frame < timer->replayer->frame;
}

bool tt_timer_is_idle(tt_timer *timer, uint64_t patience_ns)
{
    if (!fence_all_queues(timer))
        return true;
    TT_FOR_EACH (each, &timer->closed)
        if (!completes_within(timer, each, patience_ns))
            return false;
    return completes_within(timer, &timer->open, patience_ns);
}

static int by_begin(const void *a, const void *b)
{
    double first = ((const stamp_pair *)a)->begin_ms, second = ((const stamp_pair *)b)->begin_ms;
    return (first > second) - (first < second);
}

/* The work is complete, so waiting would not help: a driver that has no result by now lets such a wait time out. */
bool tt_read_timestamps(tt_timer *timer, VkQueryPool pool, uint32_t first, uint32_t count, uint64_t *ticks)
{
    tt_replay_result *result = timer->replayer->result;
    VkResult status = VK(vkGetQueryPoolResults)(timer->device->handle, pool, first, count, count * sizeof *ticks, ticks,
                                                sizeof *ticks, VK_QUERY_RESULT_64_BIT);
    if (status > VK_SUCCESS) {
        result->lost_gpu_times = true;
        tt_add_note(&result->notes,
                    "GPU times are not known: the driver gave no result for the timestamps of finished work");
    }
    return CHECK(status) && status == VK_SUCCESS;
}

static bool read_stamps(tt_timer *timer, period *done)
{
    const tt_gpu *gpu = timer->replayer->gpu;
    uint64_t origin = 0;
    TT_FOR_EACH (pair, &done->stamps) {
        uint64_t ticks[2] = {0};
        if (!tt_read_timestamps(timer, pair->queries, pair->first_query, 2, ticks))
            return false;
        origin = pair == done->stamps.items ? ticks[0] : origin;
        pair->begin_ticks = ticks[0];
        pair->end_ticks = ticks[1];
        pair->begin_ms = tt_ticks_to_ms(gpu, pair->family, origin, ticks[0]);
        pair->end_ms = pair->begin_ms + tt_ticks_to_ms(gpu, pair->family, ticks[0], ticks[1]);
    }
    return true;
}

/* How far the earlier periods' work reaches into this submission. A counter that wrapped in a pause may say anything.
 */
static double overlap_ms(const tt_timer *timer, const stamp_pair *first)
{
    double overlap = tt_ticks_to_ms(timer->replayer->gpu, first->family, first->begin_ticks, timer->counted_ticks);
    return timer->has_counted && overlap > 0 && overlap < first->end_ms - first->begin_ms + LONGEST_LEAD_MS ? overlap
                                                                                                            : 0;
}

/* Submissions overlap, across frames too, and their common time counts once: for the one that began first. */
static void add_to_frame(tt_timer *timer, period *done, tt_frame_time *frame)
{
    timer->replayer->result->has_gpu_times = true;
    qsort(done->stamps.items, done->stamps.count, sizeof *done->stamps.items, by_begin);
    double counted_up_to = done->stamps.items[0].begin_ms + overlap_ms(timer, done->stamps.items);
    TT_FOR_EACH (pair, &done->stamps) {
        double more = pair->end_ms - TT_MAX(pair->begin_ms, counted_up_to);
        if (more <= 0)
            continue;
        frame->gpu_ms += more;
        frame->apart_ms += pair->apart ? more : 0;
        counted_up_to = pair->end_ms;
        timer->counted_ticks = pair->end_ticks;
        timer->has_counted = true;
    }
}

static bool recycle(tt_timer *timer, period *done)
{
    bool has_memory = true;
    TT_FOR_EACH (pair, &done->stamps)
        has_memory = has_memory && TT_APPEND(&timer->spare_stamps, *pair);
    TT_FOR_EACH (fence, &done->fences) {
        VK(vkResetFences)(timer->device->handle, 1, fence);
        has_memory = has_memory && TT_APPEND(&timer->spare_fences, *fence);
    }
    free(done->stamps.items);
    free(done->fences.items);
    return HAS_MEMORY(has_memory);
}

/* Adds the times of the periods that are complete to their frames. */
static bool collect(tt_timer *timer, bool is_idle)
{
    tt_replayer *replayer = timer->replayer;
    size_t count = 0;
    while (count < timer->closed.count && (is_idle || completes_within(timer, &timer->closed.items[count], 0)) &&
           !replayer->error->status) {
        period *done = &timer->closed.items[count];
        tt_frame_time *frame = done->frame && done->frame <= replayer->result->frames.count
                                   ? &replayer->result->frames.items[done->frame - 1]
                                   : &replayer->unfinished;
        uint64_t done_ns = done->is_watched ? tt_fence_watch_take(timer->watch) : 0;
        if (done->is_watched && !done_ns)
            break;
        frame->done_ns = TT_MAX(frame->done_ns, done_ns);
        if (done->stamps.count && read_stamps(timer, done))
            add_to_frame(timer, done, frame);
        else if (done->stamps.count)
            frame->gpu_ms = frame->apart_ms = NAN;
        recycle(timer, done);
        count++;
    }
    timer->closed.count -= count;
    if (count)
        memmove(timer->closed.items, timer->closed.items + count, timer->closed.count * sizeof(period));
    return !replayer->error->status;
}

bool tt_timer_settle(tt_timer *timer)
{
    timer->ended_frame = 0;
    tt_fence_watch_drain(timer->watch);
    return close_period(timer, timer->replayer->frame) && CHECK(VK(vkDeviceWaitIdle)(timer->device->handle)) &&
           collect(timer, true);
}

void tt_timer_free(tt_timer *timer)
{
    if (!timer)
        return;
    tt_fence_watch_stop(timer->watch);
    VkDevice device = timer->device->handle;
    recycle(timer, &timer->open);
    TT_FOR_EACH (each, &timer->closed)
        recycle(timer, each);
    TT_FOR_EACH (fence, &timer->spare_fences)
        VK(vkDestroyFence)(device, *fence, NULL);
    for (size_t i = 0; i < TT_MOST_FAMILIES; i++)
        if (timer->command_pools[i])
            VK(vkDestroyCommandPool)(device, timer->command_pools[i], NULL);
    TT_FOR_EACH (queries, &timer->query_pools)
        VK(vkDestroyQueryPool)(device, *queries, NULL);
    free(timer->query_pools.items);
    free(timer->spare_stamps.items);
    free(timer->spare_fences.items);
    free(timer->closed.items);
    free(timer);
}
