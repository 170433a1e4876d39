/* Threads, queues, and the ways of waiting. */
#include <pthread.h>
#include <unistd.h>

#include "tests/programs/scenes.h"

#define THREAD_COUNT 4

typedef struct {
    app *a;
    pthread_t thread;
    pass *target;
    VkPipeline pipeline;
    VkCommandBuffer commands;
    uint32_t number;
} worker;

/* Objects come and go on all threads at once, so a handle that one gives back is soon another's. */
static void *record_share(void *context)
{
    worker *w = context;
    begin_secondary(w->a, w->commands, w->target);
    use_pipeline(w->commands, w->pipeline);
    cover(w->commands, w->target->color->extent);
    for (uint32_t i = 0; i < 200; i++) {
        buffer passing = new_buffer(w->a, 64, 0);
        passing.words[0] = i;
        vkCmdSetScissor(w->commands, 0, 1, &(VkRect2D){{(int32_t)(w->number * 24), (int32_t)(i % 8 * 8)}, {24, 8}});
        draw_triangle(w->a, w->commands, nth_triangle(i + w->number + w->a->frame));
        vkDestroyBuffer(w->a->device, passing.handle, NULL);
        vkFreeMemory(w->a->device, passing.memory, NULL);
    }
    MUST(vkEndCommandBuffer(w->commands));
    return NULL;
}

static void threads(app *a)
{
    OPEN(a, 0);
    worker workers[THREAD_COUNT];
    VkCommandBuffer secondaries[THREAD_COUNT];
    for (uint32_t i = 0; i < THREAD_COUNT; i++)
        secondaries[i] = new_commands(a, new_pool(a, 0), VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    FRAMES (a, 4) {
        pass p = {.color = a->screen, .has_secondaries = true};
        VkPipeline pipeline = simple_pipeline(a, &p, SHADER(fragment_PLAIN));
        for (uint32_t i = 0; i < THREAD_COUNT; i++) {
            workers[i] = (worker){.a = a, .target = &p, .pipeline = pipeline, .commands = secondaries[i], .number = i};
            pthread_create(&workers[i].thread, NULL, record_share, &workers[i]);
        }
        for (uint32_t i = 0; i < THREAD_COUNT; i++)
            pthread_join(workers[i].thread, NULL);
        begin_pass(a, a->commands, &p);
        vkCmdExecuteCommands(a->commands, THREAD_COUNT, secondaries);
        end_pass(a->commands, &p);
    }
}

static VkSemaphore new_timeline(app *a)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL, VK_SEMAPHORE_TYPE_TIMELINE,
                                      0};
    VkSemaphore semaphore;
    MUST(vkCreateSemaphore(a->device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0}, NULL,
                           &semaphore));
    return semaphore;
}

static void submit_between(VkQueue queue, VkCommandBuffer commands, VkSemaphore timeline, uint64_t wait,
                           uint64_t signal, VkFence fence)
{
    VkSemaphoreSubmitInfo before = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, timeline, wait,
                                    VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,    0},
                          after = before;
    after.value = signal;
    VkCommandBufferSubmitInfo work = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, NULL, commands, 0};
    MUST(vkQueueSubmit2(
        queue, 1, &(VkSubmitInfo2){VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 1, &before, 1, &work, 1, &after}, fence));
}

static void wait_until(app *a, VkSemaphore timeline, uint64_t value)
{
    MUST(vkWaitSemaphores(a->device,
                          &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &timeline, &value},
                          UINT64_MAX));
}

typedef struct {
    app *a;
    VkSemaphore timeline;
    uint32_t *words;
} late_writer;

static void *write_then_signal(void *context)
{
    late_writer *late = context;
    usleep(20000);
    fill_words(late->words, SHOWN_WORDS, late->a->frame);
    MUST(vkSignalSemaphore(late->a->device, &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL,
                                                                     late->timeline, 2 * late->a->frame + 1}));
    return NULL;
}

/* Work is submitted before its data is written, and one thread waits while another signals. */
static void wait_before_signal(app *a)
{
    OPEN(a, 0);
    buffer source = new_buffer(a, SHOWN_SIZE, 0), shown = new_buffer(a, SHOWN_SIZE, 0);
    late_writer late = {a, new_timeline(a), source.words};
    VkCommandBuffer copying = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    begin_commands(copying);
    vkCmdCopyBuffer(copying, source.handle, shown.handle, 1, &(VkBufferCopy){0, 0, SHOWN_SIZE});
    barrier(copying);
    MUST(vkEndCommandBuffer(copying));
    FRAMES (a, 3) {
        pthread_t thread;
        submit_between(a->queue, copying, late.timeline, 2 * a->frame + 1, 2 * a->frame + 2, VK_NULL_HANDLE);
        pthread_create(&thread, NULL, write_then_signal, &late);
        wait_until(a, late.timeline, 2 * a->frame + 2);
        pthread_join(thread, NULL);
        show_data(a, shown.handle, 0);
    }
}

typedef struct {
    VkFence fence;
    VkEvent event;
    VkQueryPool queries;
    VkSemaphore timeline;
} signs;

static bool has_finished(app *a, const signs *s)
{
    uint64_t value = 0;
    switch (a->frame % 5) {
    case 0:
        return vkGetFenceStatus(a->device, s->fence) == VK_SUCCESS;
    case 1:
        return vkWaitForFences(a->device, 1, &s->fence, VK_TRUE, 0) == VK_SUCCESS;
    case 2:
        return vkGetEventStatus(a->device, s->event) == VK_EVENT_SET;
    case 3:
        return vkGetQueryPoolResults(a->device, s->queries, a->frame, 1, sizeof value, &value, sizeof value,
                                     VK_QUERY_RESULT_64_BIT) == VK_SUCCESS;
    default:
        return vkGetSemaphoreCounterValue(a->device, s->timeline, &value) == VK_SUCCESS && value > a->frame;
    }
}

/* The program polls until a slow copy is done, and then spoils the copy's source. A replay that does not wait
 * where the poll succeeded shows the spoilt words. */
static void polls(app *a)
{
    OPEN(a, 0);
    buffer source = new_buffer(a, SHOWN_SIZE, 0), shown = new_buffer(a, SHOWN_SIZE, 0),
           ballast = new_buffer(a, 16 << 20, 0);
    signs s = {.timeline = new_timeline(a)};
    MUST(vkCreateQueryPool(
        a->device,
        &(VkQueryPoolCreateInfo){VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0, VK_QUERY_TYPE_TIMESTAMP, 5, 0},
        NULL, &s.queries));
    vkResetQueryPool(a->device, s.queries, 0, 5);
    FRAMES (a, 5) {
        MUST(vkCreateFence(a->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                           &s.fence));
        MUST(vkCreateEvent(a->device, &(VkEventCreateInfo){.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO}, NULL,
                           &s.event));
        VkCommandBuffer slow = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
        begin_commands(slow);
        for (uint32_t i = 0; i < 4; i++) {
            vkCmdFillBuffer(slow, ballast.handle, 0, VK_WHOLE_SIZE, 0x01020304 + i);
            barrier(slow);
        }
        vkCmdCopyBuffer(slow, source.handle, shown.handle, 1, &(VkBufferCopy){0, 0, SHOWN_SIZE});
        barrier(slow);
        vkCmdSetEvent(slow, s.event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
        vkCmdWriteTimestamp(slow, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, s.queries, a->frame);
        MUST(vkEndCommandBuffer(slow));
        fill_words(source.words, SHOWN_WORDS, a->frame);
        submit_between(a->queue, slow, s.timeline, a->frame, a->frame + 1, s.fence);
        while (!has_finished(a, &s))
            usleep(500);
        memset(source.words, 0, SHOWN_SIZE);
        show_data(a, shown.handle, 0);
    }
}

static void hand_over(VkCommandBuffer commands, const image *texture, uint32_t from, uint32_t to)
{
    VkImageMemoryBarrier transfer = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                     NULL,
                                     VK_ACCESS_MEMORY_WRITE_BIT,
                                     VK_ACCESS_MEMORY_READ_BIT,
                                     VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                     GENERAL,
                                     from,
                                     to,
                                     texture->handle,
                                     {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL,
                         0, NULL, 1, &transfer);
}

/* The last family uploads a texture and hands it to the first. With more than one, the first is given its part
 * before that, so one queue that stood for both would wait for itself. */
static void queue_families(app *a)
{
    OPEN(a, 0);
    uint32_t families[] = {0, a->family_count - 1};
    VkQueue uploader;
    vkGetDeviceQueue(a->device, families[1], 0, &uploader);
    VkBufferCreateInfo shared = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                 NULL,
                                 0,
                                 SHOWN_SIZE,
                                 VK_BUFFER_USAGE_TRANSFER_SRC_BIT,
                                 families[1] ? VK_SHARING_MODE_CONCURRENT : VK_SHARING_MODE_EXCLUSIVE,
                                 2,
                                 families};
    buffer texels = new_buffer(a, 4096, 0);
    MUST(vkCreateBuffer(a->device, &shared, NULL, &texels.handle));
    MUST(vkBindBufferMemory(a->device, texels.handle, texels.memory, 0));
    fill_words(texels.words, SHOWN_WORDS, 8);
    image texture;
    FRAMES (a, 1) {
        texture = new_image(a, VK_FORMAT_R8G8B8A8_UNORM, (VkExtent2D){8, 8}, ONE_SAMPLE);
        paint(a, (pass){.color = a->screen}, 0);
    }
    VkCommandBuffer upload = new_commands(a, new_pool(a, families[1]), VK_COMMAND_BUFFER_LEVEL_PRIMARY),
                    receive = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    begin_commands(upload);
    change_layout(upload, &texture, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    vkCmdCopyBufferToImage(upload, texels.handle, texture.handle, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1,
                           &(VkBufferImageCopy){0, 0, 0, COLOR_LAYER, {0}, {8, 8, 1}});
    hand_over(upload, &texture, families[1], 0);
    MUST(vkEndCommandBuffer(upload));
    begin_commands(receive);
    if (families[1])
        hand_over(receive, &texture, families[1], 0);
    MUST(vkEndCommandBuffer(receive));
    VkSemaphore timeline = new_timeline(a);
    if (families[1])
        submit_between(a->queue, receive, timeline, 1, 2, VK_NULL_HANDLE);
    submit_between(uploader, upload, timeline, 0, 1, VK_NULL_HANDLE);
    wait_until(a, timeline, families[1] ? 2 : 1);
    FRAMES (a, 1)
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = texture.view}, 0);
}

SCENES(SCENE(threads), SCENE(wait_before_signal), SCENE(polls), SCENE(queue_families))
