/* Passes and their state. */
#include "tests/programs/scenes.h"

static void triangles(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 3) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
        paint(a, (pass){.color = a->screen, .depth = &depth}, a->frame);
    }
}

static void dynamic_rendering(app *a)
{
    OPEN(a, .format = VK_FORMAT_B8G8R8A8_SRGB);
    FRAMES (a, 1) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
        pass p = {.color = a->screen, .depth = &depth, .dynamic = true};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        vkCmdSetViewport(a->commands, 0, 1, &(VkViewport){30, 6, 60, 40, 0, 1});
        draw_triangle(a, a->commands, nth_triangle(4));
        end_pass(a->commands, &p);
    }
}

static void suspended_rendering(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        paint(a, (pass){.color = a->screen, .dynamic = true, .flags = VK_RENDERING_SUSPENDING_BIT}, 0);
        paint(a, (pass){.color = a->screen, .dynamic = true, .flags = VK_RENDERING_RESUMING_BIT}, 2);
    }
}

static void imageless(app *a)
{
    OPEN(a, .without_usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    FRAMES (a, 2)
        paint(a, (pass){.color = a->screen, .imageless = true}, a->frame);
}

static void flat_viewport(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, nth_triangle(1));
        vkCmdSetViewport(a->commands, 0, 1, &(VkViewport){0, 0, WIDTH, 0, 0, 1});
        draw_triangle(a, a->commands, nth_triangle(2));
        end_pass(a->commands, &p);
    }
}

static void negative_height(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan fixed;
        plan_pipeline(a, &fixed, &p, SHADER(fragment_PLAIN));
        fixed.viewports.pViewports = &(VkViewport){60, 60, 36, -30, 0, 1};
        fixed.dynamic = (VkPipelineDynamicStateCreateInfo){fixed.dynamic.sType, NULL, 0, 1, &fixed.dynamic_states[1]};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, nth_triangle(0));
        vkCmdSetViewport(a->commands, 0, 1, &(VkViewport){10, 50, 80, -44, 0, 1});
        draw_triangle(a, a->commands, nth_triangle(3));
        use_pipeline(a->commands, make_pipeline(a, &fixed));
        draw_triangle(a, a->commands, nth_triangle(1));
        end_pass(a->commands, &p);
    }
}

static void rectangles(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen, .loads = true};
        pipeline_plan fixed, counted;
        plan_pipeline(a, &fixed, &p, SHADER(fragment_PLAIN));
        fixed.viewports.pScissors = &(VkRect2D){{70, 4}, {20, 12}};
        fixed.dynamic.dynamicStateCount = 1;
        plan_pipeline(a, &counted, &p, SHADER(fragment_PLAIN));
        counted.viewports.viewportCount = counted.viewports.scissorCount = 0;
        counted.dynamic_states[0] = VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT;
        counted.dynamic_states[1] = VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT;
        paint(a, (pass){.color = a->screen}, 0);
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, a->screen->extent);
        vkCmdSetScissor(a->commands, 0, 1, &(VkRect2D){{60, 44}, {INT32_MAX - 60, INT32_MAX - 44}});
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        use_pipeline(a->commands, make_pipeline(a, &fixed));
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        use_pipeline(a->commands, make_pipeline(a, &counted));
        vkCmdSetViewportWithCount(a->commands, 1, &(VkViewport){0, 0, WIDTH, HEIGHT, 0, 1});
        vkCmdSetScissorWithCount(a->commands, 1, &(VkRect2D){{2, 40}, {12, 20}});
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        vkCmdClearAttachments(a->commands, 1,
                              &(VkClearAttachment){VK_IMAGE_ASPECT_COLOR_BIT, 0, {.color = {{1, 1, 0, 1}}}}, 1,
                              &(VkClearRect){{{24, 10}, {22, 8}}, 0, 1});
        end_pass(a->commands, &p);
        pass corner = {.color = a->screen, .area = {{40, 26}, {30, 10}}};
        begin_pass(a, a->commands, &corner);
        end_pass(a->commands, &corner);
    }
}

static void culling(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
        plan.rasterization.cullMode = VK_CULL_MODE_FRONT_BIT;
        begin_pass(a, a->commands, &p);
        cover(a->commands, a->screen->extent);
        use_pipeline(a->commands, make_pipeline(a, &plan));
        draw_triangle(a, a->commands, nth_triangle(0));
        plan.dynamic_states[plan.dynamic.dynamicStateCount++] = VK_DYNAMIC_STATE_FRONT_FACE;
        use_pipeline(a->commands, make_pipeline(a, &plan));
        for (uint32_t clockwise = 0; clockwise < 2; clockwise++) {
            vkCmdSetFrontFace(a->commands, (VkFrontFace)clockwise);
            draw_triangle(a, a->commands, nth_triangle(3 + 2 * clockwise));
        }
        end_pass(a->commands, &p);
    }
}

static void draw_inset(app *a, const image *texture)
{
    pass p = {.color = a->screen, .loads = true};
    begin_pass(a, a->commands, &p);
    use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_TEXTURE)));
    bind_set(a, a->commands, new_set(a, (bindings){.texture = texture->view}), 0);
    cover(a->commands, a->screen->extent);
    vkCmdSetViewport(a->commands, 0, 1, &(VkViewport){60, 30, 32, 32, 0, 1});
    draw_triangle(a, a->commands, WHOLE_SCREEN);
    end_pass(a->commands, &p);
}

/* One pipeline and one viewport, both set before either pass, serve an offscreen pass and then the screen. */
static void minimap(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image map = new_image(a, COLOR_FORMAT, (VkExtent2D){32, 32}, ONE_SAMPLE);
        pass passes[] = {{.color = &map}, {.color = a->screen}};
        use_pipeline(a->commands, simple_pipeline(a, &passes[0], SHADER(fragment_PLAIN)));
        cover(a->commands, map.extent);
        for (uint32_t i = 0; i < COUNT(passes); i++) {
            begin_pass(a, a->commands, &passes[i]);
            draw_triangle(a, a->commands, nth_triangle(i));
            end_pass(a->commands, &passes[i]);
        }
        draw_inset(a, &map);
    }
}

/* One secondary, recorded once with no framebuffer, runs offscreen and on the screen in every frame. */
static void run_secondaries(app *a, bool dynamic)
{
    OPEN(a, 0);
    VkCommandBuffer secondary = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    pass model = {.color = &a->window.images[0], .dynamic = dynamic};
    begin_secondary(a, secondary, &model);
    use_pipeline(secondary, simple_pipeline(a, &model, SHADER(fragment_FRAG_COORD)));
    cover(secondary, (VkExtent2D){32, 32});
    draw_triangle(a, secondary, nth_triangle(1));
    MUST(vkEndCommandBuffer(secondary));
    FRAMES (a, 2) {
        image map = new_image(a, COLOR_FORMAT, (VkExtent2D){32, 32}, ONE_SAMPLE);
        for (uint32_t i = 0; i < 2; i++) {
            pass p = {.color = i ? a->screen : &map, .dynamic = dynamic, .has_secondaries = true};
            begin_pass(a, a->commands, &p);
            vkCmdExecuteCommands(a->commands, 1, &secondary);
            end_pass(a->commands, &p);
        }
        draw_inset(a, &map);
    }
    vkFreeCommandBuffers(a->device, a->pool, 1, &secondary);
}

static void secondaries(app *a)
{
    run_secondaries(a, false);
}

static void dynamic_secondaries(app *a)
{
    run_secondaries(a, true);
}

static VkRenderPass two_subpasses(app *a)
{
    VkAttachmentDescription attachment = {0,
                                          COLOR_FORMAT,
                                          ONE_SAMPLE,
                                          VK_ATTACHMENT_LOAD_OP_CLEAR,
                                          VK_ATTACHMENT_STORE_OP_STORE,
                                          VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                          VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                          GENERAL,
                                          GENERAL};
    VkAttachmentReference first = {0, GENERAL}, second = {1, GENERAL};
    VkSubpassDescription subpasses[] = {{.colorAttachmentCount = 1, .pColorAttachments = &first},
                                        {.inputAttachmentCount = 1,
                                         .pInputAttachments = &first,
                                         .colorAttachmentCount = 1,
                                         .pColorAttachments = &second}};
    VkSubpassDependency dependency = {0,
                                      1,
                                      VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                                      VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                      VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                                      VK_ACCESS_INPUT_ATTACHMENT_READ_BIT | VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                                      VK_DEPENDENCY_BY_REGION_BIT};
    VkRenderPassCreateInfo info = {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO,
                                   NULL,
                                   0,
                                   2,
                                   (VkAttachmentDescription[]){attachment, attachment},
                                   2,
                                   subpasses,
                                   1,
                                   &dependency};
    VkRenderPass object;
    MUST(vkCreateRenderPass(a->device, &info, NULL, &object));
    return object;
}

/* In the second frame the input attachment is sampled afterwards too. */
static void subpasses(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 2) {
        image earlier = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
        pass p = {.color = &earlier, .resolve = a->screen, .object = two_subpasses(a)};
        pipeline_plan second;
        plan_pipeline(a, &second, &p, SHADER(fragment_INPUT));
        second.info.subpass = 1;
        begin_pass(a, a->commands, &p);
        cover(a->commands, earlier.extent);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        draw_triangle(a, a->commands, nth_triangle(1));
        vkCmdNextSubpass(a->commands, VK_SUBPASS_CONTENTS_INLINE);
        use_pipeline(a->commands, make_pipeline(a, &second));
        bind_set(a, a->commands, new_set(a, (bindings){.input = earlier.view}), 0);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
        if (a->frame)
            draw_inset(a, &earlier);
    }
}

static void multisampling(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 2) {
        image color = new_image(a, COLOR_FORMAT, a->screen->extent, FOUR_SAMPLES),
              depth = new_depth(a, a->screen->extent, FOUR_SAMPLES);
        paint(a, (pass){.color = &color, .depth = &depth, .resolve = a->screen, .dynamic = a->frame}, a->frame);
    }
}

/* A depth image that is larger than the screen, shared with a small offscreen pass. */
static void shared_depth(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image depth = new_depth(a, (VkExtent2D){128, 80}, ONE_SAMPLE),
              map = new_image(a, COLOR_FORMAT, (VkExtent2D){32, 16}, ONE_SAMPLE);
        paint(a, (pass){.color = &map, .depth = &depth}, 2);
        paint(a, (pass){.color = a->screen, .depth = &depth}, 0);
        draw_inset(a, &map);
    }
}

/* A phone is turned in mid-game, and the program pre-rotates by itself. */
static void pre_rotated(app *a)
{
    const VkSurfaceTransformFlagBitsKHR transforms[] = {VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
                                                        VK_SURFACE_TRANSFORM_HORIZONTAL_MIRROR_ROTATE_180_BIT_KHR,
                                                        VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR};
    OPEN(a, 0);
    for (uint32_t i = 0; i < COUNT(transforms); i++) {
        size_window(a, &a->window, (VkExtent2D){HEIGHT, WIDTH}, transforms[i]);
        FRAMES (a, 1)
            paint(a, (pass){.color = a->screen}, i);
    }
}

static void two_windows(app *a)
{
    OPEN(a, 0);
    window windows[2] = {a->window};
    size_window(a, &windows[1], (VkExtent2D){40, 56}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    for (uint32_t frame = 0; frame < 4; frame++) {
        a->window = windows[frame % 2];
        FRAMES (a, 1)
            paint(a, (pass){.color = a->screen}, frame);
    }
    MUST(vkDeviceWaitIdle(a->device));
    vkDestroySwapchainKHR(a->device, windows[0].swapchain, NULL);
}

SCENES(SCENE(triangles), SCENE(dynamic_rendering), SCENE(suspended_rendering), SCENE(imageless), SCENE(negative_height),
       SCENE(flat_viewport), SCENE(rectangles), SCENE(culling), SCENE(minimap), SCENE(secondaries),
       SCENE(dynamic_secondaries), SCENE(subpasses), SCENE(multisampling), SCENE(shared_depth), SCENE(pre_rotated),
       SCENE(two_windows))
