/* Checks every struct, enum and flag of a call against what the GPU supports. */
#include "format/codec/visit.h"
#include "replay/fit/fitter.h"

/* These share objects with other processes, or refer to state of the recorded process or driver. */
static bool is_always_dropped(VkStructureType stype)
{
    switch (stype) {
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_EXPORT_SEMAPHORE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_LIST_CREATE_INFO_EXT:
    case VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_EXPLICIT_CREATE_INFO_EXT:
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_BUFFER_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV:
    case VK_STRUCTURE_TYPE_SHADER_MODULE_VALIDATION_CACHE_CREATE_INFO_EXT:
        return true;
    default:
        return false;
    }
}

/* Output structs, such as creation feedback. Replay never reads them, and a bad trace could make the driver write
 * past their arrays. */
static bool is_written_by_driver(const tt_struct *layout)
{
    for (unsigned i = 0; i < layout->member_count; i++)
        if (layout->members[i].output && layout->members[i].rule != TT_RULE_EXPLICIT_COMPRESSION)
            return true;
    return false;
}

static bool is_all_zeros(const tt_struct *layout, const void *data)
{
    for (size_t i = sizeof(VkBaseInStructure); i < layout->size; i++)
        if (((const uint8_t *)data)[i])
            return false;
    return true;
}

/* Hints, and structs that only state the default. */
static bool changes_no_picture(const tt_struct *layout, const void *node, const void *parent)
{
    switch (layout->stype) {
    case VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO:
    case VK_STRUCTURE_TYPE_IMAGE_COMPRESSION_CONTROL_EXT:
    case VK_STRUCTURE_TYPE_PIPELINE_ROBUSTNESS_CREATE_INFO_EXT:
    case VK_STRUCTURE_TYPE_PIPELINE_COMPILER_CONTROL_CREATE_INFO_AMD:
    case VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_RASTERIZATION_ORDER_AMD:
    case VK_STRUCTURE_TYPE_RENDER_PASS_CREATION_CONTROL_EXT:
    case VK_STRUCTURE_TYPE_SAMPLER_BORDER_COLOR_COMPONENT_MAPPING_CREATE_INFO_EXT:
        return true;
    case VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_DEPTH_CLIP_STATE_CREATE_INFO_EXT:
        return ((const VkBaseInStructure *)parent)->sType ==
                   VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO &&
               ((const VkPipelineRasterizationDepthClipStateCreateInfoEXT *)node)->depthClipEnable !=
                   ((const VkPipelineRasterizationStateCreateInfo *)parent)->depthClampEnable;
    default:
        return is_all_zeros(layout, node);
    }
}

static bool is_dropped(tt_fitter *fitter, const VkBaseOutStructure *node, const void *parent)
{
    const tt_struct *layout = tt_struct_of(node->sType);
    if (is_always_dropped(node->sType) || is_written_by_driver(layout) ||
        (node->sType == VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO &&
         !fitter->device->replays_addresses))
        return true;
    if (node->sType == VK_STRUCTURE_TYPE_IMAGE_SWAPCHAIN_CREATE_INFO_KHR && !is_all_zeros(layout, node))
        tt_fail(fitter->stage.error, TT_UNSUPPORTED,
                "the trace aliases a swapchain's images through %s, which replay's swapchain cannot do", layout->name);
    if (tt_gpu_has(fitter, layout->origin))
        return false;
    if (!changes_no_picture(layout, node, parent))
        tt_refuse_missing(fitter, "%s for %s", tt_origin_name(layout->origin).text, layout->name);
    return true;
}

static bool fit_struct(void *context, const tt_struct *layout, void *data)
{
    tt_fitter *fitter = context;
    for (VkBaseOutStructure *before = data; layout->stype != TT_NO_STYPE && before->pNext;) {
        if (is_dropped(fitter, before->pNext, data)) {
            before->pNext = before->pNext->pNext;
            fitter->changed = true;
        } else {
            before = before->pNext;
        }
    }
    VkBufferCreateInfo *buffer = TT_STRUCT_AS(VkBufferCreateInfo, layout, data);
    if (buffer && buffer->flags & VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT &&
        !fitter->device->replays_addresses) {
        buffer->flags &= ~(VkBufferCreateFlags)VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
        fitter->changed = true;
    }
    VkShaderModuleCreateInfo *module = TT_STRUCT_AS(VkShaderModuleCreateInfo, layout, data);
    if (module) {
        tt_declare_distances(fitter, module);
        tt_check_shader(fitter, module->pCode, module->codeSize);
    }
#ifdef VK_EXT_shader_object
    const VkShaderCreateInfoEXT *shader = TT_STRUCT_AS(VkShaderCreateInfoEXT, layout, data);
    if (shader && shader->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT)
        tt_check_shader(fitter, shader->pCode, shader->codeSize);
#endif
    tt_fit_families(fitter, layout, data);
    if (fitter->gpu_differs) {
        tt_check_struct_features(fitter, layout, data);
        tt_check_formats(fitter, layout, data);
        tt_check_limits(fitter, layout, data);
    }
    return true;
}

static uint64_t fit_enum(tt_fitter *fitter, tt_enum_id type, uint64_t value)
{
    if (type == TT_VkImageLayout && value == VK_IMAGE_LAYOUT_PRESENT_SRC_KHR)
        return tt_present_layout(fitter->gpu);
    if (type == TT_VkFormat)
        return tt_fit_format(fitter, (VkFormat)value);
    const tt_enum_value *known = tt_enum_value_of(type, value);
    if (!known || tt_gpu_has(fitter, known->origin))
        return value;
    /* LOAD and STORE preserve the contents, so they can stand in for LOAD_OP_NONE and STORE_OP_NONE. */
    if (type == TT_VkAttachmentLoadOp)
        return VK_ATTACHMENT_LOAD_OP_LOAD;
    if (type == TT_VkAttachmentStoreOp)
        return VK_ATTACHMENT_STORE_OP_STORE;
    tt_refuse_missing(fitter, "%s for %s", tt_origin_name(known->origin).text, known->name);
    return value;
}

static bool is_stage_mask(tt_enum_id type)
{
    return type == TT_VkPipelineStageFlags || type == TT_VkPipelineStageFlags2;
}

/* Usage, stage and access bits can be dropped: a call that really uses the missing thing is refused itself. */
static bool may_drop_bits(tt_enum_id type)
{
#ifdef VK_KHR_maintenance5
    if (type == TT_VkBufferUsageFlags2KHR)
        return true;
#endif
    return is_stage_mask(type) || type == TT_VkAccessFlags || type == TT_VkAccessFlags2 ||
           type == TT_VkBufferUsageFlags || type == TT_VkImageUsageFlags || type == TT_VkPipelineCacheCreateFlags;
}

static uint64_t fit_flags(tt_fitter *fitter, tt_enum_id type, uint64_t value)
{
    if (type == TT_VkQueryPipelineStatisticFlags && tt_is_dropped(fitter, "pipelineStatisticsQuery"))
        return 0;
    if (type == TT_VkQueryControlFlags && value && tt_is_dropped(fitter, "occlusionQueryPrecise")) {
        tt_add_note(fitter->notes,
                    "occlusion queries are not precise on this GPU: they tell only whether any sample passed");
        return 0;
    }
    uint64_t missing = 0;
    for (uint64_t rest = type == TT_VkShaderStageFlags ? 0 : value; rest; rest &= rest - 1) {
        const tt_enum_value *known = tt_enum_value_of(type, rest & -rest);
        if (!known || tt_gpu_has(fitter, known->origin))
            continue;
        missing |= known->value;
        if (!may_drop_bits(type) && !(type == TT_VkPipelineCreateFlags &&
                                      known->value & (VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT |
                                                      VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT)))
            tt_refuse_missing(fitter, "%s for %s", tt_origin_name(known->origin).text, known->name);
    }
    const uint64_t tessellation =
        VK_PIPELINE_STAGE_TESSELLATION_CONTROL_SHADER_BIT | VK_PIPELINE_STAGE_TESSELLATION_EVALUATION_SHADER_BIT;
    if (is_stage_mask(type) && value & VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT && tt_is_dropped(fitter, "geometryShader"))
        missing |= VK_PIPELINE_STAGE_GEOMETRY_SHADER_BIT;
    if (is_stage_mask(type) && value & tessellation && tt_is_dropped(fitter, "tessellationShader"))
        missing |= tessellation;
    if (type == TT_VkBufferUsageFlags && value & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT &&
        tt_is_dropped(fitter, "bufferDeviceAddress"))
        missing |= VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    if (value && !(value & ~missing))
        return is_stage_mask(type)             ? VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
               : type == TT_VkBufferUsageFlags ? VK_BUFFER_USAGE_TRANSFER_DST_BIT
                                               : 0;
    return value & ~missing;
}

static void fit_value(void *context, const tt_member *member, void *at)
{
    tt_fitter *fitter = context;
    tt_check_value_features(fitter, member, at);
    if (member->kind != TT_KIND_ENUM && member->kind != TT_KIND_FLAGS)
        return;
    uint64_t value = tt_load(at, member->size);
    uint64_t fitted =
        member->kind == TT_KIND_ENUM ? fit_enum(fitter, member->type, value) : fit_flags(fitter, member->type, value);
    fitter->changed |= fitted != value;
    tt_store(at, member->size, fitted);
}

void tt_fit_values(tt_fitter *fitter, tt_command_id command, void *arguments)
{
    tt_visit_call(&(tt_visitor){fit_struct, fitter->gpu_differs ? fit_value : NULL, .context = fitter}, command,
                  arguments);
}
