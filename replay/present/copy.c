#include "replay/present/copy.h"

#include "format/model/barriers.h"

static void change_layout(const tt_device *device, VkCommandBuffer commands, VkImage image, VkImageLayout from,
                          VkImageLayout to)
{
    const VkImageSubresourceRange range = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS};
    VkImageMemoryBarrier barrier = tt_full_image_barrier(0, range, from, to);
    barrier.image = image;
    device->vk.vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                                    0, NULL, 0, NULL, 1, &barrier);
}

void tt_record_first_layout(const tt_device *device, VkCommandBuffer commands, VkImage image)
{
    change_layout(device, commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
}

static bool has_feature(const tt_gpu *gpu, VkFormat format, VkFormatFeatureFlags feature)
{
    VkFormatProperties properties;
    vkGetPhysicalDeviceFormatProperties(gpu->handle, format, &properties);
    return properties.optimalTilingFeatures & feature;
}

static VkOffset3D far_corner(VkExtent2D extent)
{
    return (VkOffset3D){(int32_t)extent.width, (int32_t)extent.height, 1};
}

bool tt_record_copy_to_screen(tt_replayer *replayer, const tt_queue *queue, VkCommandBuffer commands, tt_copy_side from,
                              tt_copy_side to)
{
    const tt_gpu *gpu = replayer->gpu;
    const tt_device *device = queue->state.device;
    const VkImageLayout source = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, target = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    const VkImageSubresourceLayers colour = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1};
    bool scales = !tt_same_extent(from.extent, to.extent), blits = scales || from.format != to.format;
    if (blits && !(gpu->families[queue->family].queueFlags & VK_QUEUE_GRAPHICS_BIT &&
                   has_feature(gpu, from.format, VK_FORMAT_FEATURE_BLIT_SRC_BIT) &&
                   has_feature(gpu, to.format, VK_FORMAT_FEATURE_BLIT_DST_BIT)))
        return tt_fail(replayer->error, TT_UNSUPPORTED, "the queue that presents cannot blit %s to the surface's %s",
                       tt_enum_name(TT_VkFormat, (int32_t)from.format), tt_enum_name(TT_VkFormat, (int32_t)to.format));
    change_layout(device, commands, from.image, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, source);
    change_layout(device, commands, to.image, VK_IMAGE_LAYOUT_UNDEFINED, target);
    if (blits) {
        VkImageBlit region = {colour, {{0}, far_corner(from.extent)}, colour, {{0}, far_corner(to.extent)}};
        bool filters = scales && has_feature(gpu, from.format, VK_FORMAT_FEATURE_SAMPLED_IMAGE_FILTER_LINEAR_BIT);
        device->vk.vkCmdBlitImage(commands, from.image, source, to.image, target, 1, &region,
                                  filters ? VK_FILTER_LINEAR : VK_FILTER_NEAREST);
    } else {
        VkImageCopy region = {colour, {0}, colour, {0}, {to.extent.width, to.extent.height, 1}};
        device->vk.vkCmdCopyImage(commands, from.image, source, to.image, target, 1, &region);
    }
    change_layout(device, commands, from.image, source, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    change_layout(device, commands, to.image, target, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    return true;
}
