/* Finds the calls that use a feature which this GPU lacks. Features that only shaders use are in shaders.c.
 * The use of a few, such as robustBufferAccess, shows in no call; these are dropped with a note. */
#include <stdio.h>

#include "replay/fit/fitter.h"
#include "replay/fit/support.h"

/* The feature is used if `member` exceeds `above`, in any struct or command whose name contains `within`. */
static const struct {
    const char *feature, *member, *within;
    float above;
} member_rules[] = {
    {"samplerAnisotropy", "anisotropyEnable", "VkSampler", 0},
    {"depthClamp", "depthClampEnable", "", 0},
    {"depthBiasClamp", "depthBiasClamp", "DepthBias", 0},
    {"depthBiasClamp", "depthBiasClamp", "RasterizationState", 0},
    {"depthBounds", "depthBoundsTestEnable", "", 0},
    {"sampleRateShading", "sampleShadingEnable", "", 0},
    {"alphaToOne", "alphaToOneEnable", "", 0},
    {"logicOp", "logicOpEnable", "", 0},
    {"fillModeNonSolid", "polygonMode", "", 0},
    {"wideLines", "lineWidth", "", 1},
    {"multiViewport", "viewportCount", "", 1},
    {"multiDrawIndirect", "drawCount", "Indirect", 1},
    {"inheritedQueries", "occlusionQueryEnable", "", 0},
    {"multiview", "viewMask", "", 0},
    {"multiview", "pViewMasks", "", 0},
    {"stippledBresenhamLines", "stippledLineEnable", "", 0},
    {"provokingVertexLast", "provokingVertexMode", "", 0},
    {"depthClipControl", "negativeOneToOne", "", 0},
    {"vertexAttributeInstanceRateDivisor", "divisor", "", 1},
    {"geometryStreams", "rasterizationStream", "", 0},
};

/* The feature is used wherever this enum value or flag bit is. */
static const struct {
    const char *feature;
    tt_enum_id type;
    uint32_t value;
} value_rules[] = {
    {"dualSrcBlend", TT_VkBlendFactor, VK_BLEND_FACTOR_SRC1_COLOR},
    {"dualSrcBlend", TT_VkBlendFactor, VK_BLEND_FACTOR_ONE_MINUS_SRC1_COLOR},
    {"dualSrcBlend", TT_VkBlendFactor, VK_BLEND_FACTOR_SRC1_ALPHA},
    {"dualSrcBlend", TT_VkBlendFactor, VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA},
    {"imageCubeArray", TT_VkImageViewType, VK_IMAGE_VIEW_TYPE_CUBE_ARRAY},
    {"samplerMirrorClampToEdge", TT_VkSamplerAddressMode, VK_SAMPLER_ADDRESS_MODE_MIRROR_CLAMP_TO_EDGE},
    {"samplerFilterMinmax", TT_VkSamplerReductionMode, VK_SAMPLER_REDUCTION_MODE_MIN},
    {"samplerFilterMinmax", TT_VkSamplerReductionMode, VK_SAMPLER_REDUCTION_MODE_MAX},
    {"customBorderColors", TT_VkBorderColor, VK_BORDER_COLOR_FLOAT_CUSTOM_EXT},
    {"customBorderColors", TT_VkBorderColor, VK_BORDER_COLOR_INT_CUSTOM_EXT},
    {"indexTypeUint8", TT_VkIndexType, VK_INDEX_TYPE_UINT8_EXT},
    {"timelineSemaphore", TT_VkSemaphoreType, VK_SEMAPHORE_TYPE_TIMELINE},
    {"inlineUniformBlock", TT_VkDescriptorType, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK},
    {"rectangularLines", TT_VkLineRasterizationModeEXT, VK_LINE_RASTERIZATION_MODE_RECTANGULAR_EXT},
    {"bresenhamLines", TT_VkLineRasterizationModeEXT, VK_LINE_RASTERIZATION_MODE_BRESENHAM_EXT},
    {"smoothLines", TT_VkLineRasterizationModeEXT, VK_LINE_RASTERIZATION_MODE_RECTANGULAR_SMOOTH_EXT},
    {"sparseBinding", TT_VkBufferCreateFlags, VK_BUFFER_CREATE_SPARSE_BINDING_BIT},
    {"sparseBinding", TT_VkImageCreateFlags, VK_IMAGE_CREATE_SPARSE_BINDING_BIT},
    {"protectedMemory", TT_VkCommandPoolCreateFlags, VK_COMMAND_POOL_CREATE_PROTECTED_BIT},
    {"imagelessFramebuffer", TT_VkFramebufferCreateFlags, VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT},
    {"graphicsPipelineLibrary", TT_VkPipelineCreateFlags, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR},
    {"descriptorBindingPartiallyBound", TT_VkDescriptorBindingFlags, VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT},
    {"descriptorBindingVariableDescriptorCount", TT_VkDescriptorBindingFlags,
     VK_DESCRIPTOR_BINDING_VARIABLE_DESCRIPTOR_COUNT_BIT},
    {"descriptorBindingUpdateUnusedWhilePending", TT_VkDescriptorBindingFlags,
     VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT},
};

static const struct {
    const char *feature;
    tt_command_id command;
} command_rules[] = {
    {"drawIndirectCount", TT_vkCmdDrawIndirectCount},
    {"drawIndirectCount", TT_vkCmdDrawIndexedIndirectCount},
    {"accelerationStructure", TT_vkCreateAccelerationStructureKHR},
    {"rayTracingPipeline", TT_vkCreateRayTracingPipelinesKHR},
    {"rayTracingPipelineTraceRaysIndirect", TT_vkCmdTraceRaysIndirectKHR},
    {"hostQueryReset", TT_vkResetQueryPool},
    {"samplerYcbcrConversion", TT_vkCreateSamplerYcbcrConversion},
    {"dynamicRendering", TT_vkCmdBeginRendering},
    {"synchronization2", TT_vkCmdPipelineBarrier2},
    {"synchronization2", TT_vkQueueSubmit2},
    {"extendedDynamicState2LogicOp", TT_vkCmdSetLogicOpEXT},
    {"extendedDynamicState2PatchControlPoints", TT_vkCmdSetPatchControlPointsEXT},
    {"transformFeedback", TT_vkCmdBeginTransformFeedbackEXT},
    {"conditionalRendering", TT_vkCmdBeginConditionalRenderingEXT},
    {"pipelineFragmentShadingRate", TT_vkCmdSetFragmentShadingRateKHR},
};

/* fitter->device->feature_rules holds the rules of the dropped features, under three kinds of key:
 *   the address of a command's `arguments`  gives the feature's name
 *   the address of a tt_member              gives its index in member_rules, plus 1
 *   a value_key                             gives the feature's name */

static uint64_t value_key(tt_enum_id type, uint64_t value)
{
    return (uint64_t)1 << 63 | (uint64_t)type << 32 | (uint32_t)value;
}

bool tt_is_dropped(const tt_fitter *fitter, const char *feature)
{
    TT_FOR_EACH (name, &fitter->device->dropped_features)
        if (!strcmp(*name, feature))
            return true;
    return false;
}

static void add_rule(tt_fitter *fitter, uint64_t key, uint64_t value)
{
    tt_map_put(fitter->stage.error, &fitter->device->feature_rules, key, value);
}

static void add_member_rule(tt_fitter *fitter, size_t rule)
{
    for (size_t i = 0; i < (size_t)TT_STRUCT_COUNT + TT_COMMAND_COUNT; i++) {
        const tt_struct *layout = i < TT_STRUCT_COUNT ? &tt_structs[i] : &tt_commands[i - TT_STRUCT_COUNT].arguments;
        for (unsigned m = 0; m < layout->member_count && strstr(layout->name, member_rules[rule].within); m++)
            if (!strcmp(layout->members[m].name, member_rules[rule].member))
                add_rule(fitter, (uintptr_t)&layout->members[m], rule + 1);
    }
}

void tt_prepare_feature_rules(tt_fitter *fitter)
{
    for (size_t i = 0; i < TT_COUNT(member_rules); i++)
        if (tt_is_dropped(fitter, member_rules[i].feature))
            add_member_rule(fitter, i);
    for (size_t i = 0; i < TT_COUNT(value_rules); i++)
        if (tt_is_dropped(fitter, value_rules[i].feature))
            add_rule(fitter, value_key(value_rules[i].type, value_rules[i].value), (uintptr_t)value_rules[i].feature);
    for (size_t i = 0; i < TT_COUNT(command_rules); i++)
        if (tt_is_dropped(fitter, command_rules[i].feature))
            add_rule(fitter, (uintptr_t)&tt_commands[command_rules[i].command].arguments,
                     (uintptr_t)command_rules[i].feature);
    /* VK_EXT_extended_dynamic_state3 has a feature for each of its commands, named after it. */
    static const char prefix[] = "extendedDynamicState3";
    TT_FOR_EACH (feature, &fitter->device->dropped_features) {
        char name[128];
        int length = strncmp(*feature, prefix, strlen(prefix))
                         ? 0
                         : snprintf(name, sizeof name, "vkCmdSet%.100sEXT", *feature + strlen(prefix));
        tt_command_id command = length > 0 ? tt_command_named(name, (size_t)length) : TT_UNKNOWN_COMMAND;
        if (command != TT_UNKNOWN_COMMAND)
            add_rule(fitter, (uintptr_t)&tt_commands[command].arguments, (uintptr_t)*feature);
    }
}

bool tt_has_feature_rule(const tt_fitter *fitter, const tt_struct *layout)
{
    const tt_map *rules = &fitter->device->feature_rules;
    bool has = tt_map_get(rules, (uintptr_t)layout);
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        has |= tt_map_get(rules, (uintptr_t)member) != 0;
        bool is_enum = member->kind == TT_KIND_ENUM || member->kind == TT_KIND_FLAGS;
        for (size_t i = 0; is_enum && i < tt_enums[member->type].count; i++)
            has |= tt_map_get(rules, value_key(member->type, tt_enums[member->type].values[i].value)) != 0;
    }
    return has;
}

static void refuse(tt_fitter *fitter, const char *feature)
{
    if (feature)
        tt_refuse_missing(fitter, "the feature %s", feature);
}

static void refuse_if_dropped(tt_fitter *fitter, const char *feature)
{
    refuse(fitter, tt_is_dropped(fitter, feature) ? feature : NULL);
}

static bool has_null_descriptor(const VkWriteDescriptorSet *write)
{
    bool has_elements = write->pBufferInfo || write->pTexelBufferView || write->pImageInfo;
    for (uint32_t i = 0; has_elements && i < write->descriptorCount; i++)
        if ((write->pBufferInfo && !write->pBufferInfo[i].buffer) ||
            (write->pTexelBufferView && !write->pTexelBufferView[i]) ||
            (write->pImageInfo && write->descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER &&
             !write->pImageInfo[i].imageView))
            return true;
    return false;
}

static bool blends_independently(const VkPipelineColorBlendStateCreateInfo *state)
{
    for (uint32_t i = 1; state->pAttachments && i < state->attachmentCount; i++)
        if (memcmp(&state->pAttachments[i], state->pAttachments, sizeof *state->pAttachments) != 0)
            return true;
    return false;
}

static void check_updates_after_bind(tt_fitter *fitter, const VkDescriptorSetLayoutCreateInfo *info)
{
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const char *feature = tt_update_after_bind_feature(info->pBindings[i].descriptorType);
        if (feature && tt_is_updated_after_bind(info, i))
            refuse_if_dropped(fitter, feature);
    }
}

void tt_check_struct_features(tt_fitter *fitter, const tt_struct *layout, const void *data)
{
    if (layout == &tt_structs[TT_VkDescriptorSetLayoutCreateInfo])
        check_updates_after_bind(fitter, data);
    refuse(fitter, tt_map_find(&fitter->device->feature_rules, (uintptr_t)layout));
    if (layout == &tt_structs[TT_VkWriteDescriptorSet] && has_null_descriptor(data))
        refuse_if_dropped(fitter, "nullDescriptor");
    if (layout == &tt_structs[TT_VkPipelineColorBlendStateCreateInfo] && blends_independently(data))
        refuse_if_dropped(fitter, "independentBlend");
}

void tt_check_value_features(tt_fitter *fitter, const tt_member *member, const void *at)
{
    if (!fitter->device->feature_rules.count || member->kind > TT_KIND_FLAGS)
        return;
    uint64_t rule = tt_map_get(&fitter->device->feature_rules, (uintptr_t)member), value = tt_load(at, member->size);
    if (rule && (member->kind == TT_KIND_FLOAT ? __builtin_fabsf(*(const float *)at) : (float)value) >
                    member_rules[rule - 1].above)
        refuse(fitter, member_rules[rule - 1].feature);
    if (member->kind == TT_KIND_ENUM)
        refuse(fitter, tt_map_find(&fitter->device->feature_rules, value_key(member->type, value)));
    for (; member->kind == TT_KIND_FLAGS && value; value &= value - 1)
        refuse(fitter, tt_map_find(&fitter->device->feature_rules, value_key(member->type, value & -value)));
}
