/* Uses of formats and queries that not every GPU has. $FORMAT is the number of a VkFormat. */
#include "tests/programs/scenes.h"

#define SCREEN ((VkExtent2D){WIDTH, HEIGHT})

static image new_image_of_format(app *a, VkExtent2D extent)
{
    return new_image(a, (VkFormat)(getenv("FORMAT") ? atoi(getenv("FORMAT")) : 0), extent, ONE_SAMPLE);
}

static VkImageAspectFlags main_aspect(const image *of)
{
    return of->aspects & ~(VkImageAspectFlags)VK_IMAGE_ASPECT_STENCIL_BIT;
}

static void show_image(app *a, const image *shown)
{
    barrier(a->commands);
    show(a, SHADER(fragment_TEXTURE), (bindings){.texture = new_view(a, shown, main_aspect(shown))}, 0);
}

static void upload_gradient(app *a, const image *to)
{
    uint32_t count = to->extent.width * to->extent.height;
    buffer texels = new_buffer(a, (VkDeviceSize)4 * count, 0);
    for (uint32_t i = 0; i < count; i++) {
        float depth = (float)(i % to->extent.width * 5 % 64 + i / to->extent.width * 3 % 37) / 100;
        texels.words[i] = (uint32_t)(depth * 0xFFFFFF) | (i % 251) << 24;
        if (to->format == VK_FORMAT_D32_SFLOAT || to->format == VK_FORMAT_D32_SFLOAT_S8_UINT)
            memcpy(&texels.words[i], &depth, sizeof depth);
    }
    vkCmdCopyBufferToImage(
        a->commands, texels.handle, to->handle, GENERAL, 1,
        &(VkBufferImageCopy){0, 0, 0, {main_aspect(to), 0, 0, 1}, {0}, {to->extent.width, to->extent.height, 1}});
    barrier(a->commands);
}

/* The first frame shows an upload. In the second, a part goes to a buffer with padded rows and comes back elsewhere.
 * The third shows a dispatch that came after those copies, with what was bound before them. */
static void copied_bits(app *a)
{
    OPEN(a, .format = VK_FORMAT_R8G8B8A8_UNORM);
    buffer part = new_buffer(a, 4ull * WIDTH * HEIGHT, 0), sums = new_buffer(a, SHOWN_SIZE, 0);
    image bits;
    FRAMES (a, 1) {
        bits = new_image_of_format(a, SCREEN);
        upload_gradient(a, &bits);
        show_image(a, &bits);
    }
    FRAMES (a, 1) {
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, compute_pipeline(a, SHADER(compute_ADD)));
        bind_set(a, a->commands, new_set(a, (bindings){.data = sums.handle}), 0);
        VkBufferImageCopy region = {16, 50, 0, {main_aspect(&bits), 0, 0, 1}, {3, 5, 0}, {41, 27, 1}};
        vkCmdCopyImageToBuffer(a->commands, bits.handle, GENERAL, part.handle, 1, &region);
        barrier(a->commands);
        region.imageOffset = (VkOffset3D){50, 30, 0};
        vkCmdCopyBufferToImage(a->commands, part.handle, bits.handle, GENERAL, 1, &region);
        vkCmdDispatch(a->commands, 1, 1, 1);
        show_image(a, &bits);
    }
    FRAMES (a, 1)
        show_data(a, sums.handle, 0);
    if (bits.aspects == VK_IMAGE_ASPECT_COLOR_BIT)
        FRAMES (a, 1)
            vkCmdCopyImage(a->commands, bits.handle, GENERAL, a->screen->handle, GENERAL, 1,
                           &(VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
}

/* One region shrinks, and the other grows and flips. No texel's centre falls on an edge. */
static void blits_within_a_format(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image from = new_image_of_format(a, SCREEN), to = new_image_of_format(a, SCREEN);
        upload_gradient(a, &from);
        upload_gradient(a, &to);
        VkImageSubresourceLayers layer = {main_aspect(&from), 0, 0, 1};
        VkImageBlit regions[] = {{layer, {{2, 1, 0}, {92, 61, 1}}, layer, {{5, 3, 0}, {35, 23, 1}}},
                                 {layer, {{7, 30, 0}, {32, 20, 1}}, layer, {{90, 30, 0}, {40, 60, 1}}}};
        vkCmdBlitImage(a->commands, from.handle, GENERAL, to.handle, GENERAL, COUNT(regions), regions,
                       getenv("LINEAR") ? VK_FILTER_LINEAR : VK_FILTER_NEAREST);
        show_image(a, &to);
    }
}

/* Each frame shows whether the results were available. */
static void pipeline_statistics(app *a)
{
    OPEN(a, 0);
    skip_unless(a->features.features.pipelineStatisticsQuery, "pipeline statistics");
    VkQueryPool pool;
    VkQueryPoolCreateInfo info = {
        VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0,
        VK_QUERY_TYPE_PIPELINE_STATISTICS,        1,    VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT};
    MUST(vkCreateQueryPool(a->device, &info, NULL, &pool));
    buffer results = new_buffer(a, SHOWN_SIZE, 0);
    fill_words(results.words, SHOWN_WORDS, 1);
    vkResetQueryPool(a->device, pool, 0, 1);
    FRAMES (a, 2) {
        vkCmdResetQueryPool(a->commands, pool, 0, 1);
        vkCmdBeginQuery(a->commands, pool, 0, 0);
        paint(a, (pass){.color = a->screen}, a->frame);
        vkCmdEndQuery(a->commands, pool, 0);
        vkCmdCopyQueryPoolResults(a->commands, pool, 0, 1, results.handle, 16, 8,
                                  VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
        barrier(a->commands);
        show_data(a, results.handle, 0);
    }
    MUST(vkGetQueryPoolResults(a->device, pool, 0, 1, sizeof(uint32_t), &(uint32_t){0}, sizeof(uint32_t), 0));
    vkDestroyQueryPool(a->device, pool, NULL);
}

/* An image comes from outside, in the layout that its producer left it in, and a triangle shows it. Here it is black.
 */
static void video_frame(app *a)
{
    OPEN(a, 0);
    image video = {.format = VK_FORMAT_R8G8B8A8_UNORM, .aspects = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              video.format,
                              {16, 16, 1},
                              1,
                              1,
                              ONE_SAMPLE,
                              VK_IMAGE_TILING_OPTIMAL,
                              .usage = VK_IMAGE_USAGE_SAMPLED_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &video.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, video.handle, &needs);
    MUST(vkBindImageMemory(a->device, video.handle, new_memory(a, needs, 0, NULL), 0));
    VkImageViewCreateInfo view = {
        VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
        NULL,
        0,
        video.handle,
        VK_IMAGE_VIEW_TYPE_2D,
        video.format,
        {VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ONE},
        {video.aspects, 0, 1, 0, 1}};
    MUST(vkCreateImageView(a->device, &view, NULL, &video.view));
    FRAMES (a, 2) {
        pass p = {.color = a->screen};
        change_layout(a->commands, &video, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL, GENERAL);
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_TEXTURE)));
        bind_set(a, a->commands, new_set(a, (bindings){.texture = video.view}), 0);
        cover(a->commands, SCREEN);
        draw_triangle(a, a->commands, nth_triangle(a->frame));
        end_pass(a->commands, &p);
    }
}

static void draw_last_picture(app *a, const image *screen)
{
    image earlier = new_image(a, COLOR_FORMAT, (VkExtent2D){40, 24}, ONE_SAMPLE);
    image samples = new_image(a, COLOR_FORMAT, SCREEN, FOUR_SAMPLES);
    paint(a, (pass){.color = &earlier}, 5);
    paint(a, a->frame ? (pass){.color = screen} : (pass){.color = &samples, .resolve = screen}, a->frame);
}

/* An attachment that nothing can read. */
static image new_bare_attachment(app *a)
{
    image made = {
        .format = COLOR_FORMAT, .extent = SCREEN, .samples = ONE_SAMPLE, .aspects = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              made.format,
                              {WIDTH, HEIGHT, 1},
                              1,
                              3,
                              ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &made.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, made.handle, &needs);
    MUST(vkBindImageMemory(a->device, made.handle, new_memory(a, needs, 0, NULL), 0));
    made.view = new_view_of_layers(a, &made, made.aspects, a->frame, 1);
    change_layout(a->commands, &made, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
    return made;
}

/* The same frames whether $PRESENTS is set or not. Without it they go to a layer of an image, which they leave in
 * another layout than their pass does, and a last submission draws nothing. */
static void last_pictures(app *a)
{
    OPEN(a, .has_no_window = !getenv("PRESENTS"));
    FRAMES (a, 3) {
        image screen = a->screen ? *a->screen : new_bare_attachment(a);
        draw_last_picture(a, &screen);
        if (!a->screen)
            change_layout(a->commands, &screen, GENERAL, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL);
    }
    MUST(vkQueueSubmit(a->queue, 0, NULL, VK_NULL_HANDLE));
}

SCENES(SCENE(copied_bits), SCENE(blits_within_a_format), SCENE(pipeline_statistics), SCENE(video_frame),
       SCENE(last_pictures))
