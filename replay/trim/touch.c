#include "replay/trim/work.h"

void tt_touch_buffer(tt_work *work, VkBuffer id, uint64_t offset, uint64_t size, tt_access access)
{
    const tt_resource *buffer = TT_TRACKED(&work->inventory, VkBuffer, id);
    tt_range bytes = buffer && buffer->memory ? tt_range_part(buffer->bytes, offset, size) : (tt_range){0};
    if (work->on_resource)
        work->on_resource(work, TT_KEY(VkBuffer, id), access);
    if (!tt_range_is_empty(bytes))
        work->on_bytes(work, buffer->memory, bytes, access);
}

/* A view of a 3D image counts its slices as layers, which all lie in the one subresource. */
static VkImageSubresourceRange cut_to(const tt_resource *image, VkImageSubresourceRange range)
{
    tt_range levels = tt_range_part((tt_range){0, image->range.levelCount}, range.baseMipLevel, range.levelCount);
    tt_range layers = image->extent.depth > 1 ? (tt_range){0, TT_MIN(image->range.layerCount, 1u)}
                                              : tt_range_part((tt_range){0, image->range.layerCount},
                                                              range.baseArrayLayer, range.layerCount);
    return (VkImageSubresourceRange){range.aspectMask, (uint32_t)levels.begin, (uint32_t)(levels.end - levels.begin),
                                     (uint32_t)layers.begin, (uint32_t)(layers.end - layers.begin)};
}

/* Depth and stencil are followed apart, but the planes of an image are not. */
static bool leaves_a_plane(const tt_resource *image, VkImageAspectFlags aspects)
{
    return image->range.aspectMask & ~aspects &
           ~(VkImageAspectFlags)(VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT);
}

void tt_touch_image(tt_work *work, VkImage id, VkImageSubresourceRange range, tt_access access)
{
    tt_resource *image = TT_TRACKED(&work->inventory, VkImage, id);
    if (!image)
        return;
    if (access == TT_REPLACES && (leaves_a_plane(image, range.aspectMask) || image->extent.depth > 1))
        access = TT_CHANGES;
    if (work->on_resource)
        work->on_resource(work, TT_KEY(VkImage, id), access);
    if (image->memory)
        work->on_bytes(work, image->memory, image->bytes, access == TT_READS ? TT_READS : TT_CHANGES);
    work->on_image(work, TT_ID(id), image, cut_to(image, range), access);
}

void tt_touch_box(tt_work *work, VkImage id, VkImageSubresourceLayers layers, VkOffset3D offset, VkExtent3D extent,
                  tt_access access)
{
    const tt_resource *image = TT_TRACKED(&work->inventory, VkImage, id);
    bool is_whole = image && layers.mipLevel < image->range.levelCount && !offset.x && !offset.y &&
                    extent.width >= image->extent.width >> layers.mipLevel &&
                    extent.height >= image->extent.height >> layers.mipLevel;
    tt_touch_image(
        work, id,
        (VkImageSubresourceRange){layers.aspectMask, layers.mipLevel, 1, layers.baseArrayLayer, layers.layerCount},
        access == TT_REPLACES && !is_whole ? TT_CHANGES : access);
}

void tt_touch_object(tt_work *work, uint64_t key, tt_access access)
{
    tt_handle_type type = (tt_handle_type)(key >> 32);
    const tt_resource *view =
        type == TT_VkImageView || type == TT_VkBufferView ? tt_map_find(&work->inventory.state, key) : NULL;
    tt_id id = view ? view->viewed : (tt_id)key;
    if (view && work->on_resource)
        work->on_resource(work, key, access);
    if (type == TT_VkBuffer || (view && type == TT_VkBufferView))
        tt_touch_buffer(work, TT_HANDLE(VkBuffer, id), 0, VK_WHOLE_SIZE, access);
    else if (type == TT_VkImage || view)
        tt_touch_image(work, TT_HANDLE(VkImage, id), view ? view->range : TT_ALL_SUBRESOURCES, access);
}

void tt_change_layout(tt_work *work, VkImage id, VkImageSubresourceRange range, VkImageLayout from, VkImageLayout to)
{
    tt_resource *image = TT_TRACKED(&work->inventory, VkImage, id);
    if (!image)
        return;
    range = cut_to(image, range);
    if (work->on_layout)
        work->on_layout(work, TT_ID(id), image, range, to);
    /* What is discarded was written by nobody, so it is not the submission that replaces it. */
    bool discards = from == VK_IMAGE_LAYOUT_UNDEFINED && !leaves_a_plane(image, range.aspectMask);
    for (uint32_t level = 0; discards && level < range.levelCount; level++)
        for (uint32_t layer = 0; layer < range.layerCount; layer++)
            for (size_t part = 0; part < 2; part++)
                if (tt_names_part(image, range.aspectMask, part))
                    tt_subresource_at(image, range.baseMipLevel + level, range.baseArrayLayer + layer)->writer[part] =
                        0;
}
