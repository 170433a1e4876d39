/* Which attachments a render pass needs the old contents of, and the layouts that it leaves. */
#include "format/codec/chain.h"
#include "replay/trim/work.h"

typedef struct {
    VkRect2D area;
    uint32_t layers; /* that it surely draws to */
} reach;

static void touch_view(tt_work *work, VkImageView id, reach covered, VkImageAspectFlags named,
                       VkImageAspectFlags discarded)
{
    const tt_resource *view = TT_TRACKED(&work->inventory, VkImageView, id);
    const tt_resource *image = view ? TT_TRACKED(&work->inventory, VkImage, view->viewed) : NULL;
    if (!image)
        return;
    const VkImageSubresourceRange *range = &view->range;
    uint32_t layers = TT_MIN(range->layerCount, image->range.layerCount - range->baseArrayLayer);
    VkImageAspectFlags replaced = layers <= covered.layers ? discarded : 0;
    const VkImageAspectFlags aspects[] = {named & ~replaced & image->range.aspectMask,
                                          replaced & image->range.aspectMask};
    for (size_t i = 0; i < TT_COUNT(aspects); i++)
        if (aspects[i])
            tt_touch_box(
                work, TT_HANDLE(VkImage, view->viewed),
                (VkImageSubresourceLayers){aspects[i], range->baseMipLevel, range->baseArrayLayer, range->layerCount},
                (VkOffset3D){covered.area.offset.x, covered.area.offset.y, 0},
                (VkExtent3D){covered.area.extent.width, covered.area.extent.height, 1}, i ? TT_REPLACES : TT_CHANGES);
}

static void touch_in_object(tt_work *work, VkImageView id, const tt_attachment_use *attachment, reach covered)
{
    const tt_resource *view = TT_TRACKED(&work->inventory, VkImageView, id);
    if (!view)
        return;
    VkImage image = TT_HANDLE(VkImage, view->viewed);
    VkImageSubresourceRange range = view->range;
    range.aspectMask = ~0u;
    tt_change_layout(work, image, range,
                     attachment->starts_undefined ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_GENERAL,
                     attachment->final[0]);
    range.aspectMask = VK_IMAGE_ASPECT_STENCIL_BIT;
    tt_change_layout(work, image, range, VK_IMAGE_LAYOUT_GENERAL, attachment->final[1]);
    VkImageAspectFlags discarded =
        (attachment->discards[0] ? VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT : 0u) |
        (attachment->discards[1] ? VK_IMAGE_ASPECT_STENCIL_BIT : 0u);
    if (attachment->is_map)
        tt_touch_object(work, TT_KEY(VkImageView, id), TT_READS);
    else
        touch_view(work, id, covered, ~0u, attachment->is_used ? discarded : 0);
}

static void touch_pass_object(tt_work *work, const VkRenderPassBeginInfo *info)
{
    const tt_pass_state *pass = TT_TRACKED(&work->inventory, VkRenderPass, info->renderPass);
    const tt_framebuffer_state *framebuffer = TT_TRACKED(&work->inventory, VkFramebuffer, info->framebuffer);
    for (uint32_t i = 0; pass && framebuffer && i < pass->count; i++) {
        tt_id view = tt_attached_view(&work->inventory, info, i);
        touch_in_object(work, TT_HANDLE(VkImageView, view), &pass->attachments[i],
                        (reach){info->renderArea, pass->has_views ? 1 : framebuffer->layers});
    }
}

static void touch_dynamic(tt_work *work, const VkRenderingAttachmentInfo *attachment, reach covered,
                          VkImageAspectFlags aspect)
{
    if (!attachment)
        return;
    touch_view(work, attachment->imageView, covered, aspect, tt_keeps_nothing(attachment->loadOp) ? aspect : 0);
    if (attachment->resolveMode)
        touch_view(work, attachment->resolveImageView, covered, aspect, aspect);
}

static void touch_rendering(tt_work *work, const VkRenderingInfo *info)
{
    /* A pass that is resumed ignores its load operations. */
    reach covered = {info->renderArea, info->flags & VK_RENDERING_RESUMING_BIT ? 0
                                       : info->viewMask                        ? 1
                                                                               : info->layerCount};
    for (uint32_t i = 0; i < info->colorAttachmentCount; i++)
        touch_dynamic(work, &info->pColorAttachments[i], covered, VK_IMAGE_ASPECT_COLOR_BIT);
    touch_dynamic(work, info->pDepthAttachment, covered, VK_IMAGE_ASPECT_DEPTH_BIT);
    touch_dynamic(work, info->pStencilAttachment, covered, VK_IMAGE_ASPECT_STENCIL_BIT);
    const VkRenderingFragmentShadingRateAttachmentInfoKHR *rates =
        tt_chain_find(info, VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
    const VkRenderingFragmentDensityMapAttachmentInfoEXT *density =
        tt_chain_find(info, VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT);
    if (rates)
        tt_touch_object(work, TT_KEY(VkImageView, rates->imageView), TT_READS);
    if (density)
        tt_touch_object(work, TT_KEY(VkImageView, density->imageView), TT_READS);
}

void tt_touch_attachments(tt_work *work, tt_command_id begin, const void *arguments)
{
    if (begin == TT_vkCmdBeginRendering)
        touch_rendering(work, ((const tt_vkCmdBeginRendering *)arguments)->pRenderingInfo);
    else
        touch_pass_object(work, ((const tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin);
}
