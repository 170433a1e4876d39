/* Substitutes and checks formats. */
#include "format/model/transfers.h"
#include "replay/fit/fitter.h"
#include "replay/fit/stand_ins/stand_ins.h"
#include "replay/fit/support.h"

static VkFormatFeatureFlags features_of(const tt_fitter *fitter, VkFormat format)
{
    return tt_format_support(&fitter->gpu->capabilities, format).optimalTilingFeatures;
}

VkFormat tt_fit_format(tt_fitter *fitter, VkFormat format)
{
    return fitter->device->recorded.is_same ? format : tt_substitute_format(fitter->gpu, format);
}

static void check_image(tt_fitter *fitter, const VkImageCreateInfo *info)
{
    const VkImageUsageFlags core_usages = (VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT << 1) - 1;
    VkImageFormatProperties limits;
    VkResult result =
        vkGetPhysicalDeviceImageFormatProperties(fitter->gpu->handle, info->format, info->imageType, info->tiling,
                                                 info->usage & core_usages, info->flags, &limits);
    /* Drivers disagree on whether this query honours VK_IMAGE_CREATE_EXTENDED_USAGE_BIT. */
    if (result != VK_SUCCESS &&
        !(info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT && features_of(fitter, info->format)))
        tt_refuse_missing(fitter, "%s images of %s with usage 0x%x and flags 0x%x",
                          info->tiling == VK_IMAGE_TILING_LINEAR ? "linear" : "optimal", tt_format_name(info->format),
                          info->usage, info->flags);
    if (result != VK_SUCCESS)
        return;
    if (!(limits.sampleCounts & info->samples))
        tt_refuse_missing(fitter, "%u samples in %s", info->samples, tt_format_name(info->format));
    if (info->extent.width > limits.maxExtent.width || info->extent.height > limits.maxExtent.height ||
        info->extent.depth > limits.maxExtent.depth || info->arrayLayers > limits.maxArrayLayers ||
        info->mipLevels > limits.maxMipLevels)
        tt_refuse_missing(fitter, "room for an image of %ux%ux%u with %u layers and %u levels in %s",
                          info->extent.width, info->extent.height, info->extent.depth, info->arrayLayers,
                          info->mipLevels, tt_format_name(info->format));
}

void tt_fit_image(tt_fitter *fitter, uint64_t key, VkImageCreateInfo *info)
{
    /* A DRM format modifier matters only for sharing the image with another process. */
    if (info->tiling == VK_IMAGE_TILING_DRM_FORMAT_MODIFIER_EXT) {
        info->tiling = VK_IMAGE_TILING_OPTIMAL;
        fitter->changed = true;
    }
    VkFormat stand_in = tt_fit_format(fitter, info->format);
    if (stand_in != info->format && info->tiling == VK_IMAGE_TILING_OPTIMAL) {
        tt_add_note(fitter->notes, "%s stands in for %s", tt_format_name(stand_in), tt_format_name(info->format));
        tt_map_put(fitter->stage.error, &fitter->replaced_formats, key, info->format);
        info->format = stand_in;
        fitter->changed = true;
    }
    if (!fitter->device->recorded.is_same)
        check_image(fitter, info);
}

static void check_buffer_format(tt_fitter *fitter, VkFormat format, VkFormatFeatureFlags any_of, const char *use)
{
    if (!(tt_format_support(&fitter->gpu->capabilities, format).bufferFeatures & any_of))
        tt_refuse_missing(fitter, "%s in %s", use, tt_format_name(format));
}

void tt_check_formats(tt_fitter *fitter, const tt_struct *layout, const void *data)
{
    if (fitter->device->recorded.is_same)
        return;
    if (layout == &tt_structs[TT_VkVertexInputAttributeDescription])
        check_buffer_format(fitter, ((const VkVertexInputAttributeDescription *)data)->format,
                            VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT, "vertices");
    else if (layout == &tt_structs[TT_VkVertexInputAttributeDescription2EXT])
        check_buffer_format(fitter, ((const VkVertexInputAttributeDescription2EXT *)data)->format,
                            VK_FORMAT_FEATURE_VERTEX_BUFFER_BIT, "vertices");
    else if (layout == &tt_structs[TT_VkBufferViewCreateInfo])
        check_buffer_format(fitter, ((const VkBufferViewCreateInfo *)data)->format,
                            VK_FORMAT_FEATURE_UNIFORM_TEXEL_BUFFER_BIT | VK_FORMAT_FEATURE_STORAGE_TEXEL_BUFFER_BIT,
                            "texel buffers");
}

static bool is_converted(const tt_transfer *transfer)
{
    VkBuffer buffer = transfer->kind == TT_COPY_TO_IMAGE    ? transfer->upload.srcBuffer
                      : transfer->kind == TT_COPY_TO_BUFFER ? transfer->download.dstBuffer
                                                            : VK_NULL_HANDLE;
    return TT_ID(buffer) - TT_FIRST_STAND_IN_ID < TT_STAND_IN_ID_COUNT;
}

/* Refuses a copy in which only one side has had its format replaced, unless stand_ins/conversions.c has made it.
 * Stencil data is unaffected. */
void tt_check_transfer(tt_fitter *fitter, tt_command_id command, void *arguments)
{
    tt_transfer transfer, single;
    if (!fitter->replaced_formats.count ||
        !tt_require_memory(fitter->stage.error,
                           tt_read_transfer(command, arguments, &fitter->stage.decoder.arena, &transfer)))
        return;
    VkFormat from = (VkFormat)tt_map_get(&fitter->replaced_formats, TT_KEY(VkImage, tt_transfer_source(&transfer)));
    VkFormat to = (VkFormat)tt_map_get(&fitter->replaced_formats, TT_KEY(VkImage, tt_transfer_destination(&transfer)));
    if (from == to || transfer.kind == TT_BLIT || is_converted(&transfer))
        return;
    const VkBufferImageCopy2 *region;
    for (uint32_t i = 0; (region = tt_single_region(&transfer, i, &single)); i++)
        if ((transfer.kind != TT_COPY_TO_IMAGE && transfer.kind != TT_COPY_TO_BUFFER) ||
            region->imageSubresource.aspectMask != VK_IMAGE_ASPECT_STENCIL_BIT)
            tt_refuse_missing(fitter, "copies of the bits of %s", tt_format_name(from ? from : to));
}
