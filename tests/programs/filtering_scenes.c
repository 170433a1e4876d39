/* What a GPU draws a little differently when the frame is turned, however right the turning is. */
#include "tests/programs/scenes.h"

#define TEXTURE_SIDE 128u
#define MIP_LEVELS 8u

/* Larger than the other scenes, so that a small fault is a small part of it. */
static const VkExtent2D screen_size = {256, 160};

static void open_larger(app *a)
{
    OPEN(a, 0);
    size_window(a, &a->window, screen_size, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
}

/* Replaces the layouts, whose sampler is immutable and filters nothing. */
static void use_filtering(app *a, float anisotropy)
{
    VkSamplerCreateInfo sampler = {VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                                   .magFilter = VK_FILTER_LINEAR,
                                   .minFilter = VK_FILTER_LINEAR,
                                   .mipmapMode = VK_SAMPLER_MIPMAP_MODE_LINEAR,
                                   .anisotropyEnable = anisotropy > 1,
                                   .maxAnisotropy = anisotropy,
                                   .maxLod = VK_LOD_CLAMP_NONE};
    MUST(vkCreateSampler(a->device, &sampler, NULL, &a->sampler));
    VkDescriptorSetLayoutBinding slots[] = {
        {0, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1, VK_SHADER_STAGE_FRAGMENT_BIT, &a->sampler},
        {1, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_FRAGMENT_BIT, NULL}};
    VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, COUNT(slots),
                                           slots};
    MUST(vkCreateDescriptorSetLayout(a->device, &set, NULL, &a->set_layout));
    VkPushConstantRange constants = {VK_SHADER_STAGE_ALL, 0, sizeof(triangle)};
    VkPipelineLayoutCreateInfo layout = {
        VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &a->set_layout, 1, &constants};
    MUST(vkCreatePipelineLayout(a->device, &layout, NULL, &a->layout));
}

/* Grainy tiles. The alpha fades in stripes, as at the edges of leaves. */
static uint32_t texel_at(uint32_t x, uint32_t y)
{
    uint32_t grain = (x * 7919 + y * 104729 + x * y) * 2654435761u >> 26, stripe = (x + 2 * y) % 32;
    uint32_t alpha = (stripe < 16 ? stripe : 31 - stripe) * 17;
    return ((x / 16 + y / 16) % 2 ? 0xB0A070u : 0x203818u) + grain * 0x010101u + (alpha << 24);
}

static VkImageView mipmapped_texture(app *a)
{
    VkImage texture;
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              COLOR_FORMAT,
                              {TEXTURE_SIDE, TEXTURE_SIDE, 1},
                              MIP_LEVELS,
                              1,
                              ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                                       VK_IMAGE_USAGE_SAMPLED_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &texture));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, texture, &needs);
    MUST(vkBindImageMemory(a->device, texture, new_memory(a, needs, 0, NULL), 0));
    VkImageSubresourceRange all = {VK_IMAGE_ASPECT_COLOR_BIT, 0, MIP_LEVELS, 0, 1};
    vkCmdPipelineBarrier(a->commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0,
                         NULL, 1,
                         &(VkImageMemoryBarrier){VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, NULL, 0,
                                                 VK_ACCESS_TRANSFER_WRITE_BIT, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL,
                                                 VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, texture, all});
    buffer texels = new_buffer(a, sizeof(uint32_t) * TEXTURE_SIDE * TEXTURE_SIDE, 0);
    for (uint32_t i = 0; i < TEXTURE_SIDE * TEXTURE_SIDE; i++)
        texels.words[i] = texel_at(i % TEXTURE_SIDE, i / TEXTURE_SIDE);
    vkCmdCopyBufferToImage(a->commands, texels.handle, texture, GENERAL, 1,
                           &(VkBufferImageCopy){.imageSubresource = COLOR_LAYER, .imageExtent = info.extent});
    barrier(a->commands);
    for (uint32_t level = 1; level < MIP_LEVELS; level++) {
        int32_t side = (int32_t)(TEXTURE_SIDE >> level);
        VkImageBlit halving = {{VK_IMAGE_ASPECT_COLOR_BIT, level - 1, 0, 1},
                               {{0, 0, 0}, {2 * side, 2 * side, 1}},
                               {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1},
                               {{0, 0, 0}, {side, side, 1}}};
        vkCmdBlitImage(a->commands, texture, GENERAL, texture, GENERAL, 1, &halving, VK_FILTER_LINEAR);
        barrier(a->commands);
    }
    VkImageView view;
    MUST(vkCreateImageView(a->device,
                           &(VkImageViewCreateInfo){VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, NULL, 0, texture,
                                                    VK_IMAGE_VIEW_TYPE_2D, COLOR_FORMAT, .subresourceRange = all},
                           NULL, &view));
    return view;
}

static void draw_floor(app *a, pass p, bool covers_by_alpha)
{
    VkDescriptorSet set = new_set(a, (bindings){.texture = mipmapped_texture(a), .data = new_buffer(a, 4, 0).handle});
    pipeline_plan plan;
    plan_pipeline(a, &plan, &p, SHADER(fragment_FLOOR));
    plan.multisampling.alphaToCoverageEnable = covers_by_alpha;
    begin_pass(a, a->commands, &p);
    use_pipeline(a->commands, make_pipeline(a, &plan));
    bind_set(a, a->commands, set, 0);
    cover(a->commands, screen_size);
    draw_triangle(a, a->commands, WHOLE_SCREEN);
    draw_triangle(a, a->commands, nth_triangle(2));
    end_pass(a->commands, &p);
}

/* Trilinear, and then anisotropic. */
static void filtered_textures(app *a)
{
    open_larger(a);
    skip_unless(a->features.features.samplerAnisotropy, "anisotropic filtering");
    FRAMES (a, 2) {
        use_filtering(a, a->frame ? 4 : 1);
        draw_floor(a, (pass){.color = a->screen}, false);
    }
}

static void alpha_to_coverage(app *a)
{
    open_larger(a);
    use_filtering(a, 1);
    FRAMES (a, 1) {
        image color = new_image(a, COLOR_FORMAT, screen_size, FOUR_SAMPLES);
        draw_floor(a, (pass){.color = &color, .resolve = a->screen}, true);
    }
}

/* A fan of slivers, which are nearly all edge. No quarter turn maps the standard pattern of 8 samples onto itself. */
static void eight_samples(app *a)
{
    open_larger(a);
    VkPhysicalDeviceProperties properties;
    vkGetPhysicalDeviceProperties(a->gpu, &properties);
    skip_unless(properties.limits.framebufferColorSampleCounts & VK_SAMPLE_COUNT_8_BIT, "SAMPLE_COUNT_8_BIT");
    FRAMES (a, 1) {
        image color = new_image(a, COLOR_FORMAT, screen_size, VK_SAMPLE_COUNT_8_BIT);
        pass p = {.color = &color, .resolve = a->screen};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, screen_size);
        for (uint32_t i = 0; i < 24; i++) {
            float x = (float)i * 0.079f - 0.95f;
            draw_triangle(a, a->commands, (triangle){{{-0.7f, 0.9f}, {x, -0.9f}, {x + 0.03f, -0.9f}}, 0.5f, 1});
        }
        end_pass(a->commands, &p);
    }
}

/* Each sample has a colour of its own all over the screen, so that mixing up their order changes every pixel. */
static void colored_samples(app *a)
{
    OPEN(a, 0);
    FRAMES (a, 1) {
        image color = new_image(a, COLOR_FORMAT, a->screen->extent, FOUR_SAMPLES);
        pass p = {.color = &color, .resolve = a->screen};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_SAMPLE_POSITION)));
        cover(a->commands, a->screen->extent);
        draw_triangle(a, a->commands, WHOLE_SCREEN);
        end_pass(a->commands, &p);
        show(a, SHADER(fragment_SAMPLES), (bindings){.texture = color.view}, 0);
    }
}

/* Rectangles whose every edge runs through pixel centres, as in a menu that is laid out in halves of pixels. */
static void ties(app *a)
{
    open_larger(a);
    FRAMES (a, 1) {
        pass p = {.color = a->screen};
        begin_pass(a, a->commands, &p);
        use_pipeline(a->commands, simple_pipeline(a, &p, SHADER(fragment_PLAIN)));
        cover(a->commands, screen_size);
        for (uint32_t i = 0; i < 12; i++) {
            uint32_t x = 10 + i % 3 * 80, y = 8 + i / 3 * 38;
            float left = ((float)x + 0.5f) / 128 - 1, right = left + 64.0f / 128;
            float top = ((float)y + 0.5f) / 80 - 1, bottom = top + 25.0f / 80;
            draw_triangle(a, a->commands, (triangle){{{left, top}, {right, top}, {left, bottom}}, 0.5f, 1});
            draw_triangle(a, a->commands, (triangle){{{right, top}, {right, bottom}, {left, bottom}}, 0.5f, 1});
        }
        end_pass(a->commands, &p);
    }
}

SCENES(SCENE(filtered_textures), SCENE(alpha_to_coverage), SCENE(eight_samples), SCENE(colored_samples), SCENE(ties))
