#include "tests/null_driver/timed.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include "format/util/clock.h"

#define NEVER UINT64_MAX
#define KEPT_SIGNALS 64
#define WATCHED_SIZE 16

typedef struct {
    _Atomic uint64_t signals_at_ns; /* NEVER while it has no signal on the way */
} fence;

typedef struct {
    uint64_t count;
    struct {
        uint64_t value, at_ns;
    } signals[KEPT_SIGNALS]; /* a ring */
} timeline;

typedef struct {
    const uint8_t *bytes;
    uint8_t expected[WATCHED_SIZE];
    uint64_t until_ns;
} watched_read;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static watched_read reads[64]; /* a ring */
static size_t read_count;

static struct {
    bool is_on;
    uint64_t draw_cpu_ns, throttles_at_ns;
    void (*advance_virtual_clock)(uint64_t until_ns, bool is_busy);
    double (*virtual_slowness)(void);
} settings;

static void read_settings(void)
{
    settings.is_on = *setting("NULL_DRIVER_TIMED");
    settings.draw_cpu_ns = (uint64_t)atof(setting("NULL_DRIVER_DRAW_CPU_NS"));
    double throttles_after_ns = atof(setting("NULL_DRIVER_THROTTLE_NS"));
    settings.throttles_at_ns = throttles_after_ns > 0 ? tt_now_ns() + (uint64_t)throttles_after_ns : 0;
    *(void **)&settings.advance_virtual_clock = dlsym(RTLD_DEFAULT, "advance_virtual_clock");
    *(void **)&settings.virtual_slowness = dlsym(RTLD_DEFAULT, "virtual_slowness");
}

bool is_timed(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, read_settings);
    return settings.is_on;
}

static void pass_time(uint64_t until_ns, bool is_busy)
{
    if (settings.advance_virtual_clock)
        settings.advance_virtual_clock(until_ns, is_busy);
    struct timespec until = tt_timespec(until_ns);
    while (tt_now_ns() < until_ns)
        if (!is_busy)
            clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

double machine_slowness(void)
{
    return is_timed() && settings.virtual_slowness ? settings.virtual_slowness() : 1;
}

void spend_draw_time(void)
{
    pass_time(tt_now_ns() + (uint64_t)((double)settings.draw_cpu_ns * machine_slowness()), true);
}

/* No test here has another thread that could still submit the signal. */
static VkResult wait_until(uint64_t at_ns, uint64_t timeout)
{
    uint64_t now = tt_now_ns();
    require(at_ns != NEVER || timeout != UINT64_MAX, "a wait without end has a signal on the way");
    bool comes = at_ns <= now || (at_ns != NEVER && at_ns - now <= timeout);
    pass_time(comes ? at_ns : now + timeout, false);
    return comes ? VK_SUCCESS : VK_TIMEOUT;
}

void require_not_pending(const command_buffer *commands)
{
    require(!commands || commands->done_ns <= tt_now_ns(), "VUID 00047, 00049: a command buffer is not pending");
}

void begin_timed_recording(command_buffer *commands, const VkCommandBufferBeginInfo *info)
{
    require_not_pending(commands);
    commands->is_simultaneous = info->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
    if (!commands->pool->is_warm)
        pass_time(tt_now_ns() + (uint64_t)atof(setting("NULL_DRIVER_COLD_CPU_NS")), true);
    commands->pool->is_warm = true;
}

/* Another thread may be reading the file. */
static void set_gpu_clock(unsigned mhz)
{
    const char *path = setting("NULL_DRIVER_CLOCK_FILE");
    FILE *file = *path ? fopen("next-clock", "w") : NULL;
    require(!*path ||
                (file && fprintf(file, "%u000000\n", mhz) > 0 && fclose(file) == 0 && rename("next-clock", path) == 0),
            "the clock's file can be written");
}

double timed_start_ns(double gpu_ns, bool draws)
{
    uint64_t now = tt_now_ns();
    for (const watched_read *read = reads; read < reads + TT_COUNT(reads); read++)
        require(read->until_ns <= now || !memcmp(read->bytes, read->expected, WATCHED_SIZE),
                "the host leaves memory alone that the GPU has yet to read");
    if (draws)
        set_gpu_clock(settings.throttles_at_ns && now >= settings.throttles_at_ns ? 430 : 585);
    if (draws && gpu_ns < (double)now)
        log_line("the GPU was idle");
    return TT_MAX(gpu_ns, (double)now) + atof(setting("NULL_DRIVER_COMMAND_BUFFER_NS"));
}

void note_submitted(command_buffer *commands, double start_ns, double done_ns)
{
    if (!commands->is_simultaneous)
        require_not_pending(commands);
    commands->done_ns = commands->pool->done_ns = (uint64_t)done_ns;
    TT_FOR_EACH (each, &commands->operations) {
        if (each->query)
            *each->query = (query){each->query->value, each->query->submitted_value, each->query->value,
                                   (uint64_t)start_ns, (uint64_t)done_ns};
        if (each->read_bytes) {
            watched_read *read = &reads[read_count++ % TT_COUNT(reads)];
            *read = (watched_read){each->read_bytes, .until_ns = commands->done_ns};
            memcpy(read->expected, read->bytes, WATCHED_SIZE);
        }
    }
}

static void run_nothing(const operation *self)
{
    (void)self;
}

/* The only read that is watched. It takes the memory for coherent. */
DRIVER_FUNCTION void bind_index_buffer(command_buffer *commands, VkBuffer handle, VkDeviceSize offset)
{
    const buffer *bound = OBJECT(buffer, handle);
    if (offset + WATCHED_SIZE <= bound->size)
        add_operation(commands,
                      (operation){.run = run_nothing, .read_bytes = bound->memory->contents + bound->offset + offset});
}

DRIVER_FUNCTION VkResult create_pool(VkDevice handle, const void *info, const void *allocator, VkCommandPool *made)
{
    (void)handle, (void)info, (void)allocator;
    command_pool *self = new_object(sizeof *self);
    *self = (command_pool){0};
    *made = HANDLE(VkCommandPool, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult reset_pool(VkDevice handle, VkCommandPool pool)
{
    (void)handle;
    require(OBJECT(command_pool, pool)->done_ns <= tt_now_ns(), "VUID 00040: a pool that is reset has nothing pending");
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_pool(VkDevice handle, VkCommandPool pool, const void *allocator)
{
    (void)allocator;
    if (pool)
        reset_pool(handle, pool);
    free(OBJECT(command_pool, pool));
}

DRIVER_FUNCTION VkResult create_fence(VkDevice handle, const VkFenceCreateInfo *info, const void *allocator,
                                      VkFence *made)
{
    (void)handle, (void)allocator;
    fence *self = new_object(sizeof *self);
    self->signals_at_ns = info->flags & VK_FENCE_CREATE_SIGNALED_BIT ? 0 : NEVER;
    *made = HANDLE(VkFence, self);
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult reset_fences(VkDevice handle, uint32_t count, const VkFence *fences)
{
    (void)handle;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t at_ns = atomic_exchange(&OBJECT(fence, fences[i])->signals_at_ns, NEVER);
        require(at_ns == NEVER || at_ns <= tt_now_ns(), "VUID 01120, 01123: a fence is not in flight");
    }
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_fence(VkDevice handle, VkFence destroyed, const void *allocator)
{
    (void)allocator;
    if (destroyed)
        reset_fences(handle, 1, &destroyed);
    free(OBJECT(fence, destroyed));
}

void signal_fence(VkFence signalled)
{
    require(!signalled || atomic_exchange(&OBJECT(fence, signalled)->signals_at_ns, gpu_done_ns()) == NEVER,
            "VUID 00063: a fence that is submitted is unsignalled");
}

DRIVER_FUNCTION VkResult wait_for_fences(VkDevice handle, uint32_t count, const VkFence *fences, VkBool32 all,
                                         uint64_t timeout)
{
    (void)handle;
    uint64_t at_ns = all ? 0 : NEVER;
    for (uint32_t i = 0; i < count; i++) {
        uint64_t own = OBJECT(fence, fences[i])->signals_at_ns;
        at_ns = all ? TT_MAX(at_ns, own) : TT_MIN(at_ns, own);
    }
    return wait_until(at_ns, timeout);
}

DRIVER_FUNCTION VkResult get_fence(VkDevice handle, VkFence asked)
{
    return wait_for_fences(handle, 1, &asked, VK_TRUE, 0) == VK_SUCCESS ? VK_SUCCESS : VK_NOT_READY;
}

static void add_signal(VkSemaphore semaphore, uint64_t value, uint64_t at_ns)
{
    timeline *self = OBJECT(timeline, semaphore);
    pthread_mutex_lock(&lock);
    self->signals[self->count % KEPT_SIGNALS].value = value;
    self->signals[self->count++ % KEPT_SIGNALS].at_ns = at_ns;
    pthread_mutex_unlock(&lock);
}

/* A binary semaphore needs no state, since the GPU runs all in order. */
DRIVER_FUNCTION VkResult create_semaphore(VkDevice handle, const VkSemaphoreCreateInfo *info, const void *allocator,
                                          VkSemaphore *made)
{
    (void)handle, (void)allocator;
    const VkSemaphoreTypeCreateInfo *type = tt_chain_find(info, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    *made = HANDLE(VkSemaphore, new_object(sizeof(timeline)));
    OBJECT(timeline, *made)->count = 0;
    add_signal(*made, type ? type->initialValue : 0, 0);
    return VK_SUCCESS;
}

DRIVER_FUNCTION void destroy_semaphore(VkDevice handle, VkSemaphore destroyed, const void *allocator)
{
    (void)handle, (void)allocator;
    free(OBJECT(timeline, destroyed));
}

void signal_timelines(const VkSubmitInfo *first_form, const VkSubmitInfo2 *second_form)
{
    const VkTimelineSemaphoreSubmitInfo *values =
        first_form ? tt_chain_find(first_form, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) : NULL;
    for (uint32_t i = 0; values && i < values->signalSemaphoreValueCount; i++)
        add_signal(first_form->pSignalSemaphores[i], values->pSignalSemaphoreValues[i], gpu_done_ns());
    for (uint32_t i = 0; second_form && i < second_form->signalSemaphoreInfoCount; i++)
        add_signal(second_form->pSignalSemaphoreInfos[i].semaphore, second_form->pSignalSemaphoreInfos[i].value,
                   gpu_done_ns());
}

DRIVER_FUNCTION VkResult signal_from_host(VkDevice handle, const VkSemaphoreSignalInfo *info)
{
    (void)handle;
    add_signal(info->semaphore, info->value, tt_now_ns());
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult get_counter(VkDevice handle, VkSemaphore semaphore, uint64_t *value)
{
    (void)handle;
    const timeline *self = OBJECT(timeline, semaphore);
    uint64_t now = tt_now_ns();
    *value = 0;
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < TT_MIN(self->count, (uint64_t)KEPT_SIGNALS); i++)
        *value = self->signals[i].at_ns <= now ? TT_MAX(*value, self->signals[i].value) : *value;
    pthread_mutex_unlock(&lock);
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult wait_for_semaphores(VkDevice handle, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    (void)handle;
    bool any = info->flags & VK_SEMAPHORE_WAIT_ANY_BIT;
    uint64_t at_ns = any ? NEVER : 0;
    pthread_mutex_lock(&lock);
    for (uint32_t s = 0; s < info->semaphoreCount; s++) {
        const timeline *self = OBJECT(timeline, info->pSemaphores[s]);
        uint64_t own = NEVER;
        for (size_t i = 0; i < TT_MIN(self->count, (uint64_t)KEPT_SIGNALS); i++)
            own = self->signals[i].value >= info->pValues[s] ? TT_MIN(own, self->signals[i].at_ns) : own;
        at_ns = any ? TT_MIN(at_ns, own) : TT_MAX(at_ns, own);
    }
    pthread_mutex_unlock(&lock);
    return wait_until(at_ns, timeout);
}

DRIVER_FUNCTION VkResult wait_idle(void)
{
    VkResult result = wait_until(gpu_done_ns(), UINT64_MAX);
    set_gpu_clock(257);
    return result;
}

/* Until its submission has begun, a query has the result of the one before. Like Turnip, a wait gives up after 5 s. */
DRIVER_FUNCTION VkResult get_results(VkDevice handle, VkQueryPool pool, uint32_t first, uint32_t count, size_t size,
                                     char *data, VkDeviceSize stride, VkQueryResultFlags flags)
{
    (void)handle, (void)size;
    for (uint32_t i = 0; i < count; i++) {
        const query *asked = OBJECT(query, pool) + first + i;
        bool is_stale = tt_now_ns() < asked->start_ns && asked->earlier_value;
        uint64_t at_ns = *setting("NULL_DRIVER_NO_QUERIES") || !asked->done_ns ? NEVER : is_stale ? 0 : asked->done_ns;
        if (wait_until(at_ns, flags & VK_QUERY_RESULT_WAIT_BIT ? 5000000000u : 0) != VK_SUCCESS)
            return flags & VK_QUERY_RESULT_WAIT_BIT ? VK_TIMEOUT : VK_NOT_READY;
        memcpy(data + i * stride, is_stale ? &asked->earlier_value : &asked->value,
               flags & VK_QUERY_RESULT_64_BIT ? 8 : 4);
    }
    return VK_SUCCESS;
}

const entry timed_entries[] = {
    ENTRY(vkCmdBindIndexBuffer, bind_index_buffer),
    ENTRY(vkCreateCommandPool, create_pool),
    ENTRY(vkDestroyCommandPool, destroy_pool),
    ENTRY(vkResetCommandPool, reset_pool),
    ENTRY(vkCreateFence, create_fence),
    ENTRY(vkDestroyFence, destroy_fence),
    ENTRY(vkResetFences, reset_fences),
    ENTRY(vkWaitForFences, wait_for_fences),
    ENTRY(vkGetFenceStatus, get_fence),
    ENTRY(vkCreateSemaphore, create_semaphore),
    ENTRY(vkDestroySemaphore, destroy_semaphore),
    ENTRY(vkSignalSemaphore, signal_from_host),
    ENTRY(vkGetSemaphoreCounterValue, get_counter),
    ENTRY(vkWaitSemaphores, wait_for_semaphores),
    ENTRY(vkQueueWaitIdle, wait_idle),
    ENTRY(vkDeviceWaitIdle, wait_idle),
    ENTRY(vkGetQueryPoolResults, get_results),
    {0},
};
