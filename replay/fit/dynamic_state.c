/* Dynamic state that the GPU lacks. Programs set all the state that their driver has, and most of it has no effect:
 * either no pipeline reads it, or it only ever gets the value that a pipeline without it has. Such state is made
 * static, and its commands are dropped. A command that would have an effect stays, and is refused. */
#include "format/codec/chain.h"
#include "format/model/pipeline.h"
#include "replay/fit/plain_forms.h"

typedef const VkGraphicsPipelineCreateInfo *pipeline;

static bool may_enable_logic_op(pipeline info)
{
    return info->pColorBlendState && (info->pColorBlendState->logicOpEnable ||
                                      tt_pipeline_is_dynamic(info, VK_DYNAMIC_STATE_LOGIC_OP_ENABLE_EXT));
}

static bool tessellates(pipeline info)
{
    return tt_pipeline_stages(info) & VK_SHADER_STAGE_TESSELLATION_CONTROL_BIT;
}

static bool may_stipple(pipeline info)
{
    if (!info->pRasterizationState)
        return false;
    const TT_CHAINED(VkPipelineRasterizationLineStateCreateInfoEXT, lines, info->pRasterizationState);
    return (lines && lines->stippledLineEnable) ||
           tt_pipeline_is_dynamic(info, VK_DYNAMIC_STATE_LINE_STIPPLE_ENABLE_EXT);
}

/* For a command with one parameter of 32 bits. */
static bool sets_zero(const void *arguments)
{
    return !((const tt_vkCmdSetLogicOpEnableEXT *)arguments)->logicOpEnable;
}

static bool enables_all_writes(const void *arguments)
{
    const tt_vkCmdSetColorWriteEnableEXT *a = arguments;
    for (uint32_t i = 0; i < a->attachmentCount; i++)
        if (!a->pColorWriteEnables[i])
            return false;
    return true;
}

static bool shades_each_pixel(const void *arguments)
{
    const tt_vkCmdSetFragmentShadingRateKHR *a = arguments;
    return a->pFragmentSize->width == 1 && a->pFragmentSize->height == 1 &&
           a->combinerOps[0] == VK_FRAGMENT_SHADING_RATE_COMBINER_OP_KEEP_KHR &&
           a->combinerOps[1] == VK_FRAGMENT_SHADING_RATE_COMBINER_OP_KEEP_KHR;
}

/* Where a pipeline has the state when it is static: some members of a struct, or with a size of 0 the whole struct. */
typedef struct {
    tt_struct_id type;
    size_t offset, size;
} static_place;

#define MEMBERS(type, first, last) \
    { \
        TT_##type, offsetof(type, first), offsetof(type, last) + sizeof(((type *)0)->last) - offsetof(type, first) \
    }
#define MEMBER(type, name) MEMBERS(type, name, name)
#define WHOLE(type) \
    { \
        TT_##type, 0, 0 \
    }
#define STATE_3(name, state, place) \
    { \
        TT_vkCmdSet##name##EXT, VK_DYNAMIC_STATE_##state##_EXT, "extendedDynamicState3" #name, place, sets_zero, NULL \
    }

/* A state comes after those that switch it on. */
static const struct {
    tt_command_id command;
    VkDynamicState state;
    const char *feature; /* NULL if the command's extension is enough */
    static_place place;
    bool (*is_default)(const void *arguments); /* NULL if no value is without effect */
    bool (*is_read_by)(pipeline info);         /* NULL if every pipeline reads it */
} states[] = {
    STATE_3(DepthClampEnable, DEPTH_CLAMP_ENABLE, MEMBER(VkPipelineRasterizationStateCreateInfo, depthClampEnable)),
    STATE_3(PolygonMode, POLYGON_MODE, MEMBER(VkPipelineRasterizationStateCreateInfo, polygonMode)),
    STATE_3(AlphaToCoverageEnable, ALPHA_TO_COVERAGE_ENABLE,
            MEMBER(VkPipelineMultisampleStateCreateInfo, alphaToCoverageEnable)),
    STATE_3(AlphaToOneEnable, ALPHA_TO_ONE_ENABLE, MEMBER(VkPipelineMultisampleStateCreateInfo, alphaToOneEnable)),
    STATE_3(LogicOpEnable, LOGIC_OP_ENABLE, MEMBER(VkPipelineColorBlendStateCreateInfo, logicOpEnable)),
    STATE_3(TessellationDomainOrigin, TESSELLATION_DOMAIN_ORIGIN,
            WHOLE(VkPipelineTessellationDomainOriginStateCreateInfo)),
    STATE_3(RasterizationStream, RASTERIZATION_STREAM, WHOLE(VkPipelineRasterizationStateStreamCreateInfoEXT)),
    STATE_3(ConservativeRasterizationMode, CONSERVATIVE_RASTERIZATION_MODE,
            WHOLE(VkPipelineRasterizationConservativeStateCreateInfoEXT)),
    STATE_3(SampleLocationsEnable, SAMPLE_LOCATIONS_ENABLE, WHOLE(VkPipelineSampleLocationsStateCreateInfoEXT)),
    STATE_3(ProvokingVertexMode, PROVOKING_VERTEX_MODE,
            WHOLE(VkPipelineRasterizationProvokingVertexStateCreateInfoEXT)),
    STATE_3(DepthClipNegativeOneToOne, DEPTH_CLIP_NEGATIVE_ONE_TO_ONE,
            WHOLE(VkPipelineViewportDepthClipControlCreateInfoEXT)),
    STATE_3(LineRasterizationMode, LINE_RASTERIZATION_MODE,
            MEMBER(VkPipelineRasterizationLineStateCreateInfoEXT, lineRasterizationMode)),
    STATE_3(LineStippleEnable, LINE_STIPPLE_ENABLE,
            MEMBER(VkPipelineRasterizationLineStateCreateInfoEXT, stippledLineEnable)),
    {TT_vkCmdSetLogicOpEXT, VK_DYNAMIC_STATE_LOGIC_OP_EXT, "extendedDynamicState2LogicOp",
     MEMBER(VkPipelineColorBlendStateCreateInfo, logicOp), NULL, may_enable_logic_op},
    {TT_vkCmdSetPatchControlPointsEXT, VK_DYNAMIC_STATE_PATCH_CONTROL_POINTS_EXT,
     "extendedDynamicState2PatchControlPoints", MEMBER(VkPipelineTessellationStateCreateInfo, patchControlPoints), NULL,
     tessellates},
    {TT_vkCmdSetLineStippleEXT, VK_DYNAMIC_STATE_LINE_STIPPLE_EXT, NULL,
     MEMBERS(VkPipelineRasterizationLineStateCreateInfoEXT, lineStippleFactor, lineStipplePattern), NULL, may_stipple},
    {TT_vkCmdSetColorWriteEnableEXT, VK_DYNAMIC_STATE_COLOR_WRITE_ENABLE_EXT, "colorWriteEnable",
     WHOLE(VkPipelineColorWriteCreateInfoEXT), enables_all_writes, NULL},
    {TT_vkCmdSetFragmentShadingRateKHR, VK_DYNAMIC_STATE_FRAGMENT_SHADING_RATE_KHR, "pipelineFragmentShadingRate",
     WHOLE(VkPipelineFragmentShadingRateStateCreateInfoKHR), shades_each_pixel, NULL},
#ifdef VK_EXT_attachment_feedback_loop_dynamic_state
    {TT_vkCmdSetAttachmentFeedbackLoopEnableEXT,
     VK_DYNAMIC_STATE_ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT,
     "attachmentFeedbackLoopDynamicState",
     {TT_STRUCT_COUNT, 0, 0},
     sets_zero,
     NULL},
#endif
};

_Static_assert(TT_COUNT(states) <= 32, "each has a bit");

static void note_dropped(tt_down_fitter *fitter, size_t row)
{
    tt_add_note(fitter->notes, "%s is left out, since this GPU lacks it and it has no effect",
                tt_name_of(states[row].command));
}

/* A pipeline is made before any command buffer that binds it has ended, so by now all that matter are known. */
static bool drop_command(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    size_t row = 0;
    while (states[row].command != command)
        row++;
    if (fitter->effective_states >> row & 1 && !(states[row].is_default && states[row].is_default(arguments)))
        return false;
    note_dropped(fitter, row);
    return true;
}

void tt_choose_missing_states(tt_down_fitter *fitter)
{
    const tt_capabilities *gpu = &fitter->gpu->capabilities;
    for (size_t row = 0; row < TT_COUNT(states); row++) {
        if (states[row].feature ? tt_has_feature(gpu, states[row].feature)
                                : tt_has_origin(gpu, tt_commands[states[row].command].arguments.origin))
            continue;
        fitter->missing_states |= 1u << row;
        fitter->stand_ins[states[row].command] = drop_command;
    }
}

void tt_keep_all_states(tt_down_fitter *fitter)
{
    for (size_t row = 0; row < TT_COUNT(states); row++)
        fitter->stand_ins[states[row].command] = NULL;
    fitter->missing_states = 0;
}

/* A pipeline ignores the static value of dynamic state, so that may be anything. */
static void reset_static_state(VkGraphicsPipelineCreateInfo *info, static_place place)
{
    const void *const parents[] = {info,
                                   info->pTessellationState,
                                   info->pViewportState,
                                   info->pRasterizationState,
                                   info->pMultisampleState,
                                   info->pColorBlendState};
    for (size_t i = 0; place.type != TT_STRUCT_COUNT && i < TT_COUNT(parents); i++) {
        VkBaseOutStructure *parent = tt_mutable(parents[i]);
        VkStructureType stype = tt_structs[place.type].stype;
        char *found = !parent ? NULL : parent->sType == stype ? (char *)parent : tt_chain_find(parent, stype);
        if (found && place.size)
            memset(found + place.offset, 0, place.size);
        else if (found)
            tt_chain_remove(parent, stype);
    }
}

static void make_static(VkPipelineDynamicStateCreateInfo *dynamic, VkDynamicState state)
{
    VkDynamicState *list = tt_mutable(dynamic->pDynamicStates);
    uint32_t kept = 0;
    for (uint32_t i = 0; i < dynamic->dynamicStateCount; i++)
        if (list[i] != state)
            list[kept++] = list[i];
    dynamic->dynamicStateCount = kept;
}

void tt_drop_missing_states(tt_down_fitter *fitter, VkGraphicsPipelineCreateInfo *info)
{
    for (size_t row = 0; row < TT_COUNT(states); row++) {
        if (!(fitter->missing_states >> row & 1) || !tt_pipeline_is_dynamic(info, states[row].state))
            continue;
        bool is_read = !states[row].is_read_by || states[row].is_read_by(info);
        fitter->effective_states |= (uint32_t)is_read << row;
        if (is_read && !states[row].is_default)
            continue;
        make_static(tt_mutable(info->pDynamicState), states[row].state);
        reset_static_state(info, states[row].place);
        note_dropped(fitter, row);
        fitter->changed = true;
    }
}
