#include "format/model/transfers.h"

/* Each second form of a region is the first with sType and pNext before it. */
static const struct {
    tt_command_id first, second;
    tt_struct_id info;
} forms[] = {
    [TT_COPY_BUFFER] = {TT_vkCmdCopyBuffer, TT_vkCmdCopyBuffer2, TT_VkCopyBufferInfo2},
    [TT_COPY_TO_IMAGE] = {TT_vkCmdCopyBufferToImage, TT_vkCmdCopyBufferToImage2, TT_VkCopyBufferToImageInfo2},
    [TT_COPY_TO_BUFFER] = {TT_vkCmdCopyImageToBuffer, TT_vkCmdCopyImageToBuffer2, TT_VkCopyImageToBufferInfo2},
    [TT_COPY_IMAGE] = {TT_vkCmdCopyImage, TT_vkCmdCopyImage2, TT_VkCopyImageInfo2},
    [TT_BLIT] = {TT_vkCmdBlitImage, TT_vkCmdBlitImage2, TT_VkBlitImageInfo2},
    [TT_RESOLVE] = {TT_vkCmdResolveImage, TT_vkCmdResolveImage2, TT_VkResolveImageInfo2},
};

bool tt_is_transfer(tt_command_id command)
{
    for (size_t kind = 0; kind < TT_COUNT(forms); kind++)
        if (forms[kind].first == command || forms[kind].second == command)
            return true;
    return false;
}

#define HEAD_MEMBERS 2 /* sType and pNext */

/* The stored members of a first form and of its second are the same, in the same order. */
static void copy_members(const tt_struct *to_layout, void *to, const tt_struct *from_layout, const void *from)
{
    const tt_member *target = to_layout->members + (to_layout->stype == TT_NO_STYPE ? 0 : HEAD_MEMBERS);
    const tt_member *origin = from_layout->members + (from_layout->stype == TT_NO_STYPE ? 0 : HEAD_MEMBERS);
    for (; target < to_layout->members + to_layout->member_count; target++, origin++)
        memcpy((char *)to + target->offset, (const char *)from + origin->offset,
               target->pointer ? sizeof(void *) : (size_t)target->size * TT_MAX(target->fixed_count, 1u));
    if (to_layout->stype != TT_NO_STYPE)
        ((VkBaseOutStructure *)to)->sType = to_layout->stype;
}

static const tt_member *regions_of(const tt_struct *layout)
{
    const tt_member *member = layout->members;
    while (!member->pointer)
        member++;
    return member;
}

static bool convert(const tt_struct *to_layout, void *to, const tt_struct *from_layout, const void *from,
                    tt_arena *arena)
{
    const tt_member *old_regions = regions_of(from_layout), *new_regions = regions_of(to_layout);
    size_t count;
    const char *regions = tt_elements(old_regions, from, &count);
    char *converted = tt_arena_zeroed(arena, count, new_regions->size);
    for (size_t i = 0; converted && i < count; i++)
        copy_members(&tt_structs[new_regions->type], converted + i * new_regions->size, &tt_structs[old_regions->type],
                     regions + i * old_regions->size);
    copy_members(to_layout, to, from_layout, from);
    memcpy((char *)to + new_regions->offset, &converted, sizeof converted);
    return converted != NULL;
}

bool tt_read_transfer(tt_command_id command, const void *arguments, tt_arena *arena, tt_transfer *transfer)
{
    memset(transfer, 0, sizeof *transfer);
    while (forms[transfer->kind].first != command && forms[transfer->kind].second != command)
        transfer->kind++;
    const tt_struct *info = &tt_structs[forms[transfer->kind].info];
    if (command == forms[transfer->kind].first)
        return convert(info, &transfer->buffers, &tt_commands[command].arguments, arguments, arena);
    size_t count;
    memcpy(&transfer->buffers, tt_elements(tt_commands[command].arguments.members, arguments, &count), info->size);
    return true;
}

void tt_encode_transfer(tt_encoder *encoder, const tt_transfer *transfer, tt_arena *arena)
{
    const tt_struct *info = &tt_structs[forms[transfer->kind].info];
    const tt_member *regions = regions_of(info);
    size_t count;
    const char *elements = tt_elements(regions, &transfer->buffers, &count);
    bool chained = transfer->buffers.pNext != NULL;
    for (size_t i = 0; i < count; i++)
        chained |= ((const VkBaseInStructure *)(elements + i * regions->size))->pNext != NULL;
    tt_command_id command = chained ? forms[transfer->kind].second : forms[transfer->kind].first;
    const tt_struct *layout = &tt_commands[command].arguments;
    char *arguments = tt_arena_zeroed(arena, 1, layout->size);
    const void *pointer = &transfer->buffers;
    if (arguments && chained)
        memcpy(arguments + layout->members->offset, &pointer, sizeof pointer);
    if (arguments && (chained || convert(layout, arguments, info, pointer, arena)))
        tt_encode(encoder, command, arguments);
    else
        encoder->out.failed = true;
}

void *tt_single_region(const tt_transfer *transfer, uint32_t index, tt_transfer *single)
{
    const tt_member *regions = regions_of(&tt_structs[forms[transfer->kind].info]), *region_count = regions - 1;
    size_t count;
    char *region = tt_elements(regions, &transfer->buffers, &count);
    if (index >= count)
        return NULL;
    region += (size_t)index * regions->size;
    *single = *transfer;
    memcpy((char *)&single->buffers + regions->offset, &region, sizeof region);
    tt_store((char *)&single->buffers + region_count->offset, region_count->size, 1);
    return region;
}

VkImage tt_transfer_source(const tt_transfer *transfer)
{
    switch (transfer->kind) {
    case TT_COPY_TO_BUFFER:
        return transfer->download.srcImage;
    case TT_COPY_IMAGE:
    case TT_BLIT:
    case TT_RESOLVE:
        return transfer->copy.srcImage; /* the three start alike */
    default:
        return VK_NULL_HANDLE;
    }
}

VkImage tt_transfer_destination(const tt_transfer *transfer)
{
    switch (transfer->kind) {
    case TT_COPY_TO_IMAGE:
        return transfer->upload.dstImage;
    case TT_COPY_IMAGE:
    case TT_BLIT:
    case TT_RESOLVE:
        return transfer->copy.dstImage;
    default:
        return VK_NULL_HANDLE;
    }
}

uint32_t tt_buffer_texel_size(VkFormat format, VkImageAspectFlags aspect)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    if (!texels)
        return 0;
    if (aspect & VK_IMAGE_ASPECT_STENCIL_BIT)
        return 1;
    if (aspect & VK_IMAGE_ASPECT_DEPTH_BIT)
        return texels->components[0].bits == 16 ? 2 : 4;
    for (unsigned plane = 0; plane < texels->plane_count; plane++)
        if (aspect & (VkImageAspectFlags)VK_IMAGE_ASPECT_PLANE_0_BIT << plane)
            return tt_buffer_texel_size(texels->planes[plane].format, VK_IMAGE_ASPECT_COLOR_BIT);
    return texels->block_size;
}

uint64_t tt_buffer_span(const VkBufferImageCopy2 *region, VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    VkExtent3D extent = region->imageExtent;
    if (!texels || !extent.width || !extent.height || region->imageSubresource.layerCount == VK_REMAINING_ARRAY_LAYERS)
        return VK_WHOLE_SIZE;
    uint64_t across = texels->block_width, down = texels->block_height;
    uint64_t row = (TT_MAX(region->bufferRowLength, extent.width) + across - 1) / across;
    uint64_t rows = (TT_MAX(region->bufferImageHeight, extent.height) + down - 1) / down;
    uint64_t slices = (uint64_t)extent.depth * region->imageSubresource.layerCount;
    uint64_t blocks = ((slices - 1) * rows + (extent.height - 1) / down) * row + (extent.width + across - 1) / across;
    return blocks * tt_buffer_texel_size(format, region->imageSubresource.aspectMask);
}
