/* Reads a call that begins a render pass instance. */
#include "format/model/passes.h"

#include "format/codec/chain.h"

static tt_attachment *add_attachment(const tt_objects *objects, tt_pass *pass, VkImageView id,
                                     const tt_attachment *description)
{
    const tt_view *view = TT_REQUIRE(objects, VkImageView, id);
    if (view && pass->attachment_count == TT_MOST_ATTACHMENTS)
        tt_fail(objects->error, TT_UNSUPPORTED, "a pass has more than %d attachments", TT_MOST_ATTACHMENTS);
    if (!view || pass->attachment_count == TT_MOST_ATTACHMENTS)
        return NULL;
    tt_attachment *attachment = &pass->attachments[pass->attachment_count++];
    *attachment = description ? *description : (tt_attachment){0};
    attachment->view = *view;
    return attachment;
}

/* Depth and stencil are given apart, but are one view (VUID-VkRenderingInfo-pDepthAttachment-06085). */
static tt_attachment *add_dynamic(const tt_objects *objects, tt_pass *pass, VkImageView view, VkImageLayout layout,
                                  VkImageAspectFlags aspect)
{
    tt_attachment *attachment = NULL;
    for (uint32_t i = 0; aspect == VK_IMAGE_ASPECT_STENCIL_BIT && i < pass->attachment_count; i++)
        if (pass->attachments[i].view.id == TT_ID(view))
            attachment = &pass->attachments[i];
    if (view && !attachment && (attachment = add_attachment(objects, pass, view, NULL)))
        attachment->before.main = layout;
    if (attachment) {
        attachment->before.stencil = layout;
        attachment->after = attachment->before;
    }
    return attachment;
}

static void read_dynamic_attachment(const tt_objects *objects, tt_pass *pass, const VkRenderingAttachmentInfo *info,
                                    VkImageAspectFlags aspect)
{
    tt_attachment *drawn = info ? add_dynamic(objects, pass, info->imageView, info->imageLayout, aspect) : NULL;
    if (!drawn)
        return;
    drawn->feeds_back |= info->imageLayout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;
    tt_add_operations(drawn, aspect, info->loadOp,
                      tt_is_read_only(info->imageLayout) ? VK_ATTACHMENT_STORE_OP_NONE : info->storeOp);
    tt_attachment *resolved =
        info->resolveMode ? add_dynamic(objects, pass, info->resolveImageView, info->resolveImageLayout, aspect) : NULL;
    if (resolved)
        tt_add_operations(resolved, aspect, VK_ATTACHMENT_LOAD_OP_DONT_CARE, VK_ATTACHMENT_STORE_OP_STORE);
}

static void read_dynamic(const tt_objects *objects, tt_pass *pass)
{
    const VkRenderingInfo *info = pass->dynamic;
    pass->area = info->renderArea;
    pass->layer_count = info->viewMask ? (uint32_t)__builtin_ctzll(~(uint64_t)info->viewMask) : info->layerCount;
    pass->resumes = info->flags & VK_RENDERING_RESUMING_BIT;
    pass->suspends = info->flags & VK_RENDERING_SUSPENDING_BIT;
    for (uint32_t i = 0; i < info->colorAttachmentCount; i++)
        read_dynamic_attachment(objects, pass, &info->pColorAttachments[i], VK_IMAGE_ASPECT_COLOR_BIT);
    read_dynamic_attachment(objects, pass, info->pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT);
    read_dynamic_attachment(objects, pass, info->pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT);
    const TT_CHAINED(VkRenderingFragmentShadingRateAttachmentInfoKHR, rates, info);
    const TT_CHAINED(VkRenderingFragmentDensityMapAttachmentInfoEXT, density, info);
    tt_attachment *map;
    if (rates && (map = add_dynamic(objects, pass, rates->imageView, rates->imageLayout, VK_IMAGE_ASPECT_COLOR_BIT)))
        tt_make_map(map, TT_HOLDS_RATES, rates->shadingRateAttachmentTexelSize);
    if (density &&
        (map = add_dynamic(objects, pass, density->imageView, density->imageLayout, VK_IMAGE_ASPECT_COLOR_BIT)))
        tt_make_map(map, TT_HOLDS_DENSITY, (VkExtent2D){1, 1});
}

static void read_begin(const tt_objects *objects, tt_pass *pass)
{
    const VkRenderPassBeginInfo *begin = pass->begin;
    const tt_framebuffer *framebuffer = TT_REQUIRE(objects, VkFramebuffer, begin->framebuffer);
    const tt_render_pass *object = TT_REQUIRE(objects, VkRenderPass, begin->renderPass);
    const TT_CHAINED(VkRenderPassAttachmentBeginInfo, imageless, begin);
    const TT_CHAINED(VkRenderPassTransformBeginInfoQCOM, transform, begin);
    if (!framebuffer || !object)
        return;
    pass->area = begin->renderArea;
    pass->framebuffer_extent = framebuffer->extent;
    pass->layer_count = framebuffer->layers;
    pass->transform = transform ? transform->transform : pass->transform;
    pass->has_input_attachments = object->has_input_attachments;
    bool is_imageless = imageless && !framebuffer->view_count;
    for (uint32_t i = 0; i < (is_imageless ? imageless->attachmentCount : framebuffer->view_count); i++)
        if (!add_attachment(objects, pass, is_imageless ? imageless->pAttachments[i] : framebuffer->views[i],
                            i < object->attachment_count ? &object->attachments[i] : NULL))
            return;
}

bool tt_read_pass(const tt_objects *objects, tt_command_id command, const void *arguments, tt_pass *pass)
{
    memset(pass, 0, offsetof(tt_pass, attachments));
    pass->transform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    if (command == TT_vkCmdBeginRendering) {
        pass->dynamic = tt_mutable(((const tt_vkCmdBeginRendering *)arguments)->pRenderingInfo);
        read_dynamic(objects, pass);
    } else {
        _Static_assert(offsetof(tt_vkCmdBeginRenderPass, pRenderPassBegin) ==
                           offsetof(tt_vkCmdBeginRenderPass2, pRenderPassBegin),
                       "both forms start alike");
        pass->begin = tt_mutable(((const tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin);
        read_begin(objects, pass);
    }
    TT_FOR_EACH_OF (each, pass->attachments, pass->attachment_count) {
        each->aspects &= each->view.image.aspects;
        each->loads &= each->aspects;
        each->discards &= each->aspects;
        each->stores &= each->aspects;
    }
    return !objects->error->status;
}
