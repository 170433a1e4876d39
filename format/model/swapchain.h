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

/* What both forms of vkAcquireNextImageKHR say. */
typedef struct {
    VkSwapchainKHR swapchain;
    VkSemaphore semaphore;
    VkFence fence;
    uint32_t index;
} tt_acquire;

/* False for any other call, and for an acquire that gave no image. */
static inline bool tt_read_acquire(tt_command_id command, const void *arguments, tt_acquire *acquire)
{
    const tt_vkAcquireNextImageKHR *first = arguments;
    const tt_vkAcquireNextImage2KHR *second = arguments;
    if (command != TT_vkAcquireNextImageKHR && command != TT_vkAcquireNextImage2KHR)
        return false;
    VkResult result = command == TT_vkAcquireNextImageKHR ? first->result : second->result;
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return false;
    *acquire = command == TT_vkAcquireNextImageKHR
                   ? (tt_acquire){first->swapchain, first->semaphore, first->fence, *first->pImageIndex}
                   : (tt_acquire){second->pAcquireInfo->swapchain, second->pAcquireInfo->semaphore,
                                  second->pAcquireInfo->fence, *second->pImageIndex};
    return true;
}
