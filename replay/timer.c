#include "replay/timer.h"

#include <stdlib.h>

#include "format/util/clock.h"
#include "replay/sync.h"

#define STAMPS_PER_POOL 32
#define LONGEST_LEAD_MS 1000 /* by which one queue may end after another */
#define LONGEST_PERIOD 256   /* submissions; a loading screen may make thousands in one frame */

typedef struct {
    VkQueryPool queries;
    uint32_t first_query;
    uint32_t family;
    VkCommandBuffer commands[2];
    VkQueue queue;
    bool apart;
    uint64_t begin_ticks, end_ticks;
    double begin_ms, end_ms; /* from the period's first stamp */
} stamp_pair;

typedef struct {
    VkQueue queue;
    VkFence fence;
    bool presents;
} mark;

typedef struct {
    uint64_t number;
    uint32_t frame;
    TT_ARRAY(stamp_pair) stamps;
    TT_ARRAY(mark) marks;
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
    bool has_counted;
    uint64_t counted_ticks; /* the end of the GPU time that earlier periods have */
};

#define VK(name) timer->device->vk.name
#define CHECK(result) tt_check_result(timer->replayer, result)
#define ENOUGH(memory) tt_has_memory(timer->replayer, memory)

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
        *timer = (tt_timer){.replayer = replayer, .device = device, .open = {.number = 1}};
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
        !ENOUGH(TT_APPEND(&timer->query_pools, pair.queries)))
        return false;
    VkCommandBufferAllocateInfo commands = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                            .commandPool = timer->command_pools[family],
                                            .commandBufferCount = 2};
    for (; pair.first_query < STAMPS_PER_POOL; pair.first_query += 2)
        if (!CHECK(VK(vkAllocateCommandBuffers)(device, &commands, pair.commands)) || !record_stamp(timer, &pair, 0) ||
            !record_stamp(timer, &pair, 1) || !ENOUGH(TT_APPEND(&timer->spare_stamps, pair)))
            return false;
    return true;
}

bool tt_timer_stamps(tt_timer *timer, const tt_queue *queue, VkCommandBuffer stamps[2])
{
    if (!tt_family_has_timestamps(timer->replayer->gpu, queue->family) ||
        (timer->open.stamps.count >= LONGEST_PERIOD && !tt_timer_end_period(timer)))
        return false;
    size_t after = timer->spare_stamps.count;
    while (after && timer->spare_stamps.items[after - 1].family != queue->family)
        after--;
    if (!after && !make_stamps(timer, queue->family))
        return false;
    stamp_pair *spare = &timer->spare_stamps.items[(after ? after : timer->spare_stamps.count) - 1], pair = *spare;
    *spare = timer->spare_stamps.items[--timer->spare_stamps.count];
    pair.queue = queue->handle;
    pair.apart = queue->apart_depth != 0;
    memcpy(stamps, pair.commands, sizeof pair.commands);
    timer->open.frame = timer->replayer->frame;
    timer->replayer->result->has_gpu_times = true;
    return ENOUGH(TT_APPEND(&timer->open.stamps, pair));
}

static bool add_mark(tt_timer *timer, mark added, const VkSubmitInfo *batch)
{
    if (timer->spare_fences.count)
        added.fence = timer->spare_fences.items[--timer->spare_fences.count];
    else if (!CHECK(VK(vkCreateFence)(timer->device->handle,
                                      &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                                      &added.fence)))
        return false;
    return ENOUGH(TT_APPEND(&timer->open.marks, added)) &&
           CHECK(VK(vkQueueSubmit)(added.queue, batch ? 1 : 0, batch, added.fence));
}

/* A present ends the frame, and so the period: no stamp follows this mark. */
uint64_t tt_timer_fence(tt_timer *timer, const tt_queue *queue, uint32_t wait_count, const VkSemaphore *waits)
{
    VkPipelineStageFlags *stages = tt_arena_zeroed(&timer->replayer->live.arena, wait_count, sizeof *stages);
    for (uint32_t i = 0; stages && i < wait_count; i++)
        stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo batch = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                          .waitSemaphoreCount = wait_count,
                          .pWaitSemaphores = waits,
                          .pWaitDstStageMask = stages};
    return ENOUGH(stages != NULL) && add_mark(timer, (mark){.queue = queue->handle, .presents = true}, &batch)
               ? timer->open.number
               : 0;
}

static bool is_marked(const period *each, VkQueue queue)
{
    TT_FOR_EACH (known, &each->marks)
        if (known->queue == queue)
            return true;
    return false;
}

bool tt_timer_end_period(tt_timer *timer)
{
    TT_FOR_EACH (pair, &timer->open.stamps)
        if (!is_marked(&timer->open, pair->queue) && !add_mark(timer, (mark){.queue = pair->queue}, NULL))
            return false;
    if (!timer->open.marks.count)
        return true;
    if (!ENOUGH(TT_APPEND(&timer->closed, timer->open)))
        return false;
    timer->open = (period){.number = timer->open.number + 1};
    return tt_timer_collect(timer);
}

bool tt_timer_wait(tt_timer *timer, uint64_t number)
{
    uint64_t start = tt_now_ns();
    TT_FOR_EACH (each, &timer->closed)
        TT_FOR_EACH (known, &each->marks)
            if (each->number == number && known->presents)
                return tt_waited(timer->replayer, start,
                                 VK(vkWaitForFences)(timer->device->handle, 1, &known->fence, VK_TRUE, UINT64_MAX));
    return true;
}

bool tt_timer_is_idle(tt_timer *timer, uint64_t patience_ns)
{
    tt_timer_end_period(timer);
    TT_FOR_EACH (each, &timer->closed)
        TT_FOR_EACH (known, &each->marks)
            if (VK(vkWaitForFences)(timer->device->handle, 1, &known->fence, VK_TRUE, patience_ns) == VK_TIMEOUT)
                return false;
    return true;
}

static int by_begin(const void *a, const void *b)
{
    double first = ((const stamp_pair *)a)->begin_ms, second = ((const stamp_pair *)b)->begin_ms;
    return (first > second) - (first < second);
}

static bool read_stamps(tt_timer *timer, period *done)
{
    const tt_gpu *gpu = timer->replayer->gpu;
    uint64_t origin = 0;
    TT_FOR_EACH (pair, &done->stamps) {
        uint64_t ticks[2] = {0};
        if (!CHECK(VK(vkGetQueryPoolResults)(timer->device->handle, pair->queries, pair->first_query, 2, sizeof ticks,
                                             ticks, sizeof *ticks, VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT)))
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
    bool enough = true;
    TT_FOR_EACH (pair, &done->stamps)
        enough = enough && TT_APPEND(&timer->spare_stamps, *pair);
    TT_FOR_EACH (known, &done->marks) {
        VK(vkResetFences)(timer->device->handle, 1, &known->fence);
        enough = enough && TT_APPEND(&timer->spare_fences, known->fence);
    }
    free(done->stamps.items);
    free(done->marks.items);
    return ENOUGH(enough);
}

static bool is_complete(tt_timer *timer, const period *each)
{
    TT_FOR_EACH (known, &each->marks) {
        VkResult status = VK(vkGetFenceStatus)(timer->device->handle, known->fence);
        if (!CHECK(status) || status != VK_SUCCESS)
            return false;
    }
    return true;
}

bool tt_timer_collect(tt_timer *timer)
{
    tt_replayer *replayer = timer->replayer;
    size_t count = 0;
    while (count < timer->closed.count && is_complete(timer, &timer->closed.items[count])) {
        period *done = &timer->closed.items[count];
        tt_frame_time *frame = done->frame && done->frame <= replayer->result->frames.count
                                   ? &replayer->result->frames.items[done->frame - 1]
                                   : &replayer->unfinished;
        if (done->stamps.count && read_stamps(timer, done))
            add_to_frame(timer, done, frame);
        recycle(timer, done);
        count++;
    }
    timer->closed.count -= count;
    if (count)
        memmove(timer->closed.items, timer->closed.items + count, timer->closed.count * sizeof(period));
    return !replayer->error->status;
}

void tt_timer_free(tt_timer *timer)
{
    if (!timer)
        return;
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
