#pragma once

#include "format/codec/chain.h"

/* The image that the specification gives as equivalent to a swapchain's. It takes the format list out of the
 * swapchain's chain, which must be the caller's. */
static inline VkImageCreateInfo tt_swapchain_image_info(const VkSwapchainCreateInfoKHR *swapchain)
{
    VkBaseOutStructure *formats = tt_chain_remove((void *)swapchain, VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO);
    if (formats)
        formats->pNext = NULL;
    return (VkImageCreateInfo){.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               .pNext = formats,
                               .flags = swapchain->flags & VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR
                                            ? VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT
                                            : 0,
                               .imageType = VK_IMAGE_TYPE_2D,
                               .format = swapchain->imageFormat,
                               .extent = {swapchain->imageExtent.width, swapchain->imageExtent.height, 1},
                               .mipLevels = 1,
                               .arrayLayers = swapchain->imageArrayLayers,
                               .samples = VK_SAMPLE_COUNT_1_BIT,
                               .usage = swapchain->imageUsage,
                               .sharingMode = swapchain->imageSharingMode,
                               .queueFamilyIndexCount = swapchain->queueFamilyIndexCount,
                               .pQueueFamilyIndices = swapchain->pQueueFamilyIndices};
}
