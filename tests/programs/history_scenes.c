/* Frames that show what much earlier frames left behind. */
#include "tests/programs/scenes.h"

/* Depth is drawn once, and a multisampled image in another frame. The frames after them show these in turn. */
static void earlier_results(app *a)
{
    OPEN(a, 0);
    image depth = {0}, samples = {0};
    VkImageView depth_view = VK_NULL_HANDLE;
    FRAMES (a, 21) {
        if (a->frame == 2) {
            depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
            depth_view = new_view(a, &depth, VK_IMAGE_ASPECT_DEPTH_BIT);
            paint(a, (pass){.color = a->screen, .depth = &depth}, 1);
        } else if (a->frame == 4) {
            samples = new_image(a, COLOR_FORMAT, a->screen->extent, FOUR_SAMPLES);
            paint(a, (pass){.color = &samples, .resolve = a->screen}, 2);
        } else if (a->frame == 19) {
            vkCmdResolveImage(a->commands, samples.handle, GENERAL, a->screen->handle, GENERAL, 1,
                              &(VkImageResolve){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
        } else if (a->frame == 20) {
            show(a, SHADER(fragment_TEXTURE), (bindings){.texture = depth_view}, 0);
        } else {
            paint(a, (pass){.color = a->screen}, a->frame);
        }
    }
}

/* Each frame copies a strip of its picture into a lasting image, and leaves that in another layout. */
static void accumulation(app *a)
{
    OPEN(a, 0);
    image all = {0};
    FRAMES (a, 8) {
        if (!a->frame) {
            all = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
            paint(a, (pass){.color = &all}, 0);
        } else {
            change_layout(a->commands, &all,
                          a->frame % 2 ? VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
                                       : VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
                          GENERAL);
        }
        VkOffset3D strip = {(int32_t)a->frame * 10, 0, 0};
        paint(a, (pass){.color = a->screen}, a->frame + 1);
        barrier(a->commands);
        if (a->frame % 3)
            vkCmdCopyImage(a->commands, a->screen->handle, GENERAL, all.handle, GENERAL, 1,
                           &(VkImageCopy){COLOR_LAYER, {40, 0, 0}, COLOR_LAYER, strip, {10, HEIGHT, 1}});
        barrier(a->commands);
        vkCmdCopyImage(a->commands, all.handle, GENERAL, a->screen->handle, GENERAL, 1,
                       &(VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
        change_layout(a->commands, &all, GENERAL,
                      a->frame % 2 ? VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL : VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    }
}

static void draw_four(app *a, pass *p, uint32_t first)
{
    use_pipeline(a->commands, simple_pipeline(a, p, SHADER(fragment_PLAIN)));
    for (uint32_t i = 0; i < 4; i++) {
        float left = (float)i / 2 - 1, top = first ? 0.0f : -1.0f;
        draw_triangle(a, a->commands,
                      (triangle){{{left, top}, {left + 0.45f, top + 0.1f}, {left + 0.1f, top + 0.9f}},
                                 0.5f,
                                 (float)(8 * a->frame + first + i) / 64});
    }
}

/* Four triangles offscreen. Then that image, and four more. Triangle t of frame f, from 0, has the tint (8 f + t) / 64.
 */
static void numbered_draws(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 6) {
        image offscreen = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
        pass first = {.color = &offscreen}, second = {.color = a->screen};
        begin_pass(a, a->commands, &first);
        cover(a->commands, offscreen.extent);
        draw_four(a, &first, 0);
        end_pass(a->commands, &first);
        VkDebugUtilsLabelEXT labels[] = {{VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = "frame"},
                                         {VK_STRUCTURE_TYPE_DEBUG_UTILS_LABEL_EXT, .pLabelName = "draws"}};
        for (size_t i = 0; i < COUNT(labels); i++)
            EXTENSION(a, vkCmdBeginDebugUtilsLabelEXT)(a->commands, &labels[i]);
        begin_pass(a, a->commands, &second);
        cover(a->commands, offscreen.extent);
        use_pipeline(a->commands, simple_pipeline(a, &second, SHADER(fragment_TEXTURE)));
        bind_set(a, a->commands, new_set(a, (bindings){.texture = offscreen.view}), 0);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        draw_four(a, &second, 4);
        end_pass(a->commands, &second);
        for (size_t i = 0; i < COUNT(labels); i++)
            EXTENSION(a, vkCmdEndDebugUtilsLabelEXT)(a->commands);
    }
}

/* An image in a buffer of Android's, which only the null driver offers here. */
static void hardware_buffer(app *a)
{
    OPEN(a, .extensions = {"VK_ANDROID_external_memory_android_hardware_buffer"});
    struct {
        VkBaseInStructure base;
        void *buffer;
    } import = {{VK_STRUCTURE_TYPE_IMPORT_ANDROID_HARDWARE_BUFFER_INFO_ANDROID, NULL}, a};
    new_memory(a, (VkMemoryRequirements){4096, 1, UINT32_MAX}, 0, &import);
    FRAMES (a, 1)
        paint(a, (pass){.color = a->screen}, 0);
}

/* Each frame records a command buffer for later, out of a secondary from the first frame. */
static void recorded_ahead(app *a)
{
    OPEN(a, 0);
    VkCommandBuffer secondary = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    MUST(vkBeginCommandBuffer(
        secondary, &(VkCommandBufferBeginInfo){
                       VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT,
                       &(VkCommandBufferInheritanceInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO}}));
    barrier(secondary);
    MUST(vkEndCommandBuffer(secondary));
    FRAMES (a, 3) {
        VkCommandBuffer later = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
        begin_commands(later);
        vkCmdExecuteCommands(later, 1, &secondary);
        MUST(vkEndCommandBuffer(later));
        paint(a, (pass){.color = a->screen}, a->frame);
    }
}

/* The first swapchain's images end with it. */
static void resized(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 3)
        paint(a, (pass){.color = a->screen}, a->frame);
    size_window(a, &a->window, (VkExtent2D){80, 48}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    FRAMES (a, 3)
        paint(a, (pass){.color = a->screen}, a->frame);
}

SCENES(SCENE(resized), SCENE(recorded_ahead), SCENE(numbered_draws), SCENE(hardware_buffer), SCENE(earlier_results),
       SCENE(accumulation))
