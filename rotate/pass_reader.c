/* Reads render pass objects of both forms, and dynamic rendering, into one shape. */
#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "rotate/scene.h"

#define MAIN_ASPECTS (VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT)

static bool is_read_only(VkImageLayout layout)
{
    return layout == VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL ||
           layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL || layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL ||
           layout == VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL || layout == VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL;
}

static void add_operations(tt_attachment *attachment, VkImageAspectFlags aspects, VkAttachmentLoadOp load,
                           VkAttachmentStoreOp store)
{
    aspects &= tt_format_aspects(attachment->view.format);
    attachment->loads |= load == VK_ATTACHMENT_LOAD_OP_LOAD ? aspects : 0;
    attachment->stores |= store == VK_ATTACHMENT_STORE_OP_STORE ? aspects : 0;
}

static tt_attachment *add_attachment(const tt_scene *scene, tt_rewrite *stage, tt_pass *pass, VkImageView id)
{
    const tt_view *view = tt_scene_view(scene, stage, id);
    if (!view || (pass->attachment_count == TT_MOST_ATTACHMENTS &&
                  !tt_fail(stage->error, TT_UNSUPPORTED, "cannot turn a pass with more than %d attachments",
                           TT_MOST_ATTACHMENTS)))
        return NULL;
    pass->attachments[pass->attachment_count] = (tt_attachment){.view = *view};
    return &pass->attachments[pass->attachment_count++];
}

static void make_map(tt_attachment *attachment, tt_attachment_kind kind, VkExtent2D texel_size)
{
    attachment->kind = kind;
    attachment->texel_size = (VkExtent2D){TT_MAX(texel_size.width, 1u), TT_MAX(texel_size.height, 1u)};
    attachment->loads = VK_IMAGE_ASPECT_COLOR_BIT;
    attachment->stores = 0;
}

/* Depth and stencil are named apart, but are one view. */
static tt_attachment *add_dynamic(const tt_scene *scene, tt_rewrite *stage, tt_pass *pass, const VkImageView *view,
                                  VkImageLayout layout, VkImageAspectFlags aspect)
{
    if (!*view)
        return NULL;
    tt_attachment *attachment = NULL;
    for (uint32_t i = 0; aspect == VK_IMAGE_ASPECT_STENCIL_BIT && i < pass->attachment_count; i++)
        if (pass->attachments[i].view.id == TT_ID(*view))
            attachment = &pass->attachments[i];
    if (!attachment && (attachment = add_attachment(scene, stage, pass, *view)))
        attachment->before.main = layout;
    if (attachment) {
        attachment->before.stencil = layout;
        attachment->after = attachment->before;
    }
    return attachment;
}

static void read_dynamic_attachment(const tt_scene *scene, tt_rewrite *stage, tt_pass *pass,
                                    const VkRenderingAttachmentInfo *info, VkImageAspectFlags aspect)
{
    tt_attachment *drawn = info ? add_dynamic(scene, stage, pass, &info->imageView, info->imageLayout, aspect) : NULL;
    if (!drawn)
        return;
    drawn->feeds_back |= info->imageLayout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;
    add_operations(drawn, aspect, info->loadOp,
                   is_read_only(info->imageLayout) ? VK_ATTACHMENT_STORE_OP_NONE : info->storeOp);
    tt_attachment *resolved =
        info->resolveMode ? add_dynamic(scene, stage, pass, &info->resolveImageView, info->resolveImageLayout, aspect)
                          : NULL;
    if (resolved)
        add_operations(resolved, aspect, VK_ATTACHMENT_LOAD_OP_DONT_CARE, VK_ATTACHMENT_STORE_OP_STORE);
}

static void read_dynamic(const tt_scene *scene, tt_rewrite *stage, tt_pass *pass)
{
    const VkRenderingInfo *info = pass->dynamic;
    pass->area = info->renderArea;
    pass->resumes = info->flags & VK_RENDERING_RESUMING_BIT;
    pass->suspends = info->flags & VK_RENDERING_SUSPENDING_BIT;
    for (uint32_t i = 0; i < info->colorAttachmentCount; i++)
        read_dynamic_attachment(scene, stage, pass, &info->pColorAttachments[i], VK_IMAGE_ASPECT_COLOR_BIT);
    read_dynamic_attachment(scene, stage, pass, info->pDepthAttachment, VK_IMAGE_ASPECT_DEPTH_BIT);
    read_dynamic_attachment(scene, stage, pass, info->pStencilAttachment, VK_IMAGE_ASPECT_STENCIL_BIT);
    const VkRenderingFragmentShadingRateAttachmentInfoKHR *rates =
        tt_chain_find(info, VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
    const VkRenderingFragmentDensityMapAttachmentInfoEXT *density =
        tt_chain_find(info, VK_STRUCTURE_TYPE_RENDERING_FRAGMENT_DENSITY_MAP_ATTACHMENT_INFO_EXT);
    tt_attachment *map;
    if (rates &&
        (map = add_dynamic(scene, stage, pass, &rates->imageView, rates->imageLayout, VK_IMAGE_ASPECT_COLOR_BIT)))
        make_map(map, TT_HOLDS_RATES, rates->shadingRateAttachmentTexelSize);
    if (density &&
        (map = add_dynamic(scene, stage, pass, &density->imageView, density->imageLayout, VK_IMAGE_ASPECT_COLOR_BIT)))
        make_map(map, TT_HOLDS_DENSITY, (VkExtent2D){1, 1});
}

/* How the subpasses use the attachments, with a bit for each. */
typedef struct {
    uint64_t named, written, read_only, inputs, general, looped;
    bool depends_on_itself;
} uses;

static uint64_t bit_of(uint32_t attachment)
{
    return (uint64_t)(attachment < TT_MOST_ATTACHMENTS) << attachment % TT_MOST_ATTACHMENTS;
}

static void add_target(tt_pass *pass, uint32_t index, VkImageLayout layout, uses *found)
{
    if (index >= pass->attachment_count)
        return;
    if (is_read_only(layout))
        pass->attachments[index].read_only = (tt_layouts){layout, layout};
    *(is_read_only(layout) ? &found->read_only : &found->written) |= bit_of(index);
    found->general |= layout == VK_IMAGE_LAYOUT_GENERAL ? bit_of(index) : 0;
    found->looped |= layout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT ? bit_of(index) : 0;
}

static bool note_reference(void *context, const tt_struct *layout, void *data)
{
    if (layout == &tt_structs[TT_VkAttachmentReference])
        ((uses *)context)->named |= bit_of(((VkAttachmentReference *)data)->attachment);
    if (layout == &tt_structs[TT_VkAttachmentReference2])
        ((uses *)context)->named |= bit_of(((VkAttachmentReference2 *)data)->attachment);
    return true;
}

/* Where one is an input attachment too, that is taken to be how shaders read it. */
static uint64_t fed_back(const uses *found)
{
    return found->looped |
           (((found->written & found->read_only) | (found->depends_on_itself ? found->general : 0)) & ~found->inputs);
}

/* The two forms of a render pass have the same names for all that is read here. */
#define READ_RENDER_PASS(pass, info, found) \
    do { \
        for (uint32_t i = 0; i < TT_MIN((info)->attachmentCount, (pass)->attachment_count); i++) { \
            tt_attachment *to = &(pass)->attachments[i]; \
            __typeof__((info)->pAttachments) from = &(info)->pAttachments[i]; \
            add_operations(to, MAIN_ASPECTS, from->loadOp, from->storeOp); \
            add_operations(to, VK_IMAGE_ASPECT_STENCIL_BIT, from->stencilLoadOp, from->stencilStoreOp); \
            to->before = (tt_layouts){from->initialLayout, from->initialLayout}; \
            to->after = (tt_layouts){from->finalLayout, from->finalLayout}; \
        } \
        for (uint32_t s = 0; s < (info)->subpassCount; s++) { \
            __typeof__((info)->pSubpasses) subpass = &(info)->pSubpasses[s]; \
            for (uint32_t i = 0; i < subpass->inputAttachmentCount; i++) \
                (found)->inputs |= bit_of(subpass->pInputAttachments[i].attachment); \
            for (uint32_t i = 0; i < subpass->colorAttachmentCount; i++) \
                add_target(pass, subpass->pColorAttachments[i].attachment, subpass->pColorAttachments[i].layout, \
                           found); \
            if (subpass->pDepthStencilAttachment) \
                add_target(pass, subpass->pDepthStencilAttachment->attachment, \
                           subpass->pDepthStencilAttachment->layout, found); \
        } \
        for (uint32_t i = 0; i < (info)->dependencyCount; i++) \
            (found)->depends_on_itself |= (info)->pDependencies[i].srcSubpass == (info)->pDependencies[i].dstSubpass; \
    } while (0)

static void read_second_form(tt_pass *pass, const VkRenderPassCreateInfo2 *info)
{
    for (uint32_t i = 0; i < TT_MIN(info->attachmentCount, pass->attachment_count); i++) {
        const VkAttachmentDescriptionStencilLayout *stencil =
            tt_chain_find(&info->pAttachments[i], VK_STRUCTURE_TYPE_ATTACHMENT_DESCRIPTION_STENCIL_LAYOUT);
        if (stencil) {
            pass->attachments[i].before.stencil = stencil->stencilInitialLayout;
            pass->attachments[i].after.stencil = stencil->stencilFinalLayout;
            pass->attachments[i].read_only = (tt_layouts){0};
        }
    }
    for (uint32_t s = 0; s < info->subpassCount; s++) {
        const VkFragmentShadingRateAttachmentInfoKHR *rates =
            tt_chain_find(&info->pSubpasses[s], VK_STRUCTURE_TYPE_FRAGMENT_SHADING_RATE_ATTACHMENT_INFO_KHR);
        if (rates && rates->pFragmentShadingRateAttachment &&
            rates->pFragmentShadingRateAttachment->attachment < pass->attachment_count)
            make_map(&pass->attachments[rates->pFragmentShadingRateAttachment->attachment], TT_HOLDS_RATES,
                     rates->shadingRateAttachmentTexelSize);
    }
}

static void read_render_pass(tt_pass *pass, tt_command_id command, const tt_vkCreateRenderPass *created)
{
    uses found = {0};
    tt_visit_call(&(tt_visitor){.on_struct = note_reference, .context = &found}, command, tt_mutable(created));
    if (command == TT_vkCreateRenderPass) {
        READ_RENDER_PASS(pass, created->pCreateInfo, &found);
    } else {
        const VkRenderPassCreateInfo2 *info = ((const tt_vkCreateRenderPass2 *)created)->pCreateInfo;
        READ_RENDER_PASS(pass, info, &found);
        read_second_form(pass, info);
    }
    pass->reads_inputs = found.inputs != 0;
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        tt_attachment *attachment = &pass->attachments[i];
        attachment->feeds_back = fed_back(&found) & bit_of(i);
        if (found.written & bit_of(i))
            attachment->read_only = (tt_layouts){0};
        /* The load and store operations of an attachment that no subpass uses are ignored. */
        if (!(found.named & bit_of(i)))
            attachment->loads = attachment->stores = 0;
        attachment->loads = attachment->before.main || attachment->before.stencil ? attachment->loads : 0;
        attachment->stores &= attachment->read_only.main ? ~attachment->loads : ~0u;
    }
    const VkRenderPassFragmentDensityMapCreateInfoEXT *density =
        tt_chain_find(created->pCreateInfo, VK_STRUCTURE_TYPE_RENDER_PASS_FRAGMENT_DENSITY_MAP_CREATE_INFO_EXT);
    if (density && density->fragmentDensityMapAttachment.attachment < pass->attachment_count)
        make_map(&pass->attachments[density->fragmentDensityMapAttachment.attachment], TT_HOLDS_DENSITY,
                 (VkExtent2D){1, 1});
}

static void read_begin(const tt_scene *scene, tt_rewrite *stage, tt_pass *pass)
{
    const VkRenderPassBeginInfo *begin = pass->begin;
    const tt_framebuffer *framebuffer = tt_scene_object(scene, stage, TT_KEY(VkFramebuffer, begin->framebuffer));
    const VkRenderPassAttachmentBeginInfo *imageless =
        tt_chain_find(begin, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    const VkRenderPassTransformBeginInfoQCOM *given =
        tt_chain_find(begin, VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM);
    tt_command_id command;
    const tt_vkCreateRenderPass *created = tt_scene_render_pass(scene, stage, begin->renderPass, &command);
    if (!framebuffer || !created)
        return;
    bool views_come_now = imageless && !framebuffer->view_count;
    for (uint32_t i = 0; i < (views_come_now ? imageless->attachmentCount : framebuffer->view_count); i++)
        if (!add_attachment(scene, stage, pass, views_come_now ? imageless->pAttachments[i] : framebuffer->views[i]))
            return;
    pass->area = begin->renderArea;
    pass->given = given ? tt_transform_from_vulkan(given->transform) : TT_IDENTITY;
    pass->framebuffer_extent = framebuffer->extent;
    pass->framebuffer_layers = framebuffer->layers;
    read_render_pass(pass, command, created);
}

bool tt_read_pass(const tt_scene *scene, tt_rewrite *stage, tt_command_id command, void *arguments, tt_pass *pass)
{
    memset(pass, 0, offsetof(tt_pass, attachments));
    if (command == TT_vkCmdBeginRendering) {
        pass->dynamic = tt_mutable(((tt_vkCmdBeginRendering *)arguments)->pRenderingInfo);
        read_dynamic(scene, stage, pass);
    } else {
        pass->begin = tt_mutable(((tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin);
        read_begin(scene, stage, pass);
    }
    return !stage->error->status;
}

VkExtent2D tt_pass_pivot(const tt_pass *pass)
{
    if (!tt_is_identity(pass->given))
        return pass->framebuffer_extent;
    VkExtent2D pivot = {UINT32_MAX, UINT32_MAX};
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        const tt_attachment *attachment = &pass->attachments[i];
        VkExtent2D extent = tt_view_extent(&attachment->view);
        if (attachment->view.image.swapchain)
            return extent;
        if (attachment->kind == TT_HOLDS_PIXELS)
            pivot = (VkExtent2D){TT_MIN(pivot.width, extent.width), TT_MIN(pivot.height, extent.height)};
    }
    return pivot;
}
