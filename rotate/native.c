/* VK_QCOM_render_pass_transform: what it allows, and the render pass objects that it needs. */
#include <xxhash.h>

#include "rotate/rotator.h"

const char *tt_native_obstacle(const tt_rotator *rotator, bool device_has_it, tt_transform turn)
{
    if (rotator->options.strategy != TT_STRATEGY_AUTO && rotator->options.strategy != TT_STRATEGY_NATIVE)
        return "asked for";
    if (!device_has_it)
        return "the QCOM extension is not at hand";
    return turn.mirrored ? "the QCOM extensions cannot mirror" : NULL;
}

VkRenderPass tt_transformable_pass(tt_rotator *rotator, VkRenderPass original)
{
    uint64_t purpose = TT_PURPOSE(VkRenderPass, "transformable", TT_BITS(original));
    tt_id id = tt_added_find(&rotator->added, purpose);
    const tt_render_pass *pass = id ? NULL : TT_REQUIRE(&rotator->objects, VkRenderPass, original);
    tt_cursor in = pass ? tt_cursor_over(pass->created_by.data, pass->created_by.size) : (tt_cursor){0};
    tt_record record;
    tt_vkCreateRenderPass *call = tt_take_record(&in, &record) ? tt_rewrite_decode(&rotator->stage, &record) : NULL;
    if (call) {
        id = tt_added_new(&rotator->added, &rotator->stage, purpose, TT_VkRenderPass, TT_ID(call->device),
                          TT_KEY(VkRenderPass, original));
        ((VkRenderPassCreateInfo *)tt_mutable(call->pCreateInfo))->flags |= VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM;
        *call->pRenderPass = TT_HANDLE(VkRenderPass, id);
        tt_encode(&rotator->stage.out, record.command, call);
    }
    return TT_HANDLE(VkRenderPass, id);
}

typedef struct {
    VkAttachmentDescription2 items[2 * TT_MOST_NATIVE_COLORS + 1];
    uint32_t count;
} description_list;

/* For a format with one aspect these are the same layouts, and an object needs a feature for the narrow names. */
static VkImageLayout for_both_aspects(VkImageLayout layout)
{
    if (layout == VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL || layout == VK_IMAGE_LAYOUT_STENCIL_ATTACHMENT_OPTIMAL)
        return VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
    if (layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL || layout == VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL)
        return VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL;
    return layout;
}

/* Dynamic rendering changes no layout, so neither does the object. */
static VkAttachmentReference2 describe(description_list *list, const tt_attachment_shape *slot,
                                       VkSampleCountFlagBits samples)
{
    VkImageLayout layout = slot->layout ? for_both_aspects(slot->layout) : VK_IMAGE_LAYOUT_GENERAL;
    if (!slot->format)
        return (VkAttachmentReference2){VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, NULL, VK_ATTACHMENT_UNUSED,
                                        VK_IMAGE_LAYOUT_UNDEFINED, 0};
    list->items[list->count] = (VkAttachmentDescription2){VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_2,
                                                          .format = slot->format,
                                                          .samples = samples,
                                                          .loadOp = slot->load,
                                                          .storeOp = slot->store,
                                                          .stencilLoadOp = slot->stencil_load,
                                                          .stencilStoreOp = slot->stencil_store,
                                                          .initialLayout = layout,
                                                          .finalLayout = layout};
    return (VkAttachmentReference2){VK_STRUCTURE_TYPE_ATTACHMENT_REFERENCE_2, NULL, list->count++, layout, 0};
}

VkRenderPass tt_pass_of_shape(tt_rotator *rotator, tt_id device, const tt_pass_shape *shape)
{
    uint64_t purpose = TT_PURPOSE(VkRenderPass, "shape", device, XXH3_64bits(shape, sizeof *shape));
    tt_id id = tt_added_find(&rotator->added, purpose);
    if (id)
        return TT_HANDLE(VkRenderPass, id);
    description_list attachments = {.count = 0};
    VkAttachmentReference2 colors[TT_MOST_NATIVE_COLORS], resolves[TT_MOST_NATIVE_COLORS];
    bool resolves_any = false;
    for (uint32_t i = 0; i < shape->color_count; i++) {
        colors[i] = describe(&attachments, &shape->colors[i], shape->samples);
        resolves[i] = describe(&attachments, &shape->resolves[i], VK_SAMPLE_COUNT_1_BIT);
        resolves_any |= shape->resolves[i].format != VK_FORMAT_UNDEFINED;
    }
    VkAttachmentReference2 depth = describe(&attachments, &shape->depth, shape->samples);
    VkSubpassDescription2 subpass = {.sType = VK_STRUCTURE_TYPE_SUBPASS_DESCRIPTION_2,
                                     .viewMask = shape->view_mask,
                                     .colorAttachmentCount = shape->color_count,
                                     .pColorAttachments = colors,
                                     .pResolveAttachments = resolves_any ? resolves : NULL,
                                     .pDepthStencilAttachment = shape->depth.format ? &depth : NULL};
    VkRenderPassCreateInfo2 info = {.sType = VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO_2,
                                    .flags = VK_RENDER_PASS_CREATE_TRANSFORM_BIT_QCOM,
                                    .attachmentCount = attachments.count,
                                    .pAttachments = attachments.items,
                                    .subpassCount = 1,
                                    .pSubpasses = &subpass};
    id = tt_added_new(&rotator->added, &rotator->stage, purpose, TT_VkRenderPass, device,
                      tt_object_key(TT_VkDevice, device));
    TT_EMIT(rotator, vkCreateRenderPass2, TT_HANDLE(VkDevice, device), &info, NULL, TT_MADE(VkRenderPass, id),
            VK_SUCCESS);
    return TT_HANDLE(VkRenderPass, id);
}

static const tt_view *view_named(const tt_pass *pass, VkImageView id)
{
    const tt_attachment *attachment = pass->attachments;
    while (attachment->view.id != TT_ID(id))
        attachment++;
    return &attachment->view;
}

static const VkRenderingAttachmentInfo *if_present(const VkRenderingAttachmentInfo *attachment)
{
    return attachment && attachment->imageView ? attachment : NULL;
}

static tt_attachment_shape slot_of(VkFormat format, VkImageLayout layout, const VkRenderingAttachmentInfo *main,
                                   const VkRenderingAttachmentInfo *stencil)
{
    return (tt_attachment_shape){format,
                                 layout,
                                 main ? main->loadOp : VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                 stencil ? stencil->loadOp : VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                 main ? main->storeOp : VK_ATTACHMENT_STORE_OP_DONT_CARE,
                                 stencil ? stencil->storeOp : VK_ATTACHMENT_STORE_OP_DONT_CARE};
}

static const char *shape_depth(const tt_pass *pass, tt_pass_shape *shape)
{
    const VkRenderingAttachmentInfo *depth = if_present(pass->dynamic->pDepthAttachment),
                                    *stencil = if_present(pass->dynamic->pStencilAttachment);
    const VkRenderingAttachmentInfo *either = depth ? depth : stencil;
    if (!either)
        return NULL;
    const tt_view *view = view_named(pass, either->imageView);
    if (tt_format_aspects(view->format) !=
            ((depth ? VK_IMAGE_ASPECT_DEPTH_BIT : 0u) | (stencil ? VK_IMAGE_ASPECT_STENCIL_BIT : 0u)) ||
        (depth && stencil && (depth->imageLayout != stencil->imageLayout || depth->imageView != stencil->imageView)))
        return "it treats depth and stencil apart, which a plain render pass object does not";
    if ((depth && depth->resolveMode) || (stencil && stencil->resolveMode))
        return "it resolves depth or stencil";
    shape->samples = view->image.info.samples;
    shape->depth = slot_of(view->format, either->imageLayout, depth, stencil);
    return NULL;
}

static const char *shape_dynamic(const tt_rotator *rotator, const tt_pass *pass, tt_pass_shape *shape)
{
    const VkRenderingInfo *info = pass->dynamic;
    if (pass->suspends || pass->resumes)
        return "a render pass object cannot be suspended";
    if (rotator->plan.uses_shader_objects)
        return "shader objects cannot draw in a render pass object";
    if (info->pNext || info->flags & ~(VkRenderingFlags)VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT ||
        info->colorAttachmentCount > TT_MOST_NATIVE_COLORS)
        return "it uses more of dynamic rendering than a render pass object can say";
    shape->color_count = info->colorAttachmentCount;
    shape->view_mask = info->viewMask;
    for (uint32_t i = 0; i < info->colorAttachmentCount; i++) {
        const VkRenderingAttachmentInfo *color = if_present(&info->pColorAttachments[i]);
        if (!color)
            continue;
        const tt_view *view = view_named(pass, color->imageView);
        shape->samples = view->image.info.samples;
        shape->colors[i] = slot_of(view->format, color->imageLayout, color, NULL);
        if (color->resolveMode && color->resolveImageView) {
            shape->resolves[i] =
                slot_of(view_named(pass, color->resolveImageView)->format, color->resolveImageLayout, NULL, NULL);
            shape->resolves[i].store = VK_ATTACHMENT_STORE_OP_STORE;
        }
    }
    return shape_depth(pass, shape);
}

const char *tt_native_pass_obstacle(const tt_rotator *rotator, const tt_pass *pass, tt_transform turn, VkExtent2D pivot,
                                    tt_pass_shape *shape)
{
    const char *obstacle = tt_native_obstacle(rotator, rotator->options.device.render_pass_transform, turn);
    if (obstacle)
        return obstacle;
    if (rotator->options.has_transform && !tt_same_transform(turn, rotator->options.transform))
        return "the program pre-rotates by itself, so the extension's transform would not be the swapchain's";
    if (pass->area.offset.x || pass->area.offset.y || !tt_same_extent(pass->area.extent, pivot))
        return "its render area is not the whole framebuffer";
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        if (pass->attachments[i].kind != TT_HOLDS_PIXELS)
            return "it has a shading rate attachment or a density map";
        if (pass->has_input_attachments ||
            (pass->dynamic && tt_plan_of_image(&rotator->plan, pass->attachments[i].view.image.id)->read_as_input))
            return "it has input attachments";
    }
    return pass->dynamic ? shape_dynamic(rotator, pass, shape) : NULL;
}

bool tt_convert_to_object(tt_rotator *rotator, tt_pass *pass, const tt_pass_shape *shape, VkSubpassContents *contents)
{
    const VkRenderingInfo *info = pass->dynamic;
    VkClearValue *clears = tt_rewrite_scratch(&rotator->stage, pass->attachment_count + 1, sizeof *clears);
    pass->begin = tt_rewrite_scratch(&rotator->stage, 1, sizeof *pass->begin);
    if (!clears || !pass->begin)
        return false;
    /* The attachments were read in the order in which tt_pass_of_shape describes them. */
    uint32_t count = 0;
    for (uint32_t i = 0; i < shape->color_count; i++) {
        if (shape->colors[i].format)
            clears[count++] = info->pColorAttachments[i].clearValue;
        count += shape->resolves[i].format != VK_FORMAT_UNDEFINED;
    }
    if (if_present(info->pDepthAttachment))
        clears[count].depthStencil.depth = info->pDepthAttachment->clearValue.depthStencil.depth;
    if (if_present(info->pStencilAttachment))
        clears[count].depthStencil.stencil = info->pStencilAttachment->clearValue.depthStencil.stencil;
    *pass->begin = (VkRenderPassBeginInfo){.sType = VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                           .renderArea = info->renderArea,
                                           .clearValueCount = pass->attachment_count,
                                           .pClearValues = clears};
    pass->layer_count = info->viewMask ? 1 : info->layerCount;
    *contents = info->flags & VK_RENDERING_CONTENTS_SECONDARY_COMMAND_BUFFERS_BIT
                    ? VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS
                    : VK_SUBPASS_CONTENTS_INLINE;
    return true;
}
