/* Copies and blits, texel by texel as the specification words them, and the rules of VK_QCOM_rotated_copy_commands.
 * Only small colour images hold texels, and only in their first level and layer. */
#include <math.h>

#include "tests/null_driver/driver.h"

#define LARGEST_KEPT_IMAGE 65536 /* texels */

static const tt_texel_format *format_of(const image *self)
{
    return tt_texel_format_of(self->info.format);
}

static bool holds_texels(const image *self, const VkImageSubresourceLayers *layers)
{
    return layers->aspectMask == VK_IMAGE_ASPECT_COLOR_BIT && !layers->mipLevel && !layers->baseArrayLayer &&
           format_of(self)->block_width == 1 &&
           (uint64_t)self->info.extent.width * self->info.extent.height <= LARGEST_KEPT_IMAGE;
}

static bool is_inside(const image *self, uint32_t level, VkOffset2D at)
{
    return at.x >= 0 && at.y >= 0 && (uint32_t)at.x < TT_MAX(self->info.extent.width >> level, 1u) &&
           (uint32_t)at.y < TT_MAX(self->info.extent.height >> level, 1u);
}

static uint8_t *texel_at(image *self, VkOffset2D at)
{
    size_t size = format_of(self)->block_size;
    if (!self->texels)
        self->texels = calloc((size_t)self->info.extent.width * self->info.extent.height, size);
    require(self->texels && is_inside(self, 0, at), "a copy stays inside its image");
    return self->texels + ((size_t)at.y * self->info.extent.width + (size_t)at.x) * size;
}

static uint8_t *bytes_at(const buffer *self, VkDeviceSize offset, VkDeviceSize size)
{
    require(self->memory && offset <= self->size && size <= self->size - offset, "a copy stays inside its buffer");
    return self->memory->contents + self->offset + offset;
}

/* Up to 1.3.230 the offset was the first texel. Since then it is the corner that the region turns about. */
static VkOffset2D rotated_place(VkOffset3D offset, int32_t x, int32_t y, VkSurfaceTransformFlagBitsKHR rotation)
{
    int32_t before = strcmp(setting("NULL_DRIVER_COPY_OFFSET"), "texel") ? -1 : 0;
    switch (rotation) {
    case VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR:
        return (VkOffset2D){offset.x - y + before, offset.y + x};
    case VK_SURFACE_TRANSFORM_ROTATE_180_BIT_KHR:
        return (VkOffset2D){offset.x - x + before, offset.y - y + before};
    case VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR:
        return (VkOffset2D){offset.x + y, offset.y - x + before};
    default:
        return (VkOffset2D){offset.x + x, offset.y + y};
    }
}

static void move_texels(const operation *self, image *picture, const buffer *bytes, bool to_image)
{
    const VkBufferImageCopy *region = &self->texels;
    size_t size = format_of(picture)->block_size,
           row = region->bufferRowLength ? region->bufferRowLength : region->imageExtent.width;
    for (uint32_t y = 0; y < region->imageExtent.height; y++) {
        for (uint32_t x = 0; x < region->imageExtent.width; x++) {
            uint8_t *texel =
                texel_at(picture, rotated_place(region->imageOffset, (int32_t)x, (int32_t)y, self->rotation));
            uint8_t *stored = bytes_at(bytes, region->bufferOffset + (y * row + x) * size, size);
            memcpy(to_image ? texel : stored, to_image ? stored : texel, size);
        }
    }
}

static void upload(const operation *self)
{
    move_texels(self, self->to, self->from, true);
}

static void download(const operation *self)
{
    move_texels(self, self->from, self->to, false);
}

static VkSurfaceTransformFlagBitsKHR rotation_of(const command_buffer *commands, const void *region,
                                                 const image *rotated)
{
    const VkCopyCommandTransformInfoQCOM *info =
        tt_chain_find(region, VK_STRUCTURE_TYPE_COPY_COMMAND_TRANSFORM_INFO_QCOM);
    if (!info)
        return VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    require(commands->device->has_rotated_copies, "VK_QCOM_rotated_copy_commands is enabled");
    require(info->transform <= VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR && __builtin_popcount(info->transform) == 1,
            "VUID 04560: the transform is a rotation");
    require(format_of(rotated)->block_width == 1 && format_of(rotated)->block_height == 1,
            "VUID 04555, 04558, 04561: texel blocks are 1x1x1");
    require(rotated->info.imageType == VK_IMAGE_TYPE_2D, "VUID 06203, 06205, 06207: the image is 2D");
    require(!format_of(rotated)->plane_count, "VUID 06204, 06206, 06208: the image has one plane");
    log_line("rotated copy");
    return info->transform;
}

static void add_texels(command_buffer *commands, image *picture, VkBuffer bytes, bool to_image,
                       VkBufferImageCopy region, VkSurfaceTransformFlagBitsKHR rotation)
{
    VkOffset2D first = rotated_place(region.imageOffset, 0, 0, rotation);
    VkOffset2D last = rotated_place(region.imageOffset, (int32_t)region.imageExtent.width - 1,
                                    (int32_t)region.imageExtent.height - 1, rotation);
    require(is_inside(picture, region.imageSubresource.mipLevel, first) &&
                is_inside(picture, region.imageSubresource.mipLevel, last),
            "VUID 04554, 04557: the region lies inside the image");
    void *stored = OBJECT(buffer, bytes);
    if (holds_texels(picture, &region.imageSubresource))
        add_operation(commands, (operation){to_image ? upload : download, 0, to_image ? stored : picture,
                                            to_image ? picture : stored, rotation, .texels = region});
}

static void add_texels2(command_buffer *commands, VkImage handle, VkBuffer bytes, bool to_image, uint32_t count,
                        const VkBufferImageCopy2 *regions)
{
    for (const VkBufferImageCopy2 *r = regions; r < regions + count; r++)
        add_texels(commands, OBJECT(image, handle), bytes, to_image,
                   (VkBufferImageCopy){r->bufferOffset, r->bufferRowLength, r->bufferImageHeight, r->imageSubresource,
                                       r->imageOffset, r->imageExtent},
                   rotation_of(commands, r, OBJECT(image, handle)));
}

DRIVER_FUNCTION void copy_to_image(command_buffer *commands, VkBuffer from, VkImage to, VkImageLayout layout,
                                   uint32_t count, const VkBufferImageCopy *regions)
{
    (void)layout;
    for (uint32_t i = 0; i < count; i++)
        add_texels(commands, OBJECT(image, to), from, true, regions[i], VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
}

DRIVER_FUNCTION void copy_to_buffer(command_buffer *commands, VkImage from, VkImageLayout layout, VkBuffer to,
                                    uint32_t count, const VkBufferImageCopy *regions)
{
    (void)layout;
    for (uint32_t i = 0; i < count; i++)
        add_texels(commands, OBJECT(image, from), to, false, regions[i], VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
}

DRIVER_FUNCTION void copy_to_image2(command_buffer *commands, const VkCopyBufferToImageInfo2 *info)
{
    add_texels2(commands, info->dstImage, info->srcBuffer, true, info->regionCount, info->pRegions);
}

DRIVER_FUNCTION void copy_to_buffer2(command_buffer *commands, const VkCopyImageToBufferInfo2 *info)
{
    add_texels2(commands, info->srcImage, info->dstBuffer, false, info->regionCount, info->pRegions);
}

/* With the nearest filter. */
static void run_blit(const operation *self)
{
    const VkOffset3D *from = self->blit.srcOffsets, *to = self->blit.dstOffsets;
    for (int32_t y = TT_MIN(to[0].y, to[1].y); y < TT_MAX(to[0].y, to[1].y); y++) {
        for (int32_t x = TT_MIN(to[0].x, to[1].x); x < TT_MAX(to[0].x, to[1].x); x++) {
            double u = (x + 0.5 - to[0].x) / (to[1].x - to[0].x), v = (y + 0.5 - to[0].y) / (to[1].y - to[0].y);
            const double rotated[][2] = {{u, v}, {v, 1 - u}, {1 - u, 1 - v}, {1 - v, u}};
            const double *source = rotated[__builtin_ctz(self->rotation)];
            VkOffset2D at = {(int32_t)floor(from[0].x + source[0] * (from[1].x - from[0].x)),
                             (int32_t)floor(from[0].y + source[1] * (from[1].y - from[0].y))};
            memmove(texel_at(self->to, (VkOffset2D){x, y}), texel_at(self->from, at), format_of(self->to)->block_size);
        }
    }
}

static void add_blit(command_buffer *commands, image *from, image *to, VkImageBlit region,
                     VkSurfaceTransformFlagBitsKHR rotation)
{
    if (holds_texels(from, &region.srcSubresource) && holds_texels(to, &region.dstSubresource) &&
        from->info.format == to->info.format)
        add_operation(commands, (operation){run_blit, 0, from, to, rotation, .blit = region});
}

DRIVER_FUNCTION void blit(command_buffer *commands, VkImage from, VkImageLayout from_layout, VkImage to,
                          VkImageLayout to_layout, uint32_t count, const VkImageBlit *regions)
{
    (void)from_layout, (void)to_layout;
    for (uint32_t i = 0; i < count; i++)
        add_blit(commands, OBJECT(image, from), OBJECT(image, to), regions[i], VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR);
}

DRIVER_FUNCTION void blit2(command_buffer *commands, const VkBlitImageInfo2 *info)
{
    image *from = OBJECT(image, info->srcImage), *to = OBJECT(image, info->dstImage);
    for (const VkImageBlit2 *r = info->pRegions; r < info->pRegions + info->regionCount; r++) {
        VkSurfaceTransformFlagBitsKHR rotation = rotation_of(commands, r, from);
        require(rotation == VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR || format_of(to)->block_width == 1,
                "VUID 04561: the images are not compressed");
        add_blit(commands, from, to,
                 (VkImageBlit){r->srcSubresource,
                               {r->srcOffsets[0], r->srcOffsets[1]},
                               r->dstSubresource,
                               {r->dstOffsets[0], r->dstOffsets[1]}},
                 rotation);
    }
}

static void run_fill(const operation *self)
{
    uint8_t *bytes = bytes_at(self->to, self->bytes.dstOffset, self->bytes.size);
    for (VkDeviceSize i = 0; i + 4 <= self->bytes.size; i += 4)
        memcpy(bytes + i, &self->bytes.srcOffset, 4);
}

DRIVER_FUNCTION void fill(command_buffer *commands, VkBuffer handle, VkDeviceSize offset, VkDeviceSize size,
                          uint32_t word)
{
    buffer *to = OBJECT(buffer, handle);
    add_operation(commands,
                  (operation){.run = run_fill, .to = to, .bytes = {word, offset, TT_MIN(size, to->size - offset)}});
}

const entry copy_entries[] = {
    ENTRY(vkCmdCopyBufferToImage, copy_to_image),
    ENTRY(vkCmdCopyImageToBuffer, copy_to_buffer),
    ENTRY(vkCmdCopyBufferToImage2, copy_to_image2),
    ENTRY(vkCmdCopyImageToBuffer2, copy_to_buffer2),
    ENTRY(vkCmdBlitImage, blit),
    ENTRY(vkCmdBlitImage2, blit2),
    ENTRY(vkCmdFillBuffer, fill),
    {0},
};
