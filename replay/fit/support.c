#include "replay/fit/support.h"

#include <string.h>

#include "format/codec/chain.h"

/* Vulkan requires only one of each pair of depth formats, and no swapchain format. */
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

/* A colour format is replaced only if the GPU does not support it at all, since vertex data may be in it. */
VkFormat tt_substitute_format(const tt_gpu *gpu, VkFormat format)
{
    for (size_t i = 0; i < TT_COUNT(stand_ins); i++) {
        if (stand_ins[i].format != format)
            continue;
        VkFormatFeatureFlags needed = tt_format_aspects(format) & VK_IMAGE_ASPECT_COLOR_BIT
                                          ? ~0u
                                          : VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT;
        VkFormatProperties own = tt_format_support(&gpu->capabilities, format);
        if (!(own.optimalTilingFeatures & needed) && !own.bufferFeatures &&
            tt_format_support(&gpu->capabilities, stand_ins[i].stand_in).optimalTilingFeatures & needed)
            return stand_ins[i].stand_in;
    }
    return format;
}

bool tt_device_had(const VkDeviceCreateInfo *info, unsigned minor_version, const tt_origin *origin)
{
    bool had = origin->core <= minor_version;
    for (unsigned i = 0; !had && i < origin->extension_count; i++)
        for (uint32_t enabled = 0; enabled < info->enabledExtensionCount; enabled++)
            had |= !strcmp(info->ppEnabledExtensionNames[enabled], tt_extensions[origin->extensions[i]].name);
    return had;
}

const char *tt_update_after_bind_feature(VkDescriptorType type)
{
    static const char *const features[] = {
        [VK_DESCRIPTOR_TYPE_SAMPLER] = "descriptorBindingSampledImageUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER] = "descriptorBindingSampledImageUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE] = "descriptorBindingSampledImageUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_STORAGE_IMAGE] = "descriptorBindingStorageImageUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER] = "descriptorBindingUniformTexelBufferUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER] = "descriptorBindingStorageTexelBufferUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER] = "descriptorBindingUniformBufferUpdateAfterBind",
        [VK_DESCRIPTOR_TYPE_STORAGE_BUFFER] = "descriptorBindingStorageBufferUpdateAfterBind",
    };
    return (uint32_t)type < TT_COUNT(features) ? features[type] : NULL;
}

bool tt_is_updated_after_bind(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index)
{
    const TT_CHAINED(VkDescriptorSetLayoutBindingFlagsCreateInfo, flags, info);
    return flags && flags->pBindingFlags && index < flags->bindingCount &&
           flags->pBindingFlags[index] & VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT;
}

static void refuse(tt_error *error, const tt_gpu *gpu, const char *what, const char *advice)
{
    tt_fail(error, TT_UNSUPPORTED, "the trace needs %s, which %s lacks%s", what, gpu->properties->deviceName, advice);
}

void tt_refuse_avoidable(tt_error *error, const tt_gpu *gpu, const char *format, ...)
{
    char what[400];
    TT_FORMAT(what, format);
    refuse(error, gpu, what, "; recorded with `capture --for`, the program may take a fallback of its own");
}

void tt_refuse_unavoidable(tt_error *error, const tt_gpu *gpu, const char *format, ...)
{
    char what[400];
    TT_FORMAT(what, format);
    refuse(error, gpu, what, "");
}
