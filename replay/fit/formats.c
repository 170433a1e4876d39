/* Substitutes and checks formats. Vulkan requires only one of each pair of depth formats, and no swapchain format. */
#include "format/model/transfers.h"
#include "replay/fit/fitter.h"

static const struct {
    VkFormat format, stand_in;
} stand_ins[] = {
    {VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT},
    {VK_FORMAT_D32_SFLOAT_S8_UINT, VK_FORMAT_D24_UNORM_S8_UINT},
    {VK_FORMAT_D16_UNORM_S8_UINT, VK_FORMAT_D24_UNORM_S8_UINT},
    {VK_FORMAT_D16_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT},
    {VK_FORMAT_X8_D24_UNORM_PACK32, VK_FORMAT_D32_SFLOAT},
    {VK_FORMAT_D32_SFLOAT, VK_FORMAT_X8_D24_UNORM_PACK32},
    {VK_FORMAT_A2R10G10B10_UNORM_PACK32, VK_FORMAT_A2B10G10R10_UNORM_PACK32},
    {VK_FORMAT_B5G6R5_UNORM_PACK16, VK_FORMAT_R5G6B5_UNORM_PACK16},
    {VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_R8G8B8A8_UNORM},
    {VK_FORMAT_B8G8R8A8_SRGB, VK_FORMAT_R8G8B8A8_SRGB},
};

static const char *name_of(VkFormat format)
{
    return tt_enum_name(TT_VkFormat, (int32_t)format);
}

static VkFormatFeatureFlags features_of(const tt_fitter *fitter, VkFormat format)
{
    return tt_format_support(&fitter->gpu->capabilities, format).optimalTilingFeatures;
}

/* A colour format is replaced only if the GPU does not support it at all, since texture or vertex data may be in it. */
VkFormat tt_fit_format(tt_fitter *fitter, VkFormat format)
{
    for (size_t i = 0; !fitter->device->recorded.is_same && i < TT_COUNT(stand_ins); i++) {
        if (stand_ins[i].format != format)
            continue;
        VkFormatFeatureFlags needed = tt_format_aspects(format) & VK_IMAGE_ASPECT_COLOR_BIT
                                          ? ~0u
                                          : VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;
        if (!(features_of(fitter, format) & needed) &&
            !tt_format_support(&fitter->gpu->capabilities, format).bufferFeatures &&
            features_of(fitter, stand_ins[i].stand_in) & needed)
            return stand_ins[i].stand_in;
    }
    return format;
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
                          info->tiling == VK_IMAGE_TILING_LINEAR ? "linear" : "optimal", name_of(info->format),
                          info->usage, info->flags);
    if (result != VK_SUCCESS)
        return;
    if (!(limits.sampleCounts & info->samples))
        tt_refuse_missing(fitter, "%u samples in %s", info->samples, name_of(info->format));
    if (info->extent.width > limits.maxExtent.width || info->extent.height > limits.maxExtent.height ||
        info->extent.depth > limits.maxExtent.depth || info->arrayLayers > limits.maxArrayLayers ||
        info->mipLevels > limits.maxMipLevels)
        tt_refuse_missing(fitter, "room for an image of %ux%ux%u with %u layers and %u levels in %s",
                          info->extent.width, info->extent.height, info->extent.depth, info->arrayLayers,
                          info->mipLevels, name_of(info->format));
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
        tt_add_note(fitter->notes, "%s stands in for %s", name_of(stand_in), name_of(info->format));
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
        tt_refuse_missing(fitter, "%s in %s", use, name_of(format));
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

/* A copy does not convert, so it is refused if only one side has had its format replaced. Stencil data is unaffected.
 */
void tt_check_transfer(tt_fitter *fitter, tt_command_id command, void *arguments)
{
    tt_transfer transfer, single;
    if (!fitter->replaced_formats.count ||
        !tt_require_memory(fitter->stage.error,
                           tt_read_transfer(command, arguments, &fitter->stage.decoder.arena, &transfer)))
        return;
    VkFormat from = (VkFormat)tt_map_get(&fitter->replaced_formats, TT_KEY(VkImage, tt_transfer_source(&transfer)));
    VkFormat to = (VkFormat)tt_map_get(&fitter->replaced_formats, TT_KEY(VkImage, tt_transfer_destination(&transfer)));
    if (from == to || transfer.kind == TT_BLIT)
        return;
    const VkBufferImageCopy2 *region;
    for (uint32_t i = 0; (region = tt_single_region(&transfer, i, &single)); i++)
        if ((transfer.kind != TT_COPY_TO_IMAGE && transfer.kind != TT_COPY_TO_BUFFER) ||
            region->imageSubresource.aspectMask != VK_IMAGE_ASPECT_STENCIL_BIT)
            tt_refuse_missing(fitter, "copies of the bits of %s", name_of(from ? from : to));
}
