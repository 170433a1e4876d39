/* Swapchains, images and views at their turned sizes, and the shadows of those that stay upright. */
#include "format/codec/chain.h"
#include "rotate/rotator.h"

VkImageUsageFlags tt_usage_for_turned_copy(const VkImageCreateInfo *info)
{
    const VkImageUsageFlags attachments =
        VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    VkImageUsageFlags usage = info->usage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    /* The formats of rate and density maps can always be drawn to. */
    if (usage & (VK_IMAGE_USAGE_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR | VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT))
        usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    if (usage & attachments)
        usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    return usage & ~(VkImageUsageFlags)VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT;
}

VkDeviceMemory tt_added_memory(tt_rotator *rotator, tt_id device, uint64_t resource_key)
{
    tt_id id = tt_added_new(&rotator->added, &rotator->stage, TT_PURPOSE(VkDeviceMemory, "added", resource_key),
                            TT_VkDeviceMemory, device, resource_key);
    TT_EMIT(rotator, vkAllocateMemory, TT_HANDLE(VkDevice, device),
            &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, 1, TT_ANY_DEVICE_MEMORY}, NULL,
            TT_MADE(VkDeviceMemory, id), VK_SUCCESS);
    return TT_HANDLE(VkDeviceMemory, id);
}

tt_id tt_added_image(tt_rotator *rotator, uint64_t purpose, tt_id device, const VkImageCreateInfo *info, uint64_t owner)
{
    tt_id id = tt_added_find(&rotator->added, purpose);
    if (id)
        return id;
    id = tt_added_new(&rotator->added, &rotator->stage, purpose, TT_VkImage, device, owner);
    tt_emit_image(rotator, device, info, id);
    return id;
}

void tt_emit_image(tt_rotator *rotator, tt_id device, const VkImageCreateInfo *info, tt_id id)
{
    TT_EMIT(rotator, vkCreateImage, TT_HANDLE(VkDevice, device), info, NULL, TT_MADE(VkImage, id), VK_SUCCESS);
    VkDeviceMemory memory = tt_added_memory(rotator, device, tt_object_key(TT_VkImage, id));
    TT_EMIT(rotator, vkBindImageMemory, TT_HANDLE(VkDevice, device), TT_HANDLE(VkImage, id), memory, 0, VK_SUCCESS);
}

tt_verdict tt_rewrite_swapchain(tt_rotator *rotator, tt_vkCreateSwapchainKHR *call)
{
    const tt_image_plan *plan = tt_plan_of(&rotator->plan, TT_KEY(VkSwapchainKHR, *call->pSwapchain));
    VkSwapchainCreateInfoKHR *info = tt_mutable(call->pCreateInfo);
    info->preTransform = plan->pre_transform;
    info->imageExtent = tt_transform_extent(plan->turn, info->imageExtent);
    if (tt_has_turned_copies(plan))
        info->imageUsage = tt_usage_for_turned_copy(
            &(VkImageCreateInfo){.usage = info->imageUsage | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT});
    return tt_replace(&rotator->stage, call);
}

static void set_extent(VkImageCreateInfo *info, VkExtent2D extent)
{
    info->extent.width = extent.width;
    info->extent.height = extent.height;
}

tt_id tt_shadow_of(const tt_rotator *rotator, uint64_t key)
{
    return tt_added_find(&rotator->added, TT_PURPOSE(VkImage, "shadow", key));
}

static void make_shadow(tt_rotator *rotator, const tt_vkCreateImage *call, const tt_image_plan *plan)
{
    const VkImageCreateFlags kept = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT |
                                    VK_IMAGE_CREATE_SAMPLE_LOCATIONS_COMPATIBLE_DEPTH_BIT_EXT |
                                    VK_IMAGE_CREATE_SUBSAMPLED_BIT_EXT;
    uint64_t key = TT_KEY(VkImage, *call->pImage);
    VkImageCreateInfo info = *call->pCreateInfo;
    if (info.imageType != VK_IMAGE_TYPE_2D)
        tt_refuse(rotator, "a pass that draws into a 1D or 3D image beside a turned one");
    info.pNext = NULL;
    info.flags &= kept;
    info.tiling = VK_IMAGE_TILING_OPTIMAL;
    info.initialLayout = VK_IMAGE_LAYOUT_UNDEFINED;
    set_extent(&info, plan->new_extent);
    tt_added_image(rotator, TT_PURPOSE(VkImage, "shadow", key), TT_ID(call->device), &info, key);
}

tt_verdict tt_rewrite_image(tt_rotator *rotator, tt_vkCreateImage *call)
{
    const tt_image_plan *plan = tt_plan_of_image(&rotator->plan, TT_ID(*call->pImage));
    VkImageCreateInfo *info = tt_mutable(call->pCreateInfo);
    if (plan->policy == TT_UPRIGHT && !tt_has_turned_copies(plan))
        return TT_KEEP;
    if (tt_has_turned_copies(plan)) {
        info->usage = tt_usage_for_turned_copy(info);
        tt_chain_remove(info, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO);
    }
    if (plan->policy == TT_TURNED)
        set_extent(info, tt_transform_extent(plan->turn, (VkExtent2D){info->extent.width, info->extent.height}));
    if (plan->policy == TT_ENLARGED)
        set_extent(info, plan->new_extent);
    tt_encode(&rotator->stage.out, TT_vkCreateImage, call);
    if (plan->policy == TT_SHADOWED)
        make_shadow(rotator, call, plan);
    return TT_REPLACE;
}

tt_verdict tt_rewrite_view(tt_rotator *rotator, tt_vkCreateImageView *call)
{
    VkImageViewCreateInfo *info = tt_mutable(call->pCreateInfo);
    uint64_t key = TT_KEY(VkImageView, *call->pView);
    tt_id shadow = tt_shadow_of(rotator, TT_KEY(VkImage, info->image));
    /* A cube is never an attachment, and its shadow is not made for one. */
    if (!shadow || (info->viewType != VK_IMAGE_VIEW_TYPE_2D && info->viewType != VK_IMAGE_VIEW_TYPE_2D_ARRAY))
        return TT_KEEP;
    info->image = TT_HANDLE(VkImage, shadow);
    *call->pView =
        TT_HANDLE(VkImageView, tt_added_new(&rotator->added, &rotator->stage, TT_PURPOSE(VkImage, "shadow", key),
                                            TT_VkImageView, TT_ID(call->device), key));
    tt_encode(&rotator->stage.out, TT_vkCreateImageView, call);
    return TT_KEEP;
}

bool tt_redirect_inputs(tt_rotator *rotator, uint32_t count, const VkWriteDescriptorSet *writes)
{
    bool redirected = false;
    TT_FOR_EACH_OF (write, writes, count) {
        for (uint32_t i = 0; write->descriptorType == VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT && write->pImageInfo &&
                             i < write->descriptorCount;
             i++) {
            VkDescriptorImageInfo *info = tt_mutable(&write->pImageInfo[i]);
            tt_id shadow = tt_shadow_of(rotator, TT_KEY(VkImageView, info->imageView));
            info->imageView = shadow ? TT_HANDLE(VkImageView, shadow) : info->imageView;
            redirected |= shadow != 0;
        }
    }
    return redirected;
}
