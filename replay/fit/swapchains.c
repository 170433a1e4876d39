/* Replay's swapchain consists of ordinary images, to which it adds VK_IMAGE_USAGE_TRANSFER_SRC_BIT. */
#include "format/codec/chain.h"
#include "format/model/swapchain.h"
#include "replay/fit/fitter.h"

void tt_fit_swapchain(tt_fitter *fitter, const tt_vkCreateSwapchainKHR *call)
{
    uint64_t key = TT_KEY(VkSwapchainKHR, *call->pSwapchain);
    VkSwapchainCreateInfoKHR *info = tt_mutable(call->pCreateInfo);
    VkImageCreateInfo image = tt_swapchain_image_info(info);
    tt_fit_image(fitter, key, &image);
    tt_fit_families(fitter, &tt_structs[TT_VkImageCreateInfo], &image);
    info->pNext = image.pNext;
    info->imageFormat = image.format;
    info->imageSharingMode = image.sharingMode;
    info->queueFamilyIndexCount = image.queueFamilyIndexCount;
    fitter->changed = true;
    if (!(info->imageUsage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT))
        tt_map_put(fitter->stage.error, &fitter->swapchain_usages, key, info->imageUsage);
}

void tt_track_swapchain_images(tt_fitter *fitter, const tt_vkGetSwapchainImagesKHR *call)
{
    uint64_t replaced = tt_map_get(&fitter->replaced_formats, TT_KEY(VkSwapchainKHR, call->swapchain));
    uint64_t usage = tt_map_get(&fitter->swapchain_usages, TT_KEY(VkSwapchainKHR, call->swapchain));
    TT_FOR_EACH_SUBJECT (key, TT_vkGetSwapchainImagesKHR, call)
        tt_require_memory(fitter->stage.error, tt_map_set(&fitter->replaced_formats, key, replaced) &&
                                                   tt_map_set(&fitter->swapchain_usages, key, usage));
}

/* An imageless framebuffer states its views' usage exactly (VUID-VkRenderPassBeginInfo-framebuffer-04627). */
void tt_fit_view(tt_fitter *fitter, const tt_vkCreateImageView *call)
{
    VkImageViewCreateInfo *info = tt_mutable(call->pCreateInfo);
    VkImageUsageFlags usage = (VkImageUsageFlags)tt_map_get(&fitter->swapchain_usages, TT_KEY(VkImage, info->image));
    if (!usage || fitter->gpu->properties->apiVersion < VK_API_VERSION_1_1 ||
        tt_chain_find(info, VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO))
        return;
    fitter->view_usage = (VkImageViewUsageCreateInfo){VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, NULL, usage};
    tt_chain_add(info, &fitter->view_usage);
    fitter->changed = true;
}
