#include "capture/ignored_pointers.h"

#include "capture/hooks.h"
#include "capture/targets.h"
#include "format/codec/chain.h"
#include "format/model/passes.h"
#include "format/model/pipeline.h"

typedef struct {
    tt_object_header state;
    tt_render_pass pass;
} render_pass_state;

void tt_create_render_pass(const tt_call *call)
{
    size_t size = offsetof(render_pass_state, pass) + tt_size_of_render_pass(call->command, call->arguments);
    render_pass_state *state = tt_forward(call)
                                   ? tt_add_state(call->layer, TT_VkRenderPass,
                                                  tt_id_of(call->layer, TT_VkRenderPass, tt_subject_at(call, 0)), size)
                                   : NULL;
    if (state)
        tt_read_render_pass(call->command, call->arguments, &state->pass);
}

static bool has_subset(const VkGraphicsPipelineCreateInfo *info, unsigned subsets)
{
    return tt_pipeline_subsets(info) & subsets;
}

/* Fragment state counts unless the same struct switches rasterisation off for good. */
static bool has_fragment_subset(const VkGraphicsPipelineCreateInfo *info, unsigned subsets)
{
    bool discards = has_subset(info, TT_PRE_RASTERIZATION) && info->pRasterizationState &&
                    info->pRasterizationState->rasterizerDiscardEnable &&
                    !tt_pipeline_is_dynamic(info, VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE);
    return has_subset(info, subsets) && !discards;
}

/* As in tt_render_pass's subpass_aspects. */
static VkImageAspectFlags attachment_aspects(tt_layer_data *layer, const VkGraphicsPipelineCreateInfo *info)
{
    if (info->renderPass) {
        const render_pass_state *state = TT_STATE(layer, VkRenderPass, info->renderPass);
        return state && info->subpass < state->pass.subpass_count ? state->pass.subpass_aspects[info->subpass] : 0;
    }
    /* A fragment shader library cannot know the formats, so it always has depth state. */
    if (!has_subset(info, TT_FRAGMENT_OUTPUT))
        return VK_IMAGE_ASPECT_DEPTH_BIT;
    const TT_CHAINED(VkPipelineRenderingCreateInfo, rendering, info);
    if (!rendering)
        return 0;
    return (rendering->colorAttachmentCount ? VK_IMAGE_ASPECT_COLOR_BIT : 0u) |
           (rendering->depthAttachmentFormat || rendering->stencilAttachmentFormat ? VK_IMAGE_ASPECT_DEPTH_BIT : 0u);
}

static bool is_static(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state)
{
    return !tt_pipeline_is_dynamic(info, state);
}

static bool has_vertex_input(const VkGraphicsPipelineCreateInfo *info)
{
    return has_subset(info, TT_VERTEX_INPUT) && !(tt_pipeline_stages(info) & VK_SHADER_STAGE_MESH_BIT_EXT);
}

static bool has_static_sample_locations(const VkGraphicsPipelineCreateInfo *info)
{
    const TT_CHAINED(VkPipelineSampleLocationsStateCreateInfoEXT, state, info->pMultisampleState);
    return is_static(info, VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_EXT) &&
           (state->sampleLocationsEnable || !is_static(info, VK_DYNAMIC_STATE_SAMPLE_LOCATIONS_ENABLE_EXT));
}

static bool pipeline_rule_holds(tt_layer_data *layer, const VkGraphicsPipelineCreateInfo *info, tt_rule rule)
{
    switch (rule) {
    case TT_RULE_STAGES:
        return has_subset(info, TT_PRE_RASTERIZATION | TT_FRAGMENT_SHADER);
    case TT_RULE_VERTEX_INPUT:
        return has_vertex_input(info) && is_static(info, VK_DYNAMIC_STATE_VERTEX_INPUT_EXT);
    case TT_RULE_INPUT_ASSEMBLY:
        return has_vertex_input(info);
    case TT_RULE_TESSELLATION:
        return tt_pipeline_stages(info) & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
    case TT_RULE_RASTERIZATION:
        return has_subset(info, TT_PRE_RASTERIZATION);
    case TT_RULE_VIEWPORT_STATE:
        return has_fragment_subset(info, TT_PRE_RASTERIZATION);
    case TT_RULE_MULTISAMPLE:
        return has_fragment_subset(info, TT_FRAGMENT_SHADER | TT_FRAGMENT_OUTPUT);
    case TT_RULE_DEPTH_STENCIL:
        return has_fragment_subset(info, TT_FRAGMENT_SHADER) &&
               attachment_aspects(layer, info) & VK_IMAGE_ASPECT_DEPTH_BIT;
    case TT_RULE_COLOR_BLEND:
        return has_fragment_subset(info, TT_FRAGMENT_OUTPUT) &&
               attachment_aspects(layer, info) & VK_IMAGE_ASPECT_COLOR_BIT;
    case TT_RULE_RENDERING_FORMATS:
        return has_fragment_subset(info, TT_FRAGMENT_OUTPUT) && !info->renderPass;
    case TT_RULE_STATIC_VIEWPORTS:
        return is_static(info, VK_DYNAMIC_STATE_VIEWPORT) && is_static(info, VK_DYNAMIC_STATE_VIEWPORT_WITH_COUNT);
    case TT_RULE_STATIC_SCISSORS:
        return is_static(info, VK_DYNAMIC_STATE_SCISSOR) && is_static(info, VK_DYNAMIC_STATE_SCISSOR_WITH_COUNT);
    case TT_RULE_STATIC_SAMPLE_MASK:
        return is_static(info, VK_DYNAMIC_STATE_SAMPLE_MASK_EXT);
    case TT_RULE_STATIC_BLENDING:
        return is_static(info, VK_DYNAMIC_STATE_COLOR_BLEND_ENABLE_EXT) ||
               is_static(info, VK_DYNAMIC_STATE_COLOR_BLEND_EQUATION_EXT) ||
               is_static(info, VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT);
    case TT_RULE_STATIC_COLOR_WRITES:
        return is_static(info, VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT);
    case TT_RULE_STATIC_DISCARD_RECTANGLES:
        return has_subset(info, TT_PRE_RASTERIZATION) && is_static(info, VK_DYNAMIC_STATE_DISCARD_RECTANGLE_EXT);
    case TT_RULE_STATIC_EXCLUSIVE_SCISSORS:
        return is_static(info, VK_DYNAMIC_STATE_EXCLUSIVE_SCISSOR_NV);
    case TT_RULE_STATIC_W_SCALING:
        return is_static(info, VK_DYNAMIC_STATE_VIEWPORT_W_SCALING_NV);
    case TT_RULE_STATIC_PALETTES:
        return is_static(info, VK_DYNAMIC_STATE_VIEWPORT_SHADING_RATE_PALETTE_NV);
    case TT_RULE_STATIC_SAMPLE_LOCATIONS:
        return has_static_sample_locations(info);
    default:
        return true;
    }
}

#define FIELD(type, name) (((const type *)owner)->name)

static bool rule_holds(const tt_encoder *encoder, tt_rule rule, const void *owner)
{
    const VkCommandBufferBeginInfo *begin = encoder->begin;
    switch (rule) {
    case TT_RULE_NEVER:
        return false;
    case TT_RULE_SHARED_BUFFER:
        return FIELD(VkBufferCreateInfo, sharingMode) == VK_SHARING_MODE_CONCURRENT;
    case TT_RULE_SHARED_IMAGE:
        return FIELD(VkImageCreateInfo, sharingMode) == VK_SHARING_MODE_CONCURRENT;
    case TT_RULE_SHARED_SWAPCHAIN:
        return FIELD(VkSwapchainCreateInfoKHR, imageSharingMode) == VK_SHARING_MODE_CONCURRENT;
    case TT_RULE_SHARED_MODIFIER:
        return FIELD(VkPhysicalDeviceImageDrmFormatModifierInfoEXT, sharingMode) == VK_SHARING_MODE_CONCURRENT;
    case TT_RULE_IMAGE_DESCRIPTOR:
        return tt_descriptor_class_of(FIELD(VkWriteDescriptorSet, descriptorType)) == TT_DESCRIBES_IMAGE;
    case TT_RULE_BUFFER_DESCRIPTOR:
        return tt_descriptor_class_of(FIELD(VkWriteDescriptorSet, descriptorType)) == TT_DESCRIBES_BUFFER;
    case TT_RULE_TEXEL_DESCRIPTOR:
        return tt_descriptor_class_of(FIELD(VkWriteDescriptorSet, descriptorType)) == TT_DESCRIBES_TEXELS;
    case TT_RULE_IMMUTABLE_SAMPLERS:
        return FIELD(VkDescriptorSetLayoutBinding, descriptorType) == VK_DESCRIPTOR_TYPE_SAMPLER ||
               FIELD(VkDescriptorSetLayoutBinding, descriptorType) == VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER;
    case TT_RULE_FRAMEBUFFER_VIEWS:
        return !(FIELD(VkFramebufferCreateInfo, flags) & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT);
    case TT_RULE_INHERITED_FORMATS:
        return begin && begin->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT &&
               !begin->pInheritanceInfo->renderPass;
    case TT_RULE_INHERITED_VIEWPORT:
        return FIELD(VkCommandBufferInheritanceViewportScissorInfoNV, viewportScissor2D);
    case TT_RULE_MODULATION_TABLE:
        return FIELD(VkPipelineCoverageModulationStateCreateInfoNV, coverageModulationTableEnable);
    case TT_RULE_EXPLICIT_COMPRESSION:
        return FIELD(VkImageCompressionControlEXT, flags) & VK_IMAGE_COMPRESSION_FIXED_RATE_EXPLICIT_EXT;
    default:
        return !encoder->pipeline || pipeline_rule_holds(encoder->context, encoder->pipeline, rule);
    }
}

void tt_prepare_encoder(tt_encoder *encoder, tt_layer_data *layer)
{
    encoder->id_of = tt_id_of;
    encoder->rule_holds = rule_holds;
    encoder->keeps_struct = tt_reader_knows_struct;
    encoder->context = layer;
}
