/* The format support that the program is told of: nothing that a target device lacks. */
#include "capture/hooks.h"
#include "capture/targets.h"
#include "format/codec/chain.h"
#include "format/util/error.h"

static VkFormatProperties support_on_all_targets(VkFormat format)
{
    VkFormatProperties all = {~0u, ~0u, ~0u};
    TT_FOR_EACH (target, tt_targets()) {
        VkFormatProperties support = tt_format_support(*target, format);
        all.linearTilingFeatures &= support.linearTilingFeatures;
        all.optimalTilingFeatures &= support.optimalTilingFeatures;
        all.bufferFeatures &= support.bufferFeatures;
    }
    return all;
}

/* Targets report only VkFormatFeatureFlags. The higher bits are kept, unless a target lacks the format. */
static VkFormatFeatureFlags2 widened(VkFormatFeatureFlags features)
{
    return features ? features | ~(VkFormatFeatureFlags2)INT32_MAX : 0;
}

void tt_get_format_properties(const tt_call *call)
{
    tt_call_next(call);
    tt_vkGetPhysicalDeviceFormatProperties *first = call->arguments;
    tt_vkGetPhysicalDeviceFormatProperties2 *second = call->arguments;
    bool is_first = call->command == TT_vkGetPhysicalDeviceFormatProperties;
    VkFormatProperties allowed = support_on_all_targets(is_first ? first->format : second->format);
    VkFormatProperties *reported = is_first ? first->pFormatProperties : &second->pFormatProperties->formatProperties;
    reported->linearTilingFeatures &= allowed.linearTilingFeatures;
    reported->optimalTilingFeatures &= allowed.optimalTilingFeatures;
    reported->bufferFeatures &= allowed.bufferFeatures;
    VkFormatProperties3 *wide =
        is_first ? NULL : tt_chain_find(second->pFormatProperties, VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3);
    if (wide) {
        wide->linearTilingFeatures &= widened(allowed.linearTilingFeatures);
        wide->optimalTilingFeatures &= widened(allowed.optimalTilingFeatures);
        wide->bufferFeatures &= widened(allowed.bufferFeatures);
    }
    tt_record_made_call(call);
}

static VkResult narrow_image_format(const VkPhysicalDeviceImageFormatInfo2 *info, VkImageFormatProperties *reported)
{
    VkFormatProperties support = support_on_all_targets(info->format);
    VkFormatFeatureFlags allowed =
        info->tiling == VK_IMAGE_TILING_OPTIMAL ? support.optimalTilingFeatures : support.linearTilingFeatures;
    if (!allowed ||
        (!(info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT) && tt_features_for_usage(info->usage) & ~allowed)) {
        *reported = (VkImageFormatProperties){0};
        return VK_ERROR_FORMAT_NOT_SUPPORTED;
    }
    TT_FOR_EACH (target, tt_targets()) {
        const VkPhysicalDeviceLimits *limits = &(*target)->pProperties->properties.limits;
        uint32_t largest = info->type == VK_IMAGE_TYPE_3D ? limits->maxImageDimension3D : limits->maxImageDimension2D;
        reported->maxExtent =
            (VkExtent3D){TT_MIN(reported->maxExtent.width, largest), TT_MIN(reported->maxExtent.height, largest),
                         TT_MIN(reported->maxExtent.depth, largest)};
        reported->maxArrayLayers = TT_MIN(reported->maxArrayLayers, limits->maxImageArrayLayers);
        reported->sampleCounts &= tt_format_aspects(info->format) & VK_IMAGE_ASPECT_COLOR_BIT
                                      ? limits->framebufferColorSampleCounts
                                      : limits->framebufferDepthSampleCounts;
    }
    return VK_SUCCESS;
}

void tt_get_image_format_properties(const tt_call *call)
{
    tt_vkGetPhysicalDeviceImageFormatProperties *first = call->arguments;
    tt_vkGetPhysicalDeviceImageFormatProperties2 *second = call->arguments;
    if (tt_call_next(call)) {
        if (call->command == TT_vkGetPhysicalDeviceImageFormatProperties)
            first->result = narrow_image_format(&(VkPhysicalDeviceImageFormatInfo2){.format = first->format,
                                                                                    .type = first->type,
                                                                                    .tiling = first->tiling,
                                                                                    .usage = first->usage,
                                                                                    .flags = first->flags},
                                                first->pImageFormatProperties);
        else
            second->result =
                narrow_image_format(second->pImageFormatInfo, &second->pImageFormatProperties->imageFormatProperties);
    }
    tt_record_made_call(call);
}
