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

const scene history_scenes[] = {SCENE(earlier_results), SCENE(accumulation), {0}};
