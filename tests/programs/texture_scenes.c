/* Compressed textures. $FORMAT is the number of a VkFormat. */
#include "tests/programs/scenes.h"

typedef struct {
    VkImage handle;
    VkFormat format;
    VkExtent2D extent;
} texture;

static VkFormat format_in(const char *variable)
{
    return (VkFormat)(getenv(variable) ? atoi(getenv(variable)) : 0);
}

static void fill_randomly(uint32_t *words, size_t count)
{
    static uint64_t state = 1;
    for (size_t i = 0; i < count; i++)
        words[i] = (uint32_t)((state = state * 6364136223846793005u + 1442695040888963407u) >> 32);
}

/* Records the change of layout into a->commands. */
static texture new_texture(app *a, VkFormat format, VkExtent2D extent, uint32_t levels, uint32_t layers)
{
    VkFormatProperties support;
    vkGetPhysicalDeviceFormatProperties(a->gpu, format, &support);
    skip_unless(support.optimalTilingFeatures & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT, "a compressed format");
    texture made = {.format = format, .extent = extent};
    VkImageCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        NULL,
        VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | (layers == 6 ? VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT : 0),
        VK_IMAGE_TYPE_2D,
        format,
        {extent.width, extent.height, 1},
        levels,
        layers,
        ONE_SAMPLE,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT | VK_IMAGE_USAGE_SAMPLED_BIT};
    MUST(vkCreateImage(a->device, &info, NULL, &made.handle));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(a->device, made.handle, &needs);
    MUST(vkBindImageMemory(a->device, made.handle, new_memory(a, needs, 0, NULL), 0));
    VkImageMemoryBarrier change = {
        VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT, .newLayout = GENERAL,
        .image = made.handle, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, levels, 0, layers}};
    vkCmdPipelineBarrier(a->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0,
                         NULL, 1, &change);
    return made;
}

static void show_texels(app *a, const texture *shown, uint32_t level, uint32_t layer)
{
    VkFormat format = shown->format;
    VkImageView view;
    VkImageViewCreateInfo info = {
        VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,       NULL, 0, shown->handle, VK_IMAGE_VIEW_TYPE_2D, format, {0},
        {VK_IMAGE_ASPECT_COLOR_BIT, level, 1, layer, 1}};
    MUST(vkCreateImageView(a->device, &info, NULL, &view));
    bool is_signed = format == VK_FORMAT_EAC_R11_SNORM_BLOCK || format == VK_FORMAT_EAC_R11G11_SNORM_BLOCK ||
                     format == VK_FORMAT_BC4_SNORM_BLOCK || format == VK_FORMAT_BC5_SNORM_BLOCK;
    triangle whole = WHOLE_SCREEN;
    whole.tint =
        format == VK_FORMAT_BC6H_UFLOAT_BLOCK || format == VK_FORMAT_BC6H_SFLOAT_BLOCK ? 2.0f : (float)is_signed;
    pass p = {.color = a->screen};
    static VkPipeline pipeline;
    pipeline = pipeline ? pipeline : simple_pipeline(a, &p, SHADER(fragment_TEXELS));
    barrier(a->commands);
    begin_pass(a, a->commands, &p);
    use_pipeline(a->commands, pipeline);
    bind_set(a, a->commands, new_set(a, (bindings){.texture = view}), 0);
    cover(a->commands, a->screen->extent);
    draw_triangle(a, a->commands, whole);
    end_pass(a->commands, &p);
}

static VkBufferImageCopy all_of(const texture *of)
{
    return (VkBufferImageCopy){.imageSubresource = COLOR_LAYER,
                               .imageExtent = {of->extent.width, of->extent.height, 1}};
}

static void upload(VkCommandBuffer commands, const buffer *from, const texture *to, VkBufferImageCopy region)
{
    barrier(commands);
    vkCmdCopyBufferToImage(commands, from->handle, to->handle, GENERAL, 1, &region);
}

/* A frame for each format up to $LAST_FORMAT, of $SIDE texels on a side. The blocks are random, or else those of the
 * file NUMBER.astc. */
static void compressed_formats(app *a)
{
    OPEN(a, 0);
    uint32_t side = format_in("SIDE");
    size_t size = (size_t)side * side;
    size_window(a, &a->window, (VkExtent2D){2 * side, side}, VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
    buffer staging = new_buffer(a, size, 0);
    FRAMES (a, format_in("LAST_FORMAT") - format_in("FORMAT") + 1) {
        VkFormat format = format_in("FORMAT") + a->frame;
        fill_randomly(staging.words, size / 4);
        /* The lowest bit that is set gives the mode, and each should be as frequent. */
        for (size_t i = 0; (format == VK_FORMAT_BC7_UNORM_BLOCK || format == VK_FORMAT_BC7_SRGB_BLOCK) && i < size / 16;
             i++)
            staging.words[4 * i] = (staging.words[4 * i] | 1) << i % 8;
        char path[32];
        snprintf(path, sizeof path, "%d.astc", format);
        FILE *file = fopen(path, "rb");
        if (file && (fseek(file, 16, SEEK_SET) || !fread(staging.words, 1, size, file) || fclose(file)))
            exit(EXIT_FAILURE);
        texture made = new_texture(a, format, (VkExtent2D){side, side}, 1, 1);
        upload(a->commands, &staging, &made, all_of(&made));
        show_texels(a, &made, 0, 0);
    }
}

/* The scene below takes formats with blocks of 16 bytes. */
#define BLOCK_SIZE 16u
#define STAGING_SIZE 65536u

typedef struct {
    VkFormat format;
    VkExtent2D block;
    buffer staging, relay;
    texture cube, flat;
    VkCommandBuffer other;
} uploads;

/* Few random ASTC blocks are valid, so those get one random colour each. */
static void refill(const uploads *u)
{
    fill_randomly(u->staging.words, STAGING_SIZE / 4);
    for (size_t i = 0; u->format >= VK_FORMAT_ASTC_4x4_UNORM_BLOCK && i < STAGING_SIZE / BLOCK_SIZE; i++)
        memcpy(&u->staging.words[4 * i], (const uint32_t[]){0xFFFFFDFC, 0xFFFFFFFF}, 8);
}

static VkOffset3D at_block(const uploads *u, int32_t x, int32_t y)
{
    return (VkOffset3D){x * (int32_t)u->block.width, y * (int32_t)u->block.height, 0};
}

static VkExtent3D of_blocks(const uploads *u, uint32_t across, uint32_t down)
{
    return (VkExtent3D){across * u->block.width, down * u->block.height, 1};
}

static void submit_other(app *a, const uploads *u, const void *chain, uint32_t wait_count, const VkSemaphore *waits)
{
    MUST(vkQueueSubmit(a->queue, 1,
                       &(VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, chain, wait_count, waits,
                                       &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}, 1, &u->other, 0,
                                       NULL},
                       VK_NULL_HANDLE));
}

/* Every level and face in one call, with padded rows and slices, from bytes that were written before the image was
 * made. */
static void upload_cube(app *a, uploads *u)
{
    VkBufferImageCopy regions[6];
    for (uint32_t level = 0; level < COUNT(regions); level++)
        regions[level] = (VkBufferImageCopy){(VkDeviceSize)(level + 1) * 5 * BLOCK_SIZE,
                                             of_blocks(u, 13, 11).width,
                                             of_blocks(u, 13, 11).height,
                                             {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 6},
                                             {0},
                                             {37u >> level, 37u >> level, 1}};
    u->cube = new_texture(a, u->format, (VkExtent2D){37, 37}, COUNT(regions), 6);
    vkCmdCopyBufferToImage(a->commands, u->staging.handle, u->cube.handle, GENERAL, COUNT(regions), regions);
    show_texels(a, &u->cube, 0, 4);
}

static void show_small_level(app *a, uploads *u)
{
    show_texels(a, &u->cube, 2, 5);
}

static void fill_after_recording(app *a, uploads *u)
{
    u->flat = new_texture(a, u->format, (VkExtent2D){46, 31}, 1, 1);
    begin_commands(u->other);
    upload(u->other, &u->staging, &u->flat, all_of(&u->flat));
    MUST(vkEndCommandBuffer(u->other));
    upload(a->commands, &u->staging, &u->flat, all_of(&u->flat));
    refill(u);
    show_texels(a, &u->flat, 0, 0);
}

static void submit_again(app *a, uploads *u)
{
    refill(u);
    submit_other(a, u, NULL, 0, NULL);
    show_texels(a, &u->flat, 0, 0);
}

static void fill_after_submitting(app *a, uploads *u)
{
    VkSemaphore timeline;
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL, VK_SEMAPHORE_TYPE_TIMELINE,
                                      0};
    MUST(vkCreateSemaphore(a->device, &(VkSemaphoreCreateInfo){VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0}, NULL,
                           &timeline));
    submit_other(a, u,
                 &(VkTimelineSemaphoreSubmitInfo){VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1,
                                                  &(uint64_t){1}, 0, NULL},
                 1, &timeline);
    refill(u);
    MUST(vkSignalSemaphore(a->device,
                           &(VkSemaphoreSignalInfo){VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, NULL, timeline, 1}));
    show_texels(a, &u->flat, 0, 0);
}

static void update_a_part_from_a_secondary(app *a, uploads *u)
{
    VkCommandBuffer secondary = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_SECONDARY);
    MUST(vkBeginCommandBuffer(
        secondary, &(VkCommandBufferBeginInfo){
                       VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL, 0,
                       &(VkCommandBufferInheritanceInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO}}));
    VkOffset3D corner = at_block(u, 3, 2);
    upload(secondary, &u->staging, &u->flat,
           (VkBufferImageCopy){
               4096, 0, 0, COLOR_LAYER, corner, {u->flat.extent.width - (uint32_t)corner.x, 3 * u->block.height, 1}});
    MUST(vkEndCommandBuffer(secondary));
    vkCmdExecuteCommands(a->commands, 1, &secondary);
    show_texels(a, &u->flat, 0, 0);
}

/* The relay changes between its two uses. */
static void relay_through_a_buffer(app *a, uploads *u)
{
    vkCmdCopyBuffer(a->commands, u->staging.handle, u->relay.handle, 1, &(VkBufferCopy){8192, 0, 8192});
    upload(a->commands, &u->relay, &u->flat, all_of(&u->flat));
    barrier(a->commands);
    vkCmdFillBuffer(a->commands, u->relay.handle, 0, 128, 0x80402010);
    vkCmdUpdateBuffer(a->commands, u->relay.handle, 128, 128, u->staging.words);
    upload(a->commands, &u->relay, &u->flat,
           (VkBufferImageCopy){0, 0, 0, COLOR_LAYER, at_block(u, 1, 1), of_blocks(u, 4, 4)});
    show_texels(a, &u->flat, 0, 0);
}

static void copy(app *a, const texture *from, const texture *to, VkImageCopy region)
{
    barrier(a->commands);
    vkCmdCopyImage(a->commands, from->handle, GENERAL, to->handle, GENERAL, 1, &region);
}

static void copy_between_images(app *a, uploads *u)
{
    copy(a, &u->cube, &u->flat,
         (VkImageCopy){{VK_IMAGE_ASPECT_COLOR_BIT, 1, 3, 1},
                       at_block(u, 1, 0),
                       COLOR_LAYER,
                       at_block(u, 5, 3),
                       of_blocks(u, 2, 3)});
    show_texels(a, &u->flat, 0, 0);
}

static void copy_blocks_as_integers(app *a, uploads *u)
{
    texture integers = new_texture(a, VK_FORMAT_R32G32B32A32_UINT, (VkExtent2D){6, 5}, 1, 1);
    upload(a->commands, &u->staging, &integers, all_of(&integers));
    copy(a, &u->cube, &integers, (VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, {1, 1, 0}, of_blocks(u, 3, 2)});
    copy(a, &integers, &u->flat, (VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, at_block(u, 2, 1), {6, 5, 1}});
    show_texels(a, &u->flat, 0, 0);
}

static void read_blocks_back(app *a, uploads *u)
{
    VkBufferImageCopy region = {0, of_blocks(u, 4, 1).width, 0, COLOR_LAYER, at_block(u, 2, 2), of_blocks(u, 3, 4)};
    vkCmdCopyImageToBuffer(a->commands, u->flat.handle, GENERAL, u->relay.handle, 1, &region);
    barrier(a->commands);
    show_data(a, u->relay.handle, 0);
}

static void compressed_uploads(app *a)
{
    static void (*const frames[])(app *, uploads *) = {upload_cube,
                                                       show_small_level,
                                                       fill_after_recording,
                                                       submit_again,
                                                       submit_again,
                                                       fill_after_submitting,
                                                       update_a_part_from_a_secondary,
                                                       relay_through_a_buffer,
                                                       copy_between_images,
                                                       copy_blocks_as_integers,
                                                       read_blocks_back};
    OPEN(a, 0);
    uploads u = {format_in("FORMAT"),
                 {4, 4},
                 new_buffer(a, STAGING_SIZE, 0),
                 new_buffer(a, STAGING_SIZE, 0),
                 .other = new_commands(a, a->pool, VK_COMMAND_BUFFER_LEVEL_PRIMARY)};
    u.block.width += u.format == VK_FORMAT_ASTC_5x4_UNORM_BLOCK;
    refill(&u);
    MUST(vkQueueSubmit(a->queue, 0, NULL, VK_NULL_HANDLE));
    FRAMES (a, COUNT(frames))
        frames[a->frame](a, &u);
}

/* The blocks come from a compute shader, or with $FROM_IMAGE from an attachment. */
static void blocks_from_the_gpu(app *a)
{
    OPEN(a, 0);
    buffer blocks = new_buffer(a, SHOWN_SIZE, 0);
    FRAMES (a, 1) {
        texture made = new_texture(a, VK_FORMAT_ETC2_R8G8B8A8_UNORM_BLOCK, (VkExtent2D){16, 16}, 1, 1);
        image drawn = new_image(a, VK_FORMAT_R32G32B32A32_UINT, (VkExtent2D){4, 4}, ONE_SAMPLE);
        vkCmdBindPipeline(a->commands, VK_PIPELINE_BIND_POINT_COMPUTE, compute_pipeline(a, SHADER(compute_ADD)));
        bind_set(a, a->commands, new_set(a, (bindings){.data = blocks.handle}), 0);
        vkCmdDispatch(a->commands, 1, 1, 1);
        if (getenv("FROM_IMAGE"))
            copy(a, &(texture){.handle = drawn.handle}, &made,
                 (VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {4, 4, 1}});
        else
            upload(a->commands, &blocks, &made, all_of(&made));
        show_texels(a, &made, 0, 0);
    }
}

SCENES(SCENE(compressed_formats), SCENE(compressed_uploads), SCENE(blocks_from_the_gpu))
