/* Programs whose use of a swapchain matters only when the replay draws into a real one. */
#include <unistd.h>

#include "tests/programs/scenes.h"

#define IMAGE_COUNT 3
#define FRAME_COUNT 24

/* A phone's format. */
static void open_window(app *a)
{
    open_app(a, (app_wishes){.format = VK_FORMAT_R8G8B8A8_UNORM, .without_usage = VK_IMAGE_USAGE_STORAGE_BIT});
}

static uint32_t acquire_with(app *a, VkSemaphore semaphore)
{
    uint32_t index;
    MUST(vkAcquireNextImageKHR(a->device, a->window.swapchain, UINT64_MAX, semaphore, VK_NULL_HANDLE, &index));
    return index;
}

static void submit_and_present(app *a, VkCommandBuffer commands, VkSemaphore acquired, uint32_t index)
{
    const window *w = &a->window;
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo submit = {VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, 1, &acquired, &stage, 1, &commands, 1, &w->drawn};
    MUST(vkQueueSubmit(a->queue, 1, &submit, VK_NULL_HANDLE));
    MUST(vkQueuePresentKHR(a->queue, &(VkPresentInfoKHR){VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, NULL, 1, &w->drawn, 1,
                                                         &w->swapchain, &index, NULL}));
    MUST(vkQueueWaitIdle(a->queue));
}

/* As old programs do, although they have not acquired them. */
static void give_all_images_a_layout(app *a)
{
    begin_commands(a->commands);
    for (uint32_t i = 0; i < IMAGE_COUNT; i++)
        change_layout(a->commands, &a->window.images[i], VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    MUST(vkEndCommandBuffer(a->commands));
    MUST(vkQueueSubmit(
        a->queue, 1,
        &(VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &a->commands},
        VK_NULL_HANDLE));
    MUST(vkQueueWaitIdle(a->queue));
}

/* The first image has a secondary that is not for simultaneous use. */
static VkCommandBuffer record_for_image(app *a, uint32_t index)
{
    pass p = {.color = &a->window.images[index], .has_secondaries = index == 0};
    VkPipeline pipeline = simple_pipeline(a, &p, SHADER(fragment_PLAIN));
    VkCommandBuffer commands = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY), draws = commands;
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    MUST(vkBeginCommandBuffer(commands, &begin));
    change_layout(commands, p.color, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, VK_IMAGE_LAYOUT_GENERAL);
    begin_pass(a, commands, &p);
    if (p.has_secondaries) {
        begin.flags = VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;
        begin.pInheritanceInfo = &(VkCommandBufferInheritanceInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO,
                                                                   .renderPass = p.object};
        MUST(vkBeginCommandBuffer(draws = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY), &begin));
    }
    use_pipeline(draws, pipeline);
    cover(draws, p.color->extent);
    draw_triangle(a, draws, nth_triangle(index));
    if (p.has_secondaries) {
        MUST(vkEndCommandBuffer(draws));
        vkCmdExecuteCommands(commands, 1, &draws);
    }
    end_pass(commands, &p);
    change_layout(commands, p.color, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    MUST(vkEndCommandBuffer(commands));
    return commands;
}

/* The layout may go once nothing is being recorded with it. */
static void record_for_all_images(app *a, VkCommandBuffer commands[IMAGE_COUNT])
{
    open_window(a);
    give_all_images_a_layout(a);
    for (uint32_t i = 0; i < IMAGE_COUNT; i++)
        commands[i] = record_for_image(a, i);
    vkDestroyPipelineLayout(a->device, a->layout, NULL);
    a->layout = VK_NULL_HANDLE;
}

static void recorded_for_each_image(app *a)
{
    VkCommandBuffer commands[IMAGE_COUNT];
    record_for_all_images(a, commands);
    for (uint32_t frame = 0; frame < FRAME_COUNT; frame++) {
        uint32_t index = acquire_with(a, a->window.acquired);
        submit_and_present(a, commands[index], a->window.acquired, index);
    }
}

static void acquires_two_images(app *a)
{
    VkCommandBuffer commands[IMAGE_COUNT];
    record_for_all_images(a, commands);
    VkSemaphore acquired[2] = {a->window.acquired};
    MUST(vkCreateSemaphore(a->device, &(VkSemaphoreCreateInfo){.sType = VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO}, NULL,
                           &acquired[1]));
    for (uint32_t frame = 0, next = acquire_with(a, acquired[0]); frame < 6; frame++) {
        uint32_t index = next;
        next = acquire_with(a, acquired[(frame + 1) % 2]);
        submit_and_present(a, commands[index], acquired[frame % 2], index);
    }
}

/* Each frame adds a triangle to those that its image has. */
static void keeps_old_frames(app *a)
{
    bool is_drawn[IMAGE_COUNT] = {0};
    open_window(a);
    for (uint32_t frame = 0; frame < 7; frame++) {
        uint32_t index = acquire_with(a, a->window.acquired);
        const image *screen = &a->window.images[index];
        begin_commands(a->commands);
        change_layout(a->commands, screen,
                      is_drawn[index] ? VK_IMAGE_LAYOUT_PRESENT_SRC_KHR : VK_IMAGE_LAYOUT_UNDEFINED,
                      VK_IMAGE_LAYOUT_GENERAL);
        paint(a, (pass){.color = screen, .loads = is_drawn[index]}, frame);
        change_layout(a->commands, screen, VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
        MUST(vkEndCommandBuffer(a->commands));
        submit_and_present(a, a->commands, a->window.acquired, index);
        is_drawn[index] = true;
    }
}

static void ten_frames_a_second(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 4) {
        paint(a, (pass){.color = a->screen}, a->frame);
        usleep(100000);
    }
}

SCENES(SCENE(ten_frames_a_second), SCENE(recorded_for_each_image), SCENE(acquires_two_images), SCENE(keeps_old_frames))
