/* The turned copy as a draw, and the objects that it takes. */
#include "generated/rotate_shaders.h"
#include "rotate/turned_copy.h"

#define DEPTH_STENCIL (VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT)

/* As in turn.frag. */
typedef struct {
    float matrix[4], offset[2];
    uint32_t source_sample, destination_sample, stencil_bit, swaps_values;
} constants;

typedef struct {
    tt_rotator *rotator;
    VkDevice device;
    VkFormat format;
    VkSampleCountFlagBits samples;
    VkImageAspectFlagBits aspect;
    bool is_dynamic; /* since an object would need the layout of a stencil that the program has not named */
} maker;

/* Sets `*id`, and returns whether the caller has to emit the object. One with no owner lasts as long as the device. */
static bool is_new(const maker *m, tt_handle_type type, uint64_t purpose, uint64_t owner, tt_id *id)
{
    purpose = tt_purpose(type, "turned copy", (uint64_t[]){purpose, TT_BITS(m->device)}, 2);
    if ((*id = tt_added_find(&m->rotator->added, purpose)))
        return false;
    *id = tt_added_new(&m->rotator->added, &m->rotator->stage, purpose, type, TT_ID(m->device),
                       owner ? owner : TT_KEY(VkDevice, m->device));
    return true;
}

VkImageLayout tt_draw_destination_layout(VkImageAspectFlags aspects)
{
    return aspects & DEPTH_STENCIL ? VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL
                                   : VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
}

static VkDescriptorSetLayout set_layout(const maker *m)
{
    tt_id id;
    VkDescriptorSetLayoutBinding binding = {0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1, VK_SHADER_STAGE_FRAGMENT_BIT, NULL};
    VkDescriptorSetLayoutCreateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, NULL, 0, 1, &binding};
    if (is_new(m, TT_VkDescriptorSetLayout, 0, 0, &id))
        TT_EMIT(m->rotator, vkCreateDescriptorSetLayout, m->device, &info, NULL, TT_MADE(VkDescriptorSetLayout, id),
                VK_SUCCESS);
    return TT_HANDLE(VkDescriptorSetLayout, id);
}

static VkPipelineLayout pipeline_layout(const maker *m)
{
    tt_id id;
    VkDescriptorSetLayout set = set_layout(m);
    VkPushConstantRange range = {VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(constants)};
    VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, NULL, 0, 1, &set, 1, &range};
    if (is_new(m, TT_VkPipelineLayout, 0, 0, &id))
        TT_EMIT(m->rotator, vkCreatePipelineLayout, m->device, &info, NULL, TT_MADE(VkPipelineLayout, id), VK_SUCCESS);
    return TT_HANDLE(VkPipelineLayout, id);
}

static VkRenderPass render_pass(const maker *m)
{
    tt_id id;
    bool is_stencil = m->aspect == VK_IMAGE_ASPECT_STENCIL_BIT, is_color = m->aspect == VK_IMAGE_ASPECT_COLOR_BIT;
    VkAttachmentReference reference = {0, tt_draw_destination_layout(m->aspect)};
    VkAttachmentDescription attachment = {0,
                                          m->format,
                                          m->samples,
                                          is_stencil ? VK_ATTACHMENT_LOAD_OP_LOAD : VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                          VK_ATTACHMENT_STORE_OP_STORE,
                                          is_stencil ? VK_ATTACHMENT_LOAD_OP_CLEAR : VK_ATTACHMENT_LOAD_OP_LOAD,
                                          VK_ATTACHMENT_STORE_OP_STORE,
                                          reference.layout,
                                          reference.layout};
    VkSubpassDescription subpass = {.colorAttachmentCount = is_color,
                                    .pColorAttachments = &reference,
                                    .pDepthStencilAttachment = is_color ? NULL : &reference};
    VkRenderPassCreateInfo info = {
        VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, NULL, 0, 1, &attachment, 1, &subpass, 0, NULL};
    if (is_new(m, TT_VkRenderPass, TT_PURPOSE(VkRenderPass, "", m->format, m->samples, m->aspect), 0, &id))
        TT_EMIT(m->rotator, vkCreateRenderPass, m->device, &info, NULL, TT_MADE(VkRenderPass, id), VK_SUCCESS);
    return TT_HANDLE(VkRenderPass, id);
}

typedef struct {
    const uint32_t *words;
    size_t size;
} shader_code;

#define CODE(name) ((shader_code){name, sizeof(name)})

static shader_code fragment_code(const maker *m)
{
    const shader_code codes[][2] = {
        {CODE(turn_FLOAT), CODE(turn_FLOAT_MULTISAMPLED)},     {CODE(turn_UINT), CODE(turn_UINT_MULTISAMPLED)},
        {CODE(turn_SINT), CODE(turn_SINT_MULTISAMPLED)},       {CODE(turn_DEPTH), CODE(turn_DEPTH_MULTISAMPLED)},
        {CODE(turn_STENCIL), CODE(turn_STENCIL_MULTISAMPLED)},
    };
    const tt_texel_format *format = tt_texel_format_of(m->format);
    const char *numeric = format ? format->components[0].numeric : "";
    size_t kind = m->aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 4
                  : m->aspect == VK_IMAGE_ASPECT_DEPTH_BIT ? 3
                  : !strcmp(numeric, "SINT")               ? 2
                                                           : !strcmp(numeric, "UINT");
    return codes[kind][m->samples > 1];
}

static VkPipelineShaderStageCreateInfo shader_stage(const maker *m, VkShaderStageFlagBits stage, shader_code code)
{
    tt_id id;
    VkShaderModuleCreateInfo info = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, NULL, 0, code.size, code.words};
    if (is_new(m, TT_VkShaderModule, (uintptr_t)code.words, 0, &id))
        TT_EMIT(m->rotator, vkCreateShaderModule, m->device, &info, NULL, TT_MADE(VkShaderModule, id), VK_SUCCESS);
    return (VkPipelineShaderStageCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = stage,
                                             .module = TT_HANDLE(VkShaderModule, id), .pName = "main"};
}

static VkPipeline pipeline(const maker *m)
{
    static const VkDynamicState dynamic[] = {VK_DYNAMIC_STATE_VIEWPORT, VK_DYNAMIC_STATE_SCISSOR,
                                             VK_DYNAMIC_STATE_STENCIL_WRITE_MASK};
    const VkStencilOpState set_bits = {
        .passOp = VK_STENCIL_OP_REPLACE, .compareOp = VK_COMPARE_OP_ALWAYS, .reference = 0xFF};
    bool is_depth = m->aspect == VK_IMAGE_ASPECT_DEPTH_BIT, is_stencil = m->aspect == VK_IMAGE_ASPECT_STENCIL_BIT;
    VkPipelineShaderStageCreateInfo stages[] = {shader_stage(m, VK_SHADER_STAGE_VERTEX_BIT, CODE(turn_vertex)),
                                                shader_stage(m, VK_SHADER_STAGE_FRAGMENT_BIT, fragment_code(m))};
    VkPipelineRenderingCreateInfo depth_alone = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO,
                                                 .depthAttachmentFormat = m->format};
    VkGraphicsPipelineCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
        .pNext = m->is_dynamic ? &depth_alone : NULL,
        .stageCount = TT_COUNT(stages),
        .pStages = stages,
        .pVertexInputState = &(VkPipelineVertexInputStateCreateInfo){0},
        .pInputAssemblyState =
            &(VkPipelineInputAssemblyStateCreateInfo){.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST},
        .pViewportState = &(VkPipelineViewportStateCreateInfo){.viewportCount = 1, .scissorCount = 1},
        .pRasterizationState = &(VkPipelineRasterizationStateCreateInfo){.lineWidth = 1},
        .pMultisampleState = &(VkPipelineMultisampleStateCreateInfo){.rasterizationSamples = m->samples},
        .pDepthStencilState = &(VkPipelineDepthStencilStateCreateInfo){.depthTestEnable = is_depth,
                                                                       .depthWriteEnable = is_depth,
                                                                       .depthCompareOp = VK_COMPARE_OP_ALWAYS,
                                                                       .stencilTestEnable = is_stencil,
                                                                       .front = set_bits,
                                                                       .back = set_bits},
        .pColorBlendState =
            &(VkPipelineColorBlendStateCreateInfo){.attachmentCount = !is_depth && !is_stencil,
                                                   .pAttachments =
                                                       &(VkPipelineColorBlendAttachmentState){.colorWriteMask = 0xF}},
        .pDynamicState =
            &(VkPipelineDynamicStateCreateInfo){.dynamicStateCount = is_stencil ? 3 : 2, .pDynamicStates = dynamic},
        .layout = pipeline_layout(m),
        .renderPass = m->is_dynamic ? VK_NULL_HANDLE : render_pass(m)};
    tt_id id;
    if (is_new(m, TT_VkPipeline, TT_PURPOSE(VkPipeline, "", m->format, m->samples, m->aspect, m->is_dynamic), 0, &id))
        TT_EMIT(m->rotator, vkCreateGraphicsPipelines, m->device, VK_NULL_HANDLE, 1, &info, NULL,
                TT_MADE(VkPipeline, id), VK_SUCCESS);
    tt_note_original(m->rotator, tt_object_key(TT_VkPipeline, id), TT_NO_ORIGINAL);
    return TT_HANDLE(VkPipeline, id);
}

static VkImageView view_of(const maker *m, const tt_side *side, uint32_t layer, VkImageAspectFlags aspects,
                           VkImageUsageFlags usage)
{
    tt_id id;
    /* Such an image may have usages that this format cannot. */
    VkImageViewUsageCreateInfo narrowed = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, NULL, usage};
    VkImageViewCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO,
                                  .pNext =
                                      side->image.info.flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT ? &narrowed : NULL,
                                  .image = TT_HANDLE(VkImage, side->image.id),
                                  .viewType = VK_IMAGE_VIEW_TYPE_2D,
                                  .format = side->format,
                                  .subresourceRange = {aspects, side->level, 1, side->first_layer + layer, 1}};
    uint64_t purpose = TT_PURPOSE(VkImageView, "", side->image.id, side->format, side->level, side->first_layer + layer,
                                  aspects, usage);
    if (is_new(m, TT_VkImageView, purpose, side->owner, &id))
        TT_EMIT(m->rotator, vkCreateImageView, m->device, &info, NULL, TT_MADE(VkImageView, id), VK_SUCCESS);
    return TT_HANDLE(VkImageView, id);
}

static VkDescriptorSet source_set(const maker *m, VkImageView view)
{
    tt_id pool, set;
    VkDescriptorSetLayout layout = set_layout(m);
    VkDescriptorPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 1,
                                            .poolSizeCount = 1,
                                            .pPoolSizes = &(VkDescriptorPoolSize){VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1}};
    if (is_new(m, TT_VkDescriptorPool, TT_BITS(view), TT_KEY(VkImageView, view), &pool))
        TT_EMIT(m->rotator, vkCreateDescriptorPool, m->device, &pool_info, NULL, TT_MADE(VkDescriptorPool, pool),
                VK_SUCCESS);
    if (is_new(m, TT_VkDescriptorSet, pool, tt_object_key(TT_VkDescriptorPool, pool), &set)) {
        VkDescriptorSetAllocateInfo info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, NULL,
                                            TT_HANDLE(VkDescriptorPool, pool), 1, &layout};
        VkWriteDescriptorSet write = {.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                      .dstSet = TT_HANDLE(VkDescriptorSet, set),
                                      .descriptorCount = 1,
                                      .descriptorType = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE,
                                      .pImageInfo =
                                          &(VkDescriptorImageInfo){VK_NULL_HANDLE, view, TT_DRAW_SOURCE_LAYOUT}};
        TT_EMIT(m->rotator, vkAllocateDescriptorSets, m->device, &info, TT_MADE(VkDescriptorSet, set), VK_SUCCESS);
        TT_EMIT(m->rotator, vkUpdateDescriptorSets, m->device, 1, &write, 0, NULL);
    }
    return TT_HANDLE(VkDescriptorSet, set);
}

static VkFramebuffer framebuffer(const maker *m, VkImageView view, VkExtent2D extent)
{
    tt_id id;
    VkFramebufferCreateInfo info = {
        VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, NULL, 0, render_pass(m), 1, &view, extent.width, extent.height, 1};
    if (is_new(m, TT_VkFramebuffer,
               TT_PURPOSE(VkFramebuffer, "", TT_BITS(view), m->aspect, extent.width, extent.height),
               TT_KEY(VkImageView, view), &id))
        TT_EMIT(m->rotator, vkCreateFramebuffer, m->device, &info, NULL, TT_MADE(VkFramebuffer, id), VK_SUCCESS);
    return TT_HANDLE(VkFramebuffer, id);
}

/* Each of the four standard samples lands on another when the pixel turns. No other pattern is so kind. */
static uint32_t turned_sample(const maker *m, tt_transform turn, uint32_t sample)
{
    static const VkOffset2D eighths[] = {{3, 1}, {7, 3}, {1, 5}, {5, 7}};
    if (m->samples != VK_SAMPLE_COUNT_4_BIT || !tt_is_on(m->rotator, TT_PART_SAMPLE_ORDER))
        return sample;
    VkOffset2D landing = tt_transform_point(turn, eighths[sample], (VkExtent2D){8, 8});
    uint32_t nearest = 0;
    while ((eighths[nearest].x > 4) != (landing.x > 4) || (eighths[nearest].y > 4) != (landing.y > 4))
        nearest++;
    return nearest;
}

static void draw_samples(tt_body *body, const maker *m, const tt_turned_copy *copy)
{
    bool is_stencil = m->aspect == VK_IMAGE_ASPECT_STENCIL_BIT;
    tt_affine back = tt_transform_affine(tt_invert(copy->turn), tt_transform_extent(copy->turn, copy->pivot));
    constants values = {
        {(float)back.xx, (float)back.xy, (float)back.yx, (float)back.yy}, {(float)back.x0, (float)back.y0}, 0, 0, 0,
        copy->kind != TT_HOLDS_PIXELS && tt_swaps_axes(copy->turn)};
    for (values.source_sample = 0; values.source_sample < TT_MIN((uint32_t)m->samples, 32u); values.source_sample++) {
        values.destination_sample = turned_sample(m, copy->turn, values.source_sample);
        for (values.stencil_bit = is_stencil ? 0x80 : 1; values.stencil_bit; values.stencil_bit >>= 1) {
            if (is_stencil)
                TT_PUT(body, vkCmdSetStencilWriteMask, VK_STENCIL_FACE_FRONT_AND_BACK, values.stencil_bit);
            TT_PUT(body, vkCmdPushConstants, pipeline_layout(m), VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof values,
                   &values);
            TT_PUT(body, vkCmdDraw, 3, 1, 0, 0);
            body->extra_passes++;
        }
    }
}

static void begin_pass(tt_body *body, const maker *m, VkImageView destination, VkRect2D area, VkExtent2D reach)
{
    VkRenderingAttachmentInfo depth = {VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, .imageView = destination,
                                       .imageLayout = tt_draw_destination_layout(m->aspect),
                                       .loadOp = VK_ATTACHMENT_LOAD_OP_DONT_CARE,
                                       .storeOp = VK_ATTACHMENT_STORE_OP_STORE};
    if (m->is_dynamic)
        TT_PUT(body, vkCmdBeginRendering,
               &(VkRenderingInfo){VK_STRUCTURE_TYPE_RENDERING_INFO, .renderArea = area, .layerCount = 1,
                                  .pDepthAttachment = &depth});
    else
        TT_PUT(body, vkCmdBeginRenderPass,
               &(VkRenderPassBeginInfo){VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO, NULL, render_pass(m),
                                        framebuffer(m, destination, reach), area, 1, &(VkClearValue){{{0}}}},
               VK_SUBPASS_CONTENTS_INLINE);
}

void tt_turn_by_draw(tt_body *body, const tt_turned_copy *copy, uint32_t layer, VkImageAspectFlagBits aspect)
{
    const maker m = {body->rotator,
                     TT_HANDLE(VkDevice, body->queue_info.device),
                     copy->to.format,
                     copy->to.image.info.samples,
                     aspect,
                     aspect == VK_IMAGE_ASPECT_DEPTH_BIT && tt_format_aspects(copy->to.format) == DEPTH_STENCIL &&
                         tt_hides_stencil(copy->to.before)};
    VkImageUsageFlags attachment =
        aspect & DEPTH_STENCIL ? VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT : VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    VkDescriptorSet set = source_set(&m, view_of(&m, &copy->from, layer, aspect, VK_IMAGE_USAGE_SAMPLED_BIT));
    VkRect2D area = tt_transform_rect(copy->turn, copy->rect, copy->pivot);
    VkExtent2D reach = {(uint32_t)area.offset.x + area.extent.width, (uint32_t)area.offset.y + area.extent.height};
    begin_pass(body, &m, view_of(&m, &copy->to, layer, tt_format_aspects(m.format), attachment), area, reach);
    TT_PUT(body, vkCmdBindPipeline, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline(&m));
    TT_PUT(body, vkCmdBindDescriptorSets, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline_layout(&m), 0, 1, &set, 0, NULL);
    TT_PUT(body, vkCmdSetViewport, 0, 1, &(VkViewport){0, 0, (float)reach.width, (float)reach.height, 0, 1});
    TT_PUT(body, vkCmdSetScissor, 0, 1, &area);
    draw_samples(body, &m, copy);
    if (m.is_dynamic)
        TT_ENCODE(&body->out, vkCmdEndRendering, VK_NULL_HANDLE);
    else
        TT_ENCODE(&body->out, vkCmdEndRenderPass, VK_NULL_HANDLE);
}
