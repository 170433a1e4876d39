/* Games with frames in flight, each of which learns in another way that a frame is done. A frame has ten draws, and its
 * own command buffer and part of a mapped buffer. Each prints its steady frame rate. */
#include <time.h>

#include "tests/programs/scenes.h"

#define MOST_SLOTS 3u
#define SLOT_SIZE 256u
#define WARM_UP_FRAMES 30u
#define FRAME_COUNT 70u

typedef struct {
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
    VkSemaphore acquired, drawn;
    uint64_t frame; /* that it last drew, from 1; 0 while it is free */
} slot;

typedef struct {
    app *a;
    slot slots[MOST_SLOTS];
    VkSemaphore timeline;
    VkQueryPool queries;
    VkFence acquire_fence;
    bool acquires_with_fence;  /* and no semaphore, as vkd3d does */
    bool has_one_index_buffer; /* for all frames, rather than one for each slot */
} game;

/* Returns a slot that the GPU is done with. */
typedef slot *slot_finder(game *g);

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void open_game(game *g)
{
    app *a = g->a;
    OPEN(a, 0);
    VkSemaphoreCreateInfo semaphore = {.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO};
    for (slot *s = g->slots; s < g->slots + MOST_SLOTS; s++) {
        s->pool = new_pool(a, 0);
        s->commands = new_commands(a, s->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
        MUST(vkCreateFence(a->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                           &s->fence));
        MUST(vkCreateSemaphore(a->device, &semaphore, NULL, &s->acquired));
        MUST(vkCreateSemaphore(a->device, &semaphore, NULL, &s->drawn));
    }
    MUST(vkCreateFence(a->device, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, NULL,
                       &g->acquire_fence));
    semaphore.pNext =
        &(VkSemaphoreTypeCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL, VK_SEMAPHORE_TYPE_TIMELINE, 0};
    MUST(vkCreateSemaphore(a->device, &semaphore, NULL, &g->timeline));
    VkQueryPoolCreateInfo queries = {
        VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0, VK_QUERY_TYPE_TIMESTAMP, MOST_SLOTS, 0};
    MUST(vkCreateQueryPool(a->device, &queries, NULL, &g->queries));
}

static void submit_and_present(game *g, slot *s, bool uses_fence)
{
    const window *w = &g->a->window;
    VkTimelineSemaphoreSubmitInfo values = {
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 0, NULL, 2, (uint64_t[]){0, s->frame}};
    VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO,
                           uses_fence ? NULL : &values,
                           g->acquires_with_fence ? 0 : 1,
                           &s->acquired,
                           &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
                           1,
                           &s->commands,
                           uses_fence ? 1 : 2,
                           (VkSemaphore[]){s->drawn, g->timeline}};
    MUST(vkQueueSubmit(g->a->queue, 1, &submit, uses_fence ? s->fence : VK_NULL_HANDLE));
    MUST(vkQueuePresentKHR(g->a->queue, &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 1, &s->drawn, 1,
                                                            &w->swapchain, &w->current, NULL}));
}

static void acquire_for(game *g, const slot *s)
{
    app *a = g->a;
    window *w = &a->window;
    MUST(vkAcquireNextImageKHR(a->device, w->swapchain, UINT64_MAX,
                               g->acquires_with_fence ? VK_NULL_HANDLE : s->acquired,
                               g->acquires_with_fence ? g->acquire_fence : VK_NULL_HANDLE, &w->current));
    if (g->acquires_with_fence) {
        MUST(vkWaitForFences(a->device, 1, &g->acquire_fence, VK_TRUE, UINT64_MAX));
        MUST(vkResetFences(a->device, 1, &g->acquire_fence));
    }
}

static void play(game *g, slot_finder *find_slot, bool uses_fence)
{
    app *a = g->a;
    open_game(g);
    buffer data = new_buffer(a, MOST_SLOTS * SLOT_SIZE, 0), indices[MOST_SLOTS];
    for (uint32_t i = 0; i < MOST_SLOTS; i++)
        indices[i] = new_buffer(a, SLOT_SIZE, VK_BUFFER_USAGE_INDEX_BUFFER_BIT);
    VkDescriptorSet set = new_set(a, (bindings){.data = data.handle, .data_size = SLOT_SIZE});
    pass passes[3] = {
        {.color = &a->window.images[0]}, {.color = &a->window.images[1]}, {.color = &a->window.images[2]}};
    VkPipeline pipeline = simple_pipeline(a, passes, SHADER(fragment_DATA));
    double start = 0;
    for (a->frame = 0; a->frame < FRAME_COUNT; a->frame++) {
        start = a->frame == WARM_UP_FRAMES ? seconds() : start;
        slot *s = find_slot(g);
        uint32_t index = (uint32_t)(s - g->slots);
        const buffer *frame_indices = &indices[g->has_one_index_buffer ? 0 : index];
        s->frame = a->frame + 1;
        MUST(vkResetCommandPool(a->device, s->pool, 0));
        begin_commands(s->commands);
        acquire_for(g, s);
        change_layout(s->commands, &a->window.images[a->window.current], VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
        fill_words(data.words + index * SLOT_SIZE / 4, SHOWN_WORDS, a->frame);
        fill_words(frame_indices->words, 4, a->frame);
        vkCmdResetQueryPool(s->commands, g->queries, index, 1);
        begin_pass(a, s->commands, &passes[a->window.current]);
        use_pipeline(s->commands, pipeline);
        cover(s->commands, (VkExtent2D){WIDTH, HEIGHT});
        bind_set(a, s->commands, set, index * SLOT_SIZE);
        vkCmdBindIndexBuffer(s->commands, frame_indices->handle, 0, VK_INDEX_TYPE_UINT16);
        for (uint32_t i = 0; i < 9; i++)
            draw_triangle(a, s->commands, nth_triangle(i));
        vkCmdDrawIndexed(s->commands, 3, 1, 0, 0, 0);
        end_pass(s->commands, &passes[a->window.current]);
        change_layout(s->commands, &a->window.images[a->window.current], GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        vkCmdWriteTimestamp(s->commands, VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, g->queries, index);
        MUST(vkEndCommandBuffer(s->commands));
        submit_and_present(g, s, uses_fence);
    }
    printf("%f\n", (FRAME_COUNT - WARM_UP_FRAMES) / (seconds() - start));
}

static slot *free_slot(game *g, slot *s)
{
    if (s->frame) {
        MUST(vkWaitForFences(g->a->device, 1, &s->fence, VK_TRUE, UINT64_MAX));
        MUST(vkResetFences(g->a->device, 1, &s->fence));
    }
    s->frame = 0;
    return s;
}

static slot *wait_for_last_frame(game *g)
{
    return free_slot(g, g->slots);
}

static slot *wait_in_ring(game *g)
{
    return free_slot(g, &g->slots[g->a->frame % 2]);
}

/* Frees every slot that is done, as an engine does to collect its garbage early. */
static void poll_all_fences(game *g)
{
    for (slot *s = g->slots; s < g->slots + MOST_SLOTS; s++) {
        if (s->frame && vkGetFenceStatus(g->a->device, s->fence) == VK_SUCCESS) {
            MUST(vkResetFences(g->a->device, 1, &s->fence));
            s->frame = 0;
        }
    }
}

static slot *poll_fences_in_ring(game *g)
{
    poll_all_fences(g);
    return free_slot(g, &g->slots[g->a->frame % MOST_SLOTS]);
}

/* With a GPU that keeps up, that is the same slot each time. */
static slot *poll_for_any_slot(game *g)
{
    poll_all_fences(g);
    slot *oldest = g->slots;
    for (slot *s = g->slots; s < g->slots + MOST_SLOTS; s++)
        oldest = s->frame < oldest->frame ? s : oldest;
    return free_slot(g, oldest);
}

static slot *poll_timeline_in_ring(game *g)
{
    slot *s = &g->slots[g->a->frame % 2];
    uint64_t done;
    MUST(vkGetSemaphoreCounterValue(g->a->device, g->timeline, &done));
    if (done < s->frame)
        MUST(vkWaitSemaphores(
            g->a->device,
            &(VkSemaphoreWaitInfo){VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, NULL, 0, 1, &g->timeline, &s->frame},
            UINT64_MAX));
    return s;
}

/* Shows the GPU time of the last frame, if that is in yet. */
static slot *poll_query_in_ring(game *g)
{
    uint64_t ticks;
    if (g->a->frame)
        MUST(vkGetQueryPoolResults(g->a->device, g->queries, (g->a->frame - 1) % 2, 1, sizeof ticks, &ticks,
                                   sizeof ticks, VK_QUERY_RESULT_64_BIT));
    return wait_in_ring(g);
}

#define PACED(name, find_slot, uses_fence, one_index_buffer) \
    static void name(app *a) \
    { \
        play(&(game){a, .has_one_index_buffer = (one_index_buffer)}, find_slot, uses_fence); \
    }

PACED(paced_serially, wait_for_last_frame, true, false)
PACED(paced_by_waits, wait_in_ring, true, false)
PACED(paced_by_fence_polls, poll_fences_in_ring, true, false)
PACED(paced_by_timeline_polls, poll_timeline_in_ring, false, false)
PACED(paced_with_query_polls, poll_query_in_ring, true, false)
PACED(reuses_slots_at_once, poll_for_any_slot, true, false)
/* This is right only with a GPU that keeps up, as one does under vsync. */
PACED(rewrites_memory_at_once, poll_fences_in_ring, true, true)

static void acquires_with_a_fence(app *a)
{
    play(&(game){a, .acquires_with_fence = true}, wait_in_ring, true);
}

/* One command buffer, which is recorded once and may be pending twice. */
static void resubmits_one_recording(app *a)
{
    game g = {.a = a, .has_one_index_buffer = false};
    open_game(&g);
    image target;
    FRAMES (a, 1)
        target = new_image(a, COLOR_FORMAT, (VkExtent2D){WIDTH, HEIGHT}, ONE_SAMPLE);
    MUST(vkBeginCommandBuffer(a->commands,
                              &(VkCommandBufferBeginInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                                          VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT, NULL}));
    paint(a, (pass){.color = &target}, 0);
    MUST(vkEndCommandBuffer(a->commands));
    for (a->frame = 0; a->frame < 30; a->frame++) {
        slot *s = wait_in_ring(&g);
        s->frame = a->frame + 1;
        s->commands = a->commands;
        acquire_for(&g, s);
        submit_and_present(&g, s, true);
    }
}

SCENES(SCENE(paced_serially), SCENE(paced_by_waits), SCENE(paced_by_fence_polls), SCENE(paced_by_timeline_polls),
       SCENE(paced_with_query_polls), SCENE(reuses_slots_at_once), SCENE(rewrites_memory_at_once),
       SCENE(resubmits_one_recording), SCENE(acquires_with_a_fence))
