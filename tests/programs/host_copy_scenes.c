/* Host image copies. */
#include "tests/programs/scenes.h"

#ifdef VK_EXT_host_image_copy

#define TEXTURE_SIZE ((VkExtent2D){24, 16})
#define READ_ONLY VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL

static void open_with_host_copies(app *a, bool has_no_window)
{
    static VkPhysicalDeviceHostImageCopyFeaturesEXT features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES_EXT};
    OPEN(a, .extensions = {VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME}, .features = &features,
         .has_no_window = has_no_window);
    skip_unless(features.hostImageCopy, "hostImageCopy");
}

static void transition(app *a, const image *target, VkImageLayout from, VkImageLayout to)
{
    VkHostImageLayoutTransitionInfoEXT info = {
        VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO_EXT, NULL, target->handle, from, to,
        {target->aspects, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS}};
    MUST(EXTENSION(a, vkTransitionImageLayoutEXT)(a->device, 1, &info));
}

/* It has no transfer usage, and its view shows its last layer. */
static image new_host_image(app *a, VkExtent2D extent, uint32_t layers, VkImageUsageFlags more_usage)
{
    image made = {.format = VK_FORMAT_R8G8B8A8_UNORM,
                  .extent = extent,
                  .samples = ONE_SAMPLE,
                  .aspects = VK_IMAGE_ASPECT_COLOR_BIT};
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              NULL,
                              0,
                              VK_IMAGE_TYPE_2D,
                              made.format,
                              {extent.width, extent.height, 1},
                              1,
                              layers,
                              ONE_SAMPLE,
                              .usage = VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT | VK_IMAGE_USAGE_SAMPLED_BIT | more_usage};
    VkMemoryRequirements needs;
    MUST(vkCreateImage(a->device, &info, NULL, &made.handle));
    vkGetImageMemoryRequirements(a->device, made.handle, &needs);
    MUST(vkBindImageMemory(a->device, made.handle, new_memory(a, needs, 0, NULL), 0));
    made.view = new_view_of_layers(a, &made, made.aspects, layers - 1, 1);
    transition(a, &made, VK_IMAGE_LAYOUT_UNDEFINED, GENERAL);
    return made;
}

/* Fills a rectangle of all layers, from rows and layers that have gaps between them if `gap` is set. */
static void upload(app *a, const image *target, VkImageLayout layout, VkRect2D area, uint32_t layers, uint32_t gap)
{
    VkMemoryToImageCopyEXT region = {VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
                                     .memoryRowLength = gap ? area.extent.width + gap : 0,
                                     .memoryImageHeight = gap ? area.extent.height + gap : 0,
                                     .imageSubresource = {target->aspects, 0, 0, VK_REMAINING_ARRAY_LAYERS},
                                     .imageOffset = {area.offset.x, area.offset.y, 0},
                                     .imageExtent = {area.extent.width, area.extent.height, 1}};
    /* The last row ends with its texels, so that reading any more is an error. */
    size_t row = area.extent.width + gap, count = row * (area.extent.height + gap) * layers - gap * row - gap;
    uint32_t *texels = malloc(count * sizeof *texels);
    for (size_t i = 0; i < count; i++)
        texels[i] = (uint32_t)(i % row / 3 * 77 + i / row / 2 + a->frame * 13 + gap) * 2654435761u | 0xFF000000;
    region.pHostPointer = texels;
    MUST(EXTENSION(a, vkCopyMemoryToImageEXT)(
        a->device, &(VkCopyMemoryToImageInfoEXT){VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT, NULL, 0,
                                                 target->handle, layout, 1, &region}));
    free(texels);
}

static void copy_corner(app *a, const image *from, const image *to, VkImageLayout layout, int32_t x)
{
    VkImageCopy2 region = {VK_STRUCTURE_TYPE_IMAGE_COPY_2, .srcSubresource = COLOR_LAYER, .dstSubresource = COLOR_LAYER,
                           .dstOffset = {x, 9, 0}, .extent = {5, 7, 1}};
    MUST(EXTENSION(a, vkCopyImageToImageEXT)(
        a->device, &(VkCopyImageToImageInfoEXT){VK_STRUCTURE_TYPE_COPY_IMAGE_TO_IMAGE_INFO_EXT, NULL, 0, from->handle,
                                                layout, to->handle, layout, 1, &region}));
}

/* Each frame adds a patch to a texture, and so needs all the copies before it. */
static void host_copies(app *a)
{
    open_with_host_copies(a, false);
    image texture = new_host_image(a, TEXTURE_SIZE, 3, 0);
    upload(a, &texture, GENERAL, (VkRect2D){.extent = TEXTURE_SIZE}, 3, 0);
    FRAMES (a, 4) {
        transition(a, &texture, GENERAL, READ_ONLY);
        upload(a, &texture, READ_ONLY, (VkRect2D){{(int32_t)a->frame * 5, 3}, {4, 9}}, 3, 2);
        transition(a, &texture, READ_ONLY, GENERAL);
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = texture.view}, 0);
    }
}

/* Between images, within one, and by way of memory in the driver's own tiling. */
static void host_copies_of_images(app *a)
{
    open_with_host_copies(a, false);
    image first = new_host_image(a, TEXTURE_SIZE, 1, 0), second = new_host_image(a, TEXTURE_SIZE, 1, 0);
    upload(a, &first, GENERAL, (VkRect2D){.extent = TEXTURE_SIZE}, 1, 0);
    static uint32_t tiled[1 << 16];
    VkExtent3D whole = {TEXTURE_SIZE.width, TEXTURE_SIZE.height, 1};
    VkImageToMemoryCopyEXT out = {
        VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY_EXT, NULL, tiled, 0, 0, COLOR_LAYER, {0}, whole};
    VkMemoryToImageCopyEXT in = {
        VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT, NULL, tiled, 0, 0, COLOR_LAYER, {0}, whole};
    MUST(EXTENSION(a, vkCopyImageToMemoryEXT)(
        a->device, &(VkCopyImageToMemoryInfoEXT){VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO_EXT, NULL,
                                                 VK_HOST_IMAGE_COPY_MEMCPY_EXT, first.handle, GENERAL, 1, &out}));
    MUST(EXTENSION(a, vkCopyMemoryToImageEXT)(
        a->device, &(VkCopyMemoryToImageInfoEXT){VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT, NULL,
                                                 VK_HOST_IMAGE_COPY_MEMCPY_EXT, second.handle, GENERAL, 1, &in}));
    FRAMES (a, 4) {
        upload(a, &first, GENERAL, (VkRect2D){.extent = TEXTURE_SIZE}, 1, 1);
        copy_corner(a, &first, &second, GENERAL, (int32_t)a->frame * 4);
        transition(a, &second, GENERAL, READ_ONLY);
        copy_corner(a, &second, &second, READ_ONLY, 19);
        transition(a, &second, READ_ONLY, GENERAL);
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = second.view}, 0);
    }
}

/* The host writes an attachment, which passes then draw over. */
static void host_copy_to_attachment(app *a)
{
    open_with_host_copies(a, false);
    VkExtent2D size = {WIDTH, HEIGHT};
    image canvas = new_host_image(a, size, 1, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT);
    image depth;
    upload(a, &canvas, GENERAL, (VkRect2D){.extent = size}, 1, 0);
    FRAMES (a, 4) {
        if (!a->frame)
            depth = new_depth(a, size, ONE_SAMPLE);
        upload(a, &canvas, GENERAL, (VkRect2D){{(int32_t)a->frame * 20, 5}, {15, 30}}, 1, 3);
        /* The shared depth image makes the passes of the canvas turn with those of the screen. */
        paint(a, (pass){.color = a->screen, .depth = &depth}, a->frame);
        barrier(a->commands);
        paint(a, (pass){.color = &canvas, .depth = &depth, .loads = true}, a->frame + 1);
        barrier(a->commands);
        vkCmdCopyImage(a->commands, canvas.handle, GENERAL, a->screen->handle, GENERAL, 1,
                       &(VkImageCopy){COLOR_LAYER, {0}, COLOR_LAYER, {0}, {WIDTH - 20, HEIGHT, 1}});
    }
}

/* Over 32 MiB in one region, which the layer records in bands. */
static void large_host_copy(app *a)
{
    open_with_host_copies(a, false);
    VkExtent2D size = {4096, 2100};
    image texture = new_host_image(a, size, 1, 0);
    upload(a, &texture, GENERAL, (VkRect2D){.extent = size}, 1, 1);
    FRAMES (a, 1)
        show(a, SHADER(fragment_TEXTURE), (bindings){.texture = texture.view}, 0);
}

static void host_copies_without_window(app *a)
{
    open_with_host_copies(a, true);
    image texture = new_host_image(a, TEXTURE_SIZE, 1, 0);
    FRAMES (a, 4)
        upload(a, &texture, GENERAL, (VkRect2D){.extent = TEXTURE_SIZE}, 1, 0);
}

SCENES(SCENE(host_copies), SCENE(host_copies_of_images), SCENE(host_copy_to_attachment), SCENE(large_host_copy),
       SCENE(host_copies_without_window))

#endif
