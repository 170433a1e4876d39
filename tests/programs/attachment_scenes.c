/* Passes whose attachments are not simply drawn to. */
#include "tests/programs/scenes.h"

#define DEPTH_ALONE VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL
#define READ_ONLY VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL

static const VkAttachmentReference first_attachment = {0, GENERAL};

static VkAttachmentDescription described(VkFormat format, VkAttachmentLoadOp load, VkImageLayout final)
{
    return (VkAttachmentDescription){
        0, format, ONE_SAMPLE, load, VK_ATTACHMENT_STORE_OP_STORE, load, VK_ATTACHMENT_STORE_OP_STORE, GENERAL, final};
}

/* The screen is the first attachment, and is cleared. */
static VkRenderPass pass_with(app *a, VkAttachmentDescription second, VkRenderPassCreateInfo info)
{
    VkAttachmentDescription both[] = {described(COLOR_FORMAT, VK_ATTACHMENT_LOAD_OP_CLEAR, GENERAL), second};
    VkSubpassDescription only = {.colorAttachmentCount = 1, .pColorAttachments = &first_attachment};
    info.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO;
    info.attachmentCount = COUNT(both);
    info.pAttachments = both;
    info.pSubpasses = info.subpassCount ? info.pSubpasses : &only;
    info.subpassCount += !info.subpassCount;
    VkRenderPass made;
    MUST(vkCreateRenderPass(a->device, &info, NULL, &made));
    return made;
}

static void change_depth_layout(app *a, image depth, VkImageLayout from, VkImageLayout to)
{
    depth.aspects = VK_IMAGE_ASPECT_DEPTH_BIT;
    change_layout(a->commands, &depth, from, to);
}

static void draw_without_stencil(app *a, const image *depth, VkImageLayout layout)
{
    pass p = {.color = a->screen, .depth = depth, .dynamic = true};
    pipeline_plan plan;
    plan_pipeline(a, &plan, &p, SHADER(fragment_PLAIN));
    plan.rendering.stencilAttachmentFormat = VK_FORMAT_UNDEFINED;
    plan.depth.stencilTestEnable = VK_FALSE;
    VkRenderingAttachmentInfo color = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = a->screen->view,
                                       .imageLayout = GENERAL, .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR},
                              far = color;
    far.imageView = depth->view;
    far.imageLayout = layout;
    far.clearValue.depthStencil.depth = 1;
    vkCmdBeginRendering(
        a->commands,
        &(VkRenderingInfo){
            VK_STRUCTURE_TYPE_RENDERING_INFO, NULL, 0, {{0, 0}, a->screen->extent}, 1, 0, 1, &color, &far, NULL});
    use_pipeline(a->commands, make_pipeline(a, &plan));
    cover(a->commands, a->screen->extent);
    draw_triangle(a, a->commands, nth_triangle(a->frame));
    end_pass(a->commands, &p);
}

/* The stencil stays in another layout, which the pass does not tell. */
static void depth_alone(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
        change_depth_layout(a, depth, GENERAL, DEPTH_ALONE);
        draw_without_stencil(a, &depth, DEPTH_ALONE);
        change_depth_layout(a, depth, DEPTH_ALONE, GENERAL);
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = new_view(a, &depth, VK_IMAGE_ASPECT_DEPTH_BIT)}, 0);
    }
}

static void depth_format_alone(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image depth = new_image(a, VK_FORMAT_D32_SFLOAT, a->screen->extent, ONE_SAMPLE);
        change_depth_layout(a, depth, GENERAL, DEPTH_ALONE);
        draw_without_stencil(a, &depth, DEPTH_ALONE);
    }
}

static void unused_stencil(app *a)
{
    OPEN(a, 0);
    image depth;
    FRAMES (a, 6) {
        if (!a->frame)
            depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
        draw_without_stencil(a, &depth, GENERAL);
    }
}

/* The second subpass samples the depth that the first drew. */
static void soft_particles(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
        VkSubpassDescription subpasses[2] = {{.colorAttachmentCount = 1, .pColorAttachments = &first_attachment}};
        subpasses[1] = subpasses[0];
        subpasses[0].pDepthStencilAttachment = &(VkAttachmentReference){1, GENERAL};
        subpasses[1].pDepthStencilAttachment = &(VkAttachmentReference){1, READ_ONLY};
        VkSubpassDependency between = {0,
                                       1,
                                       VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                       VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                                       VK_ACCESS_MEMORY_WRITE_BIT,
                                       VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                       0};
        pass p = {.color = a->screen, .depth = &depth};
        p.object =
            pass_with(a, described(depth.format, VK_ATTACHMENT_LOAD_OP_CLEAR, READ_ONLY),
                      (VkRenderPassCreateInfo){
                          .subpassCount = 2, .pSubpasses = subpasses, .dependencyCount = 1, .pDependencies = &between});
        VkDescriptorSet set = new_set(a, (bindings){0});
        VkDescriptorImageInfo sampled = {a->sampler, new_view(a, &depth, VK_IMAGE_ASPECT_DEPTH_BIT), READ_ONLY};
        vkUpdateDescriptorSets(a->device, 1,
                               &(VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, NULL, set, 0, 0, 1,
                                                       VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, &sampled, NULL, NULL},
                               0, NULL);
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, nth_triangle(1));
        vkCmdNextSubpass(a->commands, VK_SUBPASS_CONTENTS_INLINE);
        pipeline_plan plan;
        plan_pipeline(a, &plan, &p, SHADER(fragment_TEXTURE));
        plan.info.subpass = 1;
        plan.depth = (VkPipelineDepthStencilStateCreateInfo){.sType = plan.depth.sType};
        use_pipeline(a->commands, make_pipeline(a, &plan));
        bind_set(a, a->commands, set, 0);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
    }
}

/* No subpass names it, so it keeps its picture whatever its load operation. */
static void unused_attachment(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image other = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
        paint(a, (pass){.color = &other}, 2);
        pass p = {.color = a->screen, .resolve = &other};
        p.object = pass_with(a, described(COLOR_FORMAT, VK_ATTACHMENT_LOAD_OP_DONT_CARE, GENERAL),
                             (VkRenderPassCreateInfo){0});
        begin_pass(a, a->commands, &p);
        end_pass(a->commands, &p);
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = other.view}, 0);
    }
}

/* The framebuffer has one layer, and the view of its depth has two. */
static void untouched_layer(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image both = new_layered_image(a, VK_FORMAT_D32_SFLOAT_S8_UINT, a->screen->extent, ONE_SAMPLE, 2),
              second = both, scratch = new_image(a, COLOR_FORMAT, a->screen->extent, ONE_SAMPLE);
        both.view = new_view_of_layers(a, &both, both.aspects, 0, 2);
        second.view = new_view_of_layers(a, &both, both.aspects, 1, 1);
        paint(a, (pass){.color = &scratch, .depth = &second}, 1);
        paint(a, (pass){.color = a->screen, .depth = &both}, 2);
        show(a, SHADER(fragment_TEXTURE),
             (bindings){.texture = new_view_of_layers(a, &both, VK_IMAGE_ASPECT_DEPTH_BIT, 1, 1)}, 0);
        /* SwiftShader clears both layers, and would show nothing else. */
        paint(a, (pass){.color = a->screen, .loads = true}, 3);
    }
}

static void density_map_filled_once(app *a)
{
    OPEN(a, .extensions = {VK_EXT_FRAGMENT_DENSITY_MAP_EXTENSION_NAME});
    VkRenderPassFragmentDensityMapCreateInfoEXT density = {
        VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT, NULL, {1, GENERAL}};
    image map;
    FRAMES (a, 3) {
        if (!a->frame) {
            map = new_image(a, VK_FORMAT_R8G8_UNORM, (VkExtent2D){6, 4}, ONE_SAMPLE);
            vkCmdClearColorImage(a->commands, map.handle, GENERAL, &(VkClearColorValue){{1, 1}}, 1,
                                 &(VkImageSubresourceRange){map.aspects, 0, 1, 0, 1});
        }
        pass p = {.color = a->screen, .resolve = &map};
        p.object = pass_with(a, described(map.format, VK_ATTACHMENT_LOAD_OP_DONT_CARE, GENERAL),
                             (VkRenderPassCreateInfo){.pNext = &density});
        begin_pass(a, a->commands, &p);
        end_pass(a->commands, &p);
    }
}

/* A pass draws to one image, and a shader samples another that is bound to the same memory. */
static void aliased_depth(app *a)
{
    OPEN(a, 0);
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              VK_IMAGE_CREATE_ALIAS_BIT,
                              VK_IMAGE_TYPE_2D,
                              VK_FORMAT_D32_SFLOAT_S8_UINT,
                              {WIDTH, HEIGHT, 1},
                              1,
                              1,
                              ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT};
    FRAMES (a, 2) {
        image aliases[2];
        VkDeviceMemory memory = VK_NULL_HANDLE;
        for (image *each = aliases; each < aliases + COUNT(aliases); each++) {
            *each = (image){.format = info.format,
                            .extent = {WIDTH, HEIGHT},
                            .samples = ONE_SAMPLE,
                            .aspects = VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT};
            MUST(vkCreateImage(a->device, &info, NULL, &each->handle));
            VkMemoryRequirements needs;
            vkGetImageMemoryRequirements(a->device, each->handle, &needs);
            memory = memory ? memory : new_memory(a, needs, 0, NULL);
            MUST(vkBindImageMemory(a->device, each->handle, memory, 0));
            each->view = new_view(a, each, each->aspects);
            change_layout(a->commands, each, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
        }
        paint(a, (pass){.color = a->screen, .depth = &aliases[a->frame]}, a->frame);
        show(a, SHADER(fragment_TEXTURE),
             (bindings){.texture = new_view(a, &aliases[!a->frame], VK_IMAGE_ASPECT_DEPTH_BIT)}, 0);
    }
}

/* A pre-rotating game whose phone is turned keeps its depth buffer, and clears it in every frame. */
static void depth_across_transforms(app *a)
{
    const VkSurfaceTransformFlagBitsKHR transforms[] = {VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                                        VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
                                                        VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR};
    OPEN(a, 0);
    image depth;
    for (uint32_t i = 0; i < COUNT(transforms); i++) {
        size_window(a, &a->window, (VkExtent2D){WIDTH, HEIGHT}, transforms[i]);
        FRAMES (a, 1) {
            if (!i)
                depth = new_depth(a, a->screen->extent, ONE_SAMPLE);
            paint(a, (pass){.color = a->screen, .depth = &depth}, i);
        }
    }
}

SCENES(SCENE(depth_alone), SCENE(depth_format_alone), SCENE(unused_stencil), SCENE(soft_particles),
       SCENE(unused_attachment), SCENE(untouched_layer), SCENE(density_map_filled_once), SCENE(aliased_depth),
       SCENE(depth_across_transforms))
