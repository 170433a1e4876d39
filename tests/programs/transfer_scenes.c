/* Frames that reach the screen, or leave it, by other ways than a draw. */
#include "tests/programs/scenes.h"

static image painted(app *a, VkExtent2D extent, VkSampleCountFlagBits samples)
{
    image picture = new_image(a, COLOR_FORMAT, extent, samples);
    paint(a, (pass){.color = &picture}, 1);
    return picture;
}

static void blit(app *a, const image *from, const image *to, VkImageBlit region)
{
    vkCmdBlitImage(a->commands, from->handle, GENERAL, to->handle, GENERAL, 1, &region, VK_FILTER_NEAREST);
    barrier(a->commands);
}

static void blit_to_screen(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image small = painted(a, (VkExtent2D){WIDTH / 2, HEIGHT / 2}, ONE_SAMPLE);
        blit(a, &small, a->screen,
             (VkImageBlit){COLOR_LAYER, {{0, 0, 0}, {48, 32, 1}}, COLOR_LAYER, {{0, 0, 0}, {WIDTH, HEIGHT, 1}}});
        blit(a, &small, a->screen,
             (VkImageBlit){COLOR_LAYER, {{40, 2, 0}, {10, 22, 1}}, COLOR_LAYER, {{60, 58, 0}, {90, 38, 1}}});
    }
}

static void copy_to_screen(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image large = painted(a, (VkExtent2D){120, 70}, ONE_SAMPLE);
        paint(a, (pass){.color = a->screen}, 4);
        VkImageCopy2 regions[] = {
            {VK_STRUCTURE_TYPE_IMAGE_COPY_2, NULL, COLOR_LAYER, {5, 3, 0}, COLOR_LAYER, {40, 10, 0}, {50, 21, 1}},
            {VK_STRUCTURE_TYPE_IMAGE_COPY_2, NULL, COLOR_LAYER, {30, 30, 0}, COLOR_LAYER, {0, 40, 0}, {17, 24, 1}}};
        vkCmdCopyImage2(a->commands, &(VkCopyImageInfo2){VK_STRUCTURE_TYPE_COPY_IMAGE_INFO_2, NULL, large.handle,
                                                         GENERAL, a->screen->handle, GENERAL, 2, regions});
        barrier(a->commands);
        vkCmdCopyImage(a->commands, a->screen->handle, GENERAL, a->screen->handle, GENERAL, 1,
                       &(VkImageCopy){COLOR_LAYER, {44, 12, 0}, COLOR_LAYER, {66, 44, 0}, {28, 16, 1}});
    }
}

static void resolve_to_screen(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image smooth = painted(a, a->screen->extent, FOUR_SAMPLES);
        vkCmdResolveImage(a->commands, smooth.handle, GENERAL, a->screen->handle, GENERAL, 1,
                          &(VkImageResolve){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
    }
}

static void upload(app *a, VkBufferImageCopy region)
{
    buffer texels = new_buffer(a, 65536, 0);
    fill_words(texels.words, 65536 / 4, 5);
    vkCmdCopyBufferToImage(a->commands, texels.handle, a->screen->handle, GENERAL, 1, &region);
    barrier(a->commands);
}

static void upload_to_screen(app *a)
{
    OPEN(a, .format = VK_FORMAT_B8G8R8A8_SRGB);
    FRAMES (a, 1) {
        upload(a, (VkBufferImageCopy){0, 0, 0, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
        upload(a, (VkBufferImageCopy){128, 50, 0, COLOR_LAYER, {7, 30, 0}, {41, 13, 1}});
    }
}

/* Parts of the screen and of its depth go to a buffer and to a texture, and come back elsewhere. */
static void read_back(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE),
              half = new_image(a, COLOR_FORMAT, (VkExtent2D){32, 16}, ONE_SAMPLE);
        buffer kept = new_buffer(a, 65536, 0);
        paint(a, (pass){.color = a->screen, .depth = &depth}, 0);
        vkCmdClearDepthStencilImage(a->commands, depth.handle, GENERAL, &(VkClearDepthStencilValue){0.25f, 0}, 1,
                                    &(VkImageSubresourceRange){VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 1});
        barrier(a->commands);
        vkCmdCopyImageToBuffer(a->commands, a->screen->handle, GENERAL, kept.handle, 1,
                               &(VkBufferImageCopy){64, 40, 0, COLOR_LAYER, {12, 8, 0}, {30, 20, 1}});
        vkCmdCopyImageToBuffer(
            a->commands, depth.handle, GENERAL, kept.handle, 1,
            &(VkBufferImageCopy){32768, 0, 0, {VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1}, {4, 4, 0}, {80, 40, 1}});
        blit(a, a->screen, &half,
             (VkImageBlit){COLOR_LAYER, {{8, 4, 0}, {40, 20, 1}}, COLOR_LAYER, {{0, 16, 0}, {32, 0, 1}}});
        vkCmdCopyBufferToImage(a->commands, kept.handle, a->screen->handle, GENERAL, 1,
                               &(VkBufferImageCopy){64, 40, 0, COLOR_LAYER, {62, 40, 0}, {30, 20, 1}});
        barrier(a->commands);
        blit(a, &half, a->screen,
             (VkImageBlit){COLOR_LAYER, {{0, 0, 0}, {32, 16, 1}}, COLOR_LAYER, {{62, 2, 0}, {94, 18, 1}}});
        /* Stencil values are too dark to see, but as data they make a picture. */
        image stencil = new_image(a, VK_FORMAT_R8_UINT, (VkExtent2D){80, 40}, ONE_SAMPLE);
        vkCmdCopyBufferToImage(a->commands, kept.handle, stencil.handle, GENERAL, 1,
                               &(VkBufferImageCopy){32768, 0, 0, COLOR_LAYER, {0}, {80, 40, 1}});
        barrier(a->commands);
        pass p = {.color = a->screen, .loads = true};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_STENCIL)));
        bind_set(a, a->commands, new_set(a, (bindings){.texture = stencil.view}), 0);
        vkCmdSetViewport(a->commands, 0, 1, &(VkViewport){0, 24, 80, 40, 0, 1});
        vkCmdSetScissor(a->commands, 0, 1, &(VkRect2D){{0, 24}, {56, 40}});
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

static void compute_to_screen(app *a)
{
    OPEN(a, .format = VK_FORMAT_R8G8B8A8_UNORM);
    FRAMES (a, 2) {
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, compute_pipeline(a, SHADER(compute_PAINT)));
        bind_set(a, a->commands, new_set(a, (bindings){.storage = a->screen->view}), 0);
        vkCmdDispatch(a->commands, WIDTH / 8, HEIGHT / 8, 1);
        barrier(a->commands);
        paint(a, (pass){.color = a->screen, .loads = true}, a->frame);
    }
}

/* The screen's depth image is drawn offscreen first, goes on in the screen's pass, and is sampled at last. */
static void sampled_depth(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 2) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE),
              scratch = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
        paint(a, (pass){.color = a->screen}, 0);
        paint(a, (pass){.color = &scratch, .depth = &depth}, 1);
        paint(a, (pass){.color = a->screen, .depth = &depth, .loads = true, .dynamic = a->frame}, 2);
        VkImageView view = new_view(a, &depth, a->frame ? VK_IMAGE_ASPECT_STENCIL_BIT : VK_IMAGE_ASPECT_DEPTH_BIT);
        show(a, a->frame ? SHADER(fragment_STENCIL) : SHADER(fragment_TEXTURE), (bindings){.texture = view}, 0);
    }
}

/* What two samples of a pixel differ by shows whether each is still in its place. */
static void sampled_samples(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image color = new_image(a, COLOR_FORMAT, a->screen->extent, FOUR_SAMPLES);
        paint(a, (pass){.color = &color, .resolve = a->screen}, 0);
        show(a, SHADER(fragment_SAMPLES), (bindings){.texture = color.view}, 0);
    }
}

/* All state is set before a copy to the screen, and used after it. */
static void state_around_copy(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image texture = painted(a, (VkExtent2D){WIDTH, HEIGHT}, ONE_SAMPLE);
        pass p = {.color = a->screen, .loads = true};
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_TEXTURE)));
        bind_set(a, a->commands, new_set(a, (bindings){.texture = texture.view}), 0);
        cover(a->commands, a->screen->extent);
        vkCmdSetScissor(a->commands, 0, 1, &(VkRect2D){{10, 10}, {60, 40}});
        push_triangle(a, a->commands, nth_triangle(2));
        upload(a, (VkBufferImageCopy){0, 0, 0, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
        begin_pass(a, a->commands, &p);
        vkCmdDraw(a->commands, 3, 1, 0, 0);
        end_pass(a->commands, &p);
    }
}

/* The second frame shows how many samples a query counted while the first was copied to the screen. */
static void copy_inside_query(app *a)
{
    OPEN(a, 0);
    buffer counts = new_buffer(a, SHOWN_SIZE, 0);
    VkQueryPool queries;
    fill_words(counts.words, SHOWN_WORDS, 1);
    MUST(vkCreateQueryPool(
        a->device,
        &(VkQueryPoolCreateInfo){VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, NULL, 0, VK_QUERY_TYPE_OCCLUSION, 1, 0},
        NULL, &queries));
    FRAMES (a, 1) {
        vkCmdResetQueryPool(a->commands, queries, 0, 1);
        vkCmdBeginQuery(a->commands, queries, 0, VK_QUERY_CONTROL_PRECISE_BIT);
        upload(a, (VkBufferImageCopy){0, 0, 0, COLOR_LAYER, {0}, {WIDTH, HEIGHT, 1}});
        upload(a, (VkBufferImageCopy){128, 50, 0, COLOR_LAYER, {7, 30, 0}, {41, 13, 1}});
        vkCmdEndQuery(a->commands, queries, 0);
        vkCmdCopyQueryPoolResults(a->commands, queries, 0, 1, counts.handle, 0, 4, VK_QUERY_RESULT_WAIT_BIT);
    }
    FRAMES (a, 1)
        show_data(a, counts.handle, 0);
}

SCENES(SCENE(blit_to_screen), SCENE(copy_to_screen), SCENE(resolve_to_screen), SCENE(upload_to_screen),
       SCENE(read_back), SCENE(compute_to_screen), SCENE(sampled_depth), SCENE(sampled_samples),
       SCENE(state_around_copy), SCENE(copy_inside_query))
