/* Command buffers, and the queue, which runs each at once on a clock of its own. */
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "format/util/clock.h"
#include "tests/null_driver/timed.h"

#define TICK_NS 4
#define COUNTER_MASK (((uint64_t)1 << 36) - 1)

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_once_t settings_read = PTHREAD_ONCE_INIT;
static double clock_ns = (double)(COUNTER_MASK - 100) * TICK_NS; /* about to wrap */
static double draw_ns, noise;
static unsigned short random_state[3];
static long submission_count;

static double normal_random(void)
{
    return sqrt(-2 * log(1 - erand48(random_state))) * cos(2 * M_PI * erand48(random_state));
}

static void read_settings(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    /* Processes that share a seed take their turns from the length of a file. */
    FILE *counter = fopen(setting("NULL_DRIVER_COUNTER"), "a");
    uint64_t turn = counter && fputc('.', counter) != EOF ? (uint64_t)ftell(counter) : 1;
    if (counter)
        fclose(counter);
    uint64_t seed =
        (*setting("NULL_DRIVER_SEED") ? (uint64_t)atoll(setting("NULL_DRIVER_SEED")) + turn : (uint64_t)now.tv_nsec) *
        0x9E3779B97F4A7C15u;
    memcpy(random_state, &(uint64_t){seed >> 16}, sizeof random_state);
    clock_ns = is_timed() ? 0 : clock_ns;
    noise = atof(setting("NULL_DRIVER_NOISE"));
    draw_ns = (*setting("NULL_DRIVER_DRAW_NS") ? atof(setting("NULL_DRIVER_DRAW_NS")) : 1000) *
              exp(atof(setting("NULL_DRIVER_DRIFT")) * normal_random());
}

void add_operation(command_buffer *commands, operation added)
{
    added.work_before = commands->work;
    commands->work = 0;
    require(TT_APPEND(&commands->operations, added), "there is memory");
}

DRIVER_FUNCTION VkResult allocate_commands(VkDevice handle, const VkCommandBufferAllocateInfo *info,
                                           VkCommandBuffer *made)
{
    for (uint32_t i = 0; i < info->commandBufferCount; i++) {
        made[i] = new_object(sizeof(command_buffer));
        ((command_buffer *)made[i])->secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
        ((command_buffer *)made[i])->device = (const device *)handle;
        ((command_buffer *)made[i])->pool = is_timed() ? OBJECT(command_pool, info->commandPool) : NULL;
    }
    return VK_SUCCESS;
}

DRIVER_FUNCTION void free_commands(VkDevice handle, VkCommandPool pool, uint32_t count, command_buffer *const *freed)
{
    (void)handle, (void)pool;
    for (uint32_t i = 0; i < count; i++) {
        if (is_timed())
            require_not_pending(freed[i]);
        if (freed[i])
            free(freed[i]->operations.items);
        free(freed[i]);
    }
}

DRIVER_FUNCTION VkResult begin_commands(command_buffer *commands, const VkCommandBufferBeginInfo *info)
{
    if (commands->pool)
        begin_timed_recording(commands, info);
    commands->work = commands->operations.count = 0;
    inherit_pass(commands, info);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void add_work(command_buffer *commands)
{
    commands->work++;
    if (commands->pool)
        spend_draw_time();
}

DRIVER_FUNCTION void execute(command_buffer *commands, uint32_t count, command_buffer *const *secondaries)
{
    for (uint32_t i = 0; i < count; i++) {
        check_secondary(commands, secondaries[i]);
        TT_FOR_EACH (each, &secondaries[i]->operations) {
            commands->work += each->work_before;
            add_operation(commands, *each);
        }
        commands->work += secondaries[i]->work;
    }
}

DRIVER_FUNCTION VkResult create_queries(VkDevice handle, const VkQueryPoolCreateInfo *info, const void *allocator,
                                        VkQueryPool *made)
{
    (void)handle, (void)allocator;
    *made = HANDLE(VkQueryPool, new_object(info->queryCount * sizeof(query)));
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_queries(VkDevice handle, VkQueryPool pool, const void *allocator)
{
    (void)handle, (void)allocator;
    free(OBJECT(void, pool));
}

static void stamp(const operation *self)
{
    self->query->value = (uint64_t)(clock_ns / TICK_NS) & COUNTER_MASK;
}

/* A tiler starts on a submission while it still draws the one before. */
static void stamp_early(const operation *self)
{
    self->query->value = (uint64_t)((clock_ns - atof(setting("NULL_DRIVER_EARLY_NS"))) / TICK_NS) & COUNTER_MASK;
}

DRIVER_FUNCTION void write_timestamp(command_buffer *commands, VkPipelineStageFlagBits stage, VkQueryPool pool,
                                     uint32_t index)
{
    add_operation(commands, (operation){.run = stage == VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT ? stamp_early : stamp,
                                        .query = OBJECT(query, pool) + index});
}

DRIVER_FUNCTION VkResult get_results(VkDevice handle, VkQueryPool pool, uint32_t first, uint32_t count, size_t size,
                                     char *data, VkDeviceSize stride, VkQueryResultFlags flags)
{
    (void)handle, (void)size;
    for (uint32_t i = 0; i < count; i++)
        memcpy(data + i * stride, &OBJECT(query, pool)[first + i].value, flags & VK_QUERY_RESULT_64_BIT ? 8 : 4);
    return VK_SUCCESS;
}

static void run(command_buffer *commands, double cost_ns)
{
    bool draws = commands->work;
    TT_FOR_EACH (each, &commands->operations)
        draws |= each->work_before != 0;
    double start_ns = clock_ns = commands->pool ? timed_start_ns(clock_ns, draws) : clock_ns;
    TT_FOR_EACH (each, &commands->operations) {
        clock_ns += (double)each->work_before * cost_ns;
        each->run(each);
    }
    clock_ns += (double)commands->work * cost_ns;
    if (commands->pool)
        note_submitted(commands, start_ns, clock_ns);
}

uint64_t gpu_done_ns(void)
{
    pthread_once(&settings_read, read_settings);
    pthread_mutex_lock(&queue_lock);
    uint64_t done_ns = (uint64_t)clock_ns;
    pthread_mutex_unlock(&queue_lock);
    return TT_MAX(done_ns, tt_now_ns());
}

static VkResult meet_fault(void)
{
    const char *fault = setting("NULL_DRIVER_FAULT"), *at = strchr(fault, '@');
    if (!at || ++submission_count < atol(at + 1))
        return VK_SUCCESS;
    /* A sanitizer would report the other signal as a fault of ours. */
    if (fault[0] == 'c')
        raise(IS_SANITIZED ? SIGILL : SIGSEGV);
    while (fault[0] == 'h')
        pause();
    return VK_ERROR_DEVICE_LOST;
}

static VkResult run_all(uint32_t count, const void *first, size_t stride)
{
    if (!count)
        return VK_SUCCESS;
    pthread_once(&settings_read, read_settings);
    pthread_mutex_lock(&queue_lock);
    double cost_ns = draw_ns * machine_slowness() * exp(noise * normal_random());
    VkResult result = meet_fault();
    for (uint32_t i = 0; i < count; i++)
        run(*(command_buffer *const *)((const char *)first + i * stride), cost_ns);
    pthread_mutex_unlock(&queue_lock);
    return result;
}

DRIVER_FUNCTION VkResult submit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence)
{
    (void)queue;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count && !result; i++) {
        result = run_all(batches[i].commandBufferCount, batches[i].pCommandBuffers, sizeof(VkCommandBuffer));
        if (is_timed())
            signal_timelines(&batches[i], NULL);
    }
    if (is_timed())
        signal_fence(fence);
    return result;
}

DRIVER_FUNCTION VkResult submit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence)
{
    (void)queue;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count && !result; i++) {
        if (batches[i].commandBufferInfoCount)
            result = run_all(batches[i].commandBufferInfoCount, &batches[i].pCommandBufferInfos->commandBuffer,
                             sizeof(VkCommandBufferSubmitInfo));
        if (is_timed())
            signal_timelines(NULL, &batches[i]);
    }
    if (is_timed())
        signal_fence(fence);
    return result;
}

/* Unless the GPU is timed, all work is done by the time that anyone can ask. */
DRIVER_FUNCTION VkResult get_event(void)
{
    return VK_EVENT_SET;
}

DRIVER_FUNCTION VkResult get_counter(VkDevice handle, VkSemaphore semaphore, uint64_t *value)
{
    (void)handle, (void)semaphore;
    *value = UINT32_MAX;
    return VK_SUCCESS;
}

const entry command_entries[] = {
    ENTRY(vkAllocateCommandBuffers, allocate_commands),
    ENTRY(vkFreeCommandBuffers, free_commands),
    ENTRY(vkBeginCommandBuffer, begin_commands),
    ENTRY(vkCmdDraw, add_work),
    ENTRY(vkCmdDrawIndexed, add_work),
    ENTRY(vkCmdDispatch, add_work),
    ENTRY(vkCmdExecuteCommands, execute),
    ENTRY(vkCreateQueryPool, create_queries),
    ENTRY(vkDestroyQueryPool, destroy_queries),
    ENTRY(vkCmdWriteTimestamp, write_timestamp),
    ENTRY(vkGetQueryPoolResults, get_results),
    ENTRY(vkQueueSubmit, submit),
    ENTRY(vkQueueSubmit2, submit2),
    ENTRY(vkGetEventStatus, get_event),
    ENTRY(vkGetSemaphoreCounterValue, get_counter),
    {0},
};
