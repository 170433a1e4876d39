/* Images and views whose format the GPU cannot have. */
#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "replay/fit/stand_ins/state.h"

#define EXTERNAL_STAND_IN VK_FORMAT_R8G8B8A8_UNORM
#define TRANSFERS (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT)

static bool must_decode(const tt_stand_ins *self, VkFormat format)
{
    return self->gpu_differs && tt_decoded_format(format) &&
           !(tt_format_support(&self->gpu->capabilities, format).optimalTilingFeatures &
             VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT);
}

VkFormatFeatureFlags tt_effective_features(const tt_stand_ins *self, VkFormat format, VkImageTiling tiling)
{
    if (tiling == VK_IMAGE_TILING_LINEAR)
        return tt_format_support(&self->gpu->capabilities, format).linearTilingFeatures;
    format = must_decode(self, format) ? tt_decoded_format(format) : tt_substitute_format(self->gpu, format);
    return tt_format_support(&self->gpu->capabilities, format).optimalTilingFeatures;
}

/* No GPU filters integers. */
bool tt_is_filtered_elsewhere(VkFormat format)
{
    const tt_texel_format *texels = tt_texel_format_of(format);
    return texels && !texels->plane_count && !strstr(texels->components[0].numeric, "INT");
}

static unsigned needs_for_transfers(const tt_stand_ins *self, const VkImageCreateInfo *info)
{
    const tt_texel_format *format = tt_texel_format_of(info->format);
    if (!self->gpu_differs || !format || !(info->usage & TRANSFERS) || format->plane_count)
        return 0;
    bool filters =
        tt_is_filtered_elsewhere(info->format) && tt_format_aspects(info->format) & VK_IMAGE_ASPECT_COLOR_BIT;
    VkFormatFeatureFlags blits = 0;
    if (info->usage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT)
        blits |= VK_FORMAT_FEATURE_BLIT_SRC_BIT | (filters ? VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT : 0u);
    if (info->usage & VK_IMAGE_USAGE_TRANSFER_DST_BIT && format->block_width == 1)
        blits |= VK_FORMAT_FEATURE_BLIT_DST_BIT;
    bool is_converted =
        info->tiling != VK_IMAGE_TILING_LINEAR && tt_substitute_format(self->gpu, info->format) != info->format;
    return (blits & ~tt_effective_features(self, info->format, info->tiling) ? TT_LACKS_BLITS : 0u) |
           (is_converted ? TT_IS_CONVERTED : 0u);
}

static void decode_image(tt_stand_ins *self, VkImageCreateInfo *info)
{
    const char *family = tt_format_name(info->format) + strlen("VK_FORMAT_");
    tt_add_note(self->notes,
                "%s textures are decoded, since this GPU lacks them; they take more memory and bandwidth, so the "
                "timings are not the game's",
                *family == 'A'   ? "ASTC"
                : *family == 'B' ? "BC"
                                 : "ETC2 and EAC");
    tt_prepare_decoder(&self->decoder, info->format, self->stage.error);
    info->format = tt_decoded_format(info->format);
    info->flags &=
        ~(VkImageCreateFlags)(VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT);
    /* Any other usage is for views of its blocks, which are refused. */
    info->usage = (info->usage & TRANSFERS) | VK_IMAGE_USAGE_SAMPLED_BIT;
    tt_chain_remove(info, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
}

/* VkExternalFormatANDROID is not recorded, but only an image with one has no format. */
bool tt_stand_in_for_image(tt_stand_ins *self, const tt_vkCreateImage *call)
{
    VkImageCreateInfo *info = tt_mutable(call->pCreateInfo);
    unsigned needs = needs_for_transfers(self, info);
    if (info->format == VK_FORMAT_UNDEFINED) {
        needs = TT_IS_EXTERNAL;
        info->format = EXTERNAL_STAND_IN;
        self->has_external_images = true;
        tt_add_note(self->notes, "a black image stands in for each with an external format of Android's, such as a "
                                 "video's or a camera's, whose contents are not recorded");
    } else if (info->tiling != VK_IMAGE_TILING_LINEAR && must_decode(self, info->format)) {
        needs |= TT_IS_DECODED;
        self->has_decoded_images = true;
        decode_image(self, info);
    }
    tt_map_put(self->stage.error, &self->image_needs, TT_KEY(VkImage, *call->pImage), needs);
    return needs & (TT_IS_EXTERNAL | TT_IS_DECODED);
}

void tt_note_swapchain_images(tt_stand_ins *self, const tt_vkGetSwapchainImagesKHR *call)
{
    TT_FOR_EACH_SUBJECT (key, TT_vkGetSwapchainImagesKHR, call) {
        const tt_image *image = tt_map_find(&self->objects.by_key, key);
        if (image)
            tt_map_put(self->stage.error, &self->image_needs, key, needs_for_transfers(self, &image->info));
    }
}

bool tt_drop_conversion(tt_stand_ins *self, const void *sampler_or_view_info)
{
    const TT_CHAINED(VkSamplerYcbcrConversionInfo, chained, sampler_or_view_info);
    return chained && tt_map_get(&self->dropped, TT_KEY(VkSamplerYcbcrConversion, chained->conversion)) &&
           tt_chain_remove(tt_mutable(sampler_or_view_info), chained->sType);
}

/* A view may see sRGB as linear, or the reverse. Any other format would decode the blocks differently, or not at all.
 */
static void decode_view(tt_stand_ins *self, VkImageViewCreateInfo *info, VkFormat format)
{
    VkFormat srgb = (VkFormat)TT_MAX(format, info->format), linear = (VkFormat)TT_MIN(format, info->format);
    if (format != info->format && !(srgb == linear + 1 && tt_decoded_format(srgb) == VK_FORMAT_R8G8B8A8_SRGB))
        TT_REFUSE(self, "%s, to view its blocks as %s", tt_format_name(format), tt_format_name(info->format));
    info->format = tt_decoded_format(info->format);
    tt_chain_remove(info, VK_STRUCTURE_TYPE_IMAGE_VIEW_ASTC_DECODE_MODE_EXT);
    tt_chain_remove(info, VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO);
}

bool tt_stand_in_for_view(tt_stand_ins *self, const tt_vkCreateImageView *call)
{
    VkImageViewCreateInfo *info = tt_mutable(call->pCreateInfo);
    const tt_image *image = TT_FIND(&self->objects, VkImage, info->image);
    unsigned needs = image ? tt_needs_of(self, info->image) : 0;
    if (needs & TT_IS_DECODED)
        decode_view(self, info, image->info.format);
    /* The swizzle gives the colour, so nothing has to be written to the image. */
    if (needs & TT_IS_EXTERNAL) {
        info->format = EXTERNAL_STAND_IN;
        info->components = (VkComponentMapping){VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ZERO,
                                                VK_COMPONENT_SWIZZLE_ZERO, VK_COMPONENT_SWIZZLE_ONE};
    }
    return tt_drop_conversion(self, info) || needs & (TT_IS_DECODED | TT_IS_EXTERNAL);
}

typedef struct {
    tt_stand_ins *self;
    bool changed;
} barrier_visit;

static void discard(barrier_visit *visit, VkImage image, VkImageLayout *old_layout)
{
    if (tt_needs_of(visit->self, image) & TT_IS_EXTERNAL) {
        *old_layout = VK_IMAGE_LAYOUT_UNDEFINED;
        visit->changed = true;
    }
}

static bool discard_in_barrier(void *visit, const tt_struct *layout, void *data)
{
    VkImageMemoryBarrier *first = data;
    VkImageMemoryBarrier2 *second = data;
    if (layout == &tt_structs[TT_VkImageMemoryBarrier])
        discard(visit, first->image, &first->oldLayout);
    else if (layout == &tt_structs[TT_VkImageMemoryBarrier2])
        discard(visit, second->image, &second->oldLayout);
    return true;
}

/* A barrier may name the layout that the image's producer left it in, which the stand-in never had. */
bool tt_discard_external_contents(tt_stand_ins *self, tt_command_id barrier, void *arguments)
{
    barrier_visit visit = {self, false};
    tt_visit_call(&(tt_visitor){.on_struct = discard_in_barrier, .context = &visit}, barrier, arguments);
    return visit.changed;
}
