/* Reads the creation of a render pass object. */
#include "format/codec/chain.h"
#include "format/model/passes.h"

bool tt_is_read_only(VkImageLayout layout)
{
    return layout == VK_IMAGE_LAYOUT_DEPTH_STENCIL_READ_ONLY_OPTIMAL ||
           layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL || layout == VK_IMAGE_LAYOUT_DEPTH_READ_ONLY_OPTIMAL ||
           layout == VK_IMAGE_LAYOUT_STENCIL_READ_ONLY_OPTIMAL || layout == VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL;
}

void tt_add_operations(tt_attachment *attachment, VkImageAspectFlags aspects, VkAttachmentLoadOp load,
                       VkAttachmentStoreOp store)
{
    attachment->aspects |= aspects;
    attachment->loads |= load == VK_ATTACHMENT_LOAD_OP_LOAD ? aspects : 0;
    attachment->discards |=
        load == VK_ATTACHMENT_LOAD_OP_CLEAR || load == VK_ATTACHMENT_LOAD_OP_DONT_CARE ? aspects : 0;
    attachment->stores |= store == VK_ATTACHMENT_STORE_OP_STORE ? aspects : 0;
}

/* Shading rates and densities are read, whatever the load and store operations say. */
void tt_make_map(tt_attachment *attachment, tt_attachment_kind kind, VkExtent2D texel_size)
{
    attachment->kind = kind;
    attachment->texel_size = (VkExtent2D){TT_MAX(texel_size.width, 1u), TT_MAX(texel_size.height, 1u)};
    attachment->aspects = attachment->loads = VK_IMAGE_ASPECT_COLOR_BIT;
    attachment->discards = attachment->stores = 0;
}

/* How the subpasses use the attachments, with a bit for each. */
typedef struct {
    uint64_t inputs, resolved, written, read_only, general, feedback_loops;
    bool has_self_dependency;
} uses;

static uint64_t bit_of(uint32_t attachment)
{
    return (uint64_t)(attachment < TT_MOST_ATTACHMENTS) << attachment % TT_MOST_ATTACHMENTS;
}

/* For a colour or depth attachment of a subpass. Returns `aspect` unless the reference is unused. */
static VkImageAspectFlags add_output(tt_render_pass *pass, uses *found, uint32_t index, VkImageLayout layout,
                                     VkImageAspectFlags aspect)
{
    if (index < pass->attachment_count && tt_is_read_only(layout))
        pass->attachments[index].read_only = (tt_layouts){layout, layout};
    *(tt_is_read_only(layout) ? &found->read_only : &found->written) |= bit_of(index);
    found->general |= layout == VK_IMAGE_LAYOUT_GENERAL ? bit_of(index) : 0;
    found->feedback_loops |= layout == VK_IMAGE_LAYOUT_ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT ? bit_of(index) : 0;
    return index == VK_ATTACHMENT_UNUSED ? 0 : aspect;
}

/* The two forms have the same names for all that is read here. */
#define READ_EITHER_FORM(pass, info, found) \
    do { \
        for (uint32_t i = 0; i < (pass)->attachment_count; i++) { \
            tt_attachment *to = &(pass)->attachments[i]; \
            __typeof__((info)->pAttachments) from = &(info)->pAttachments[i]; \
            tt_add_operations(to, VK_IMAGE_ASPECT_COLOR_BIT | VK_IMAGE_ASPECT_DEPTH_BIT, from->loadOp, from->storeOp); \
            tt_add_operations(to, VK_IMAGE_ASPECT_STENCIL_BIT, from->stencilLoadOp, from->stencilStoreOp); \
            to->before = (tt_layouts){from->initialLayout, from->initialLayout}; \
            to->after = (tt_layouts){from->finalLayout, from->finalLayout}; \
        } \
        for (uint32_t s = 0; s < (pass)->subpass_count; s++) { \
            __typeof__((info)->pSubpasses) subpass = &(info)->pSubpasses[s]; \
            __typeof__(subpass->pColorAttachments) colors = subpass->pColorAttachments, \
                                                   depth = subpass->pDepthStencilAttachment; \
            for (uint32_t i = 0; i < subpass->inputAttachmentCount; i++) \
                (found)->inputs |= bit_of(subpass->pInputAttachments[i].attachment); \
            for (uint32_t i = 0; subpass->pResolveAttachments && i < subpass->colorAttachmentCount; i++) \
                (found)->resolved |= bit_of(subpass->pResolveAttachments[i].attachment); \
            for (uint32_t i = 0; i < subpass->colorAttachmentCount; i++) \
                (pass)->subpass_aspects[s] |= \
                    add_output(pass, found, colors[i].attachment, colors[i].layout, VK_IMAGE_ASPECT_COLOR_BIT); \
            if (depth) \
                (pass)->subpass_aspects[s] |= \
                    add_output(pass, found, depth->attachment, depth->layout, VK_IMAGE_ASPECT_DEPTH_BIT); \
        } \
        for (uint32_t i = 0; i < (info)->dependencyCount; i++) \
            (found)->has_self_dependency |= \
                (info)->pDependencies[i].srcSubpass == (info)->pDependencies[i].dstSubpass; \
    } while (0)

static void read_second_form(tt_render_pass *pass, const VkRenderPassCreateInfo2 *info, uses *found)
{
    READ_EITHER_FORM(pass, info, found);
    for (uint32_t i = 0; i < pass->attachment_count; i++) {
        const TT_CHAINED(VkAttachmentDescriptionStencilLayout, stencil, &info->pAttachments[i]);
        if (stencil) {
            pass->attachments[i].before.stencil = stencil->stencilInitialLayout;
            pass->attachments[i].after.stencil = stencil->stencilFinalLayout;
            pass->attachments[i].read_only = (tt_layouts){0};
        }
    }
    for (uint32_t s = 0; s < pass->subpass_count; s++) {
        const TT_CHAINED(VkSubpassDescriptionDepthStencilResolve, resolve, &info->pSubpasses[s]);
        const TT_CHAINED(VkFragmentShadingRateAttachmentInfoKHR, rates, &info->pSubpasses[s]);
        if (resolve && resolve->pDepthStencilResolveAttachment)
            found->resolved |= bit_of(resolve->pDepthStencilResolveAttachment->attachment);
        if (rates && rates->pFragmentShadingRateAttachment &&
            rates->pFragmentShadingRateAttachment->attachment < pass->attachment_count)
            tt_make_map(&pass->attachments[rates->pFragmentShadingRateAttachment->attachment], TT_HOLDS_RATES,
                        rates->shadingRateAttachmentTexelSize);
    }
}

static void apply_uses(tt_attachment *attachment, const uses *found, uint64_t bit)
{
    /* Where it is an input attachment too, that is taken to be how shaders read it. */
    uint64_t reread = (found->written & found->read_only) | (found->has_self_dependency ? found->general : 0);
    attachment->feeds_back = (found->feedback_loops | (reread & ~found->inputs)) & bit;
    if (found->written & bit)
        attachment->read_only = (tt_layouts){0};
    /* VkAttachmentDescription: the load and store operations of an attachment that no subpass uses are ignored. */
    if (attachment->kind == TT_HOLDS_PIXELS &&
        !((found->inputs | found->resolved | found->written | found->read_only) & bit))
        attachment->loads = attachment->discards = attachment->stores = 0;
    if (!attachment->before.main && !attachment->before.stencil)
        attachment->loads = 0;
    if (attachment->read_only.main)
        attachment->stores &= ~attachment->loads;
}

static tt_render_pass counts_of(tt_command_id command, const void *arguments)
{
    const VkRenderPassCreateInfo *first = ((const tt_vkCreateRenderPass *)arguments)->pCreateInfo;
    const VkRenderPassCreateInfo2 *second = (const void *)first;
    bool is_first = command == TT_vkCreateRenderPass;
    uint32_t attachments = is_first ? first->attachmentCount : second->attachmentCount;
    return (tt_render_pass){.attachment_count = TT_MIN(attachments, TT_MOST_ATTACHMENTS),
                            .subpass_count = is_first ? first->subpassCount : second->subpassCount};
}

size_t tt_size_of_render_pass(tt_command_id command, const void *arguments)
{
    tt_render_pass counts = counts_of(command, arguments);
    return sizeof counts + counts.attachment_count * sizeof(tt_attachment) +
           counts.subpass_count * sizeof(VkImageAspectFlags);
}

void tt_read_render_pass(tt_command_id command, const void *arguments, tt_render_pass *pass)
{
    const VkRenderPassCreateInfo *first = ((const tt_vkCreateRenderPass *)arguments)->pCreateInfo;
    uses found = {0};
    *pass = counts_of(command, arguments);
    pass->subpass_aspects = (void *)(pass->attachments + pass->attachment_count);
    if (command == TT_vkCreateRenderPass)
        READ_EITHER_FORM(pass, first, &found);
    else
        read_second_form(pass, (const void *)first, &found);
    pass->has_input_attachments = found.inputs != 0;
    for (uint32_t i = 0; i < pass->attachment_count; i++)
        apply_uses(&pass->attachments[i], &found, bit_of(i));
    const TT_CHAINED(VkRenderPassFragmentDensityMapCreateInfoEXT, density, first);
    if (density && density->fragmentDensityMapAttachment.attachment < pass->attachment_count)
        tt_make_map(&pass->attachments[density->fragmentDensityMapAttachment.attachment], TT_HOLDS_DENSITY,
                    (VkExtent2D){1, 1});
}
