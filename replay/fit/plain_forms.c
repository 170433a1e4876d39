/* The plain equals of what VK_KHR_maintenance5, VK_KHR_maintenance6 and their contemporaries added. */
#include "replay/fit/plain_forms.h"

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/model/binds.h"
#include "format/model/transfers.h"

/* The owner of the shader modules that last for one call. */
#define THIS_CALL TT_KEY(VkInstance, VK_NULL_HANDLE)

void tt_end_plain_structs(tt_down_fitter *fitter)
{
    tt_added_end(&fitter->modules, &fitter->stage, THIS_CALL);
}

/* Headers that have this extension have all the others here too. */
#ifdef VK_KHR_dynamic_rendering_local_read

static bool lacks(const tt_down_fitter *fitter, tt_command_id command)
{
    return !tt_has_origin(&fitter->gpu->capabilities, tt_commands[command].arguments.origin);
}

static bool note(tt_down_fitter *fitter, const char *extension)
{
    tt_add_note(fitter->notes, "older commands and structs stand in for those of %s", extension);
    return true;
}

/* The size only bounds robust access. A null buffer, from VK_KHR_maintenance6, matters only if a draw reads it. */
static bool bind_indices(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    const tt_vkCmdBindIndexBuffer2KHR *second = arguments;
    tt_vkCmdBindIndexBuffer plain =
        command == TT_vkCmdBindIndexBuffer
            ? *(const tt_vkCmdBindIndexBuffer *)arguments
            : (tt_vkCmdBindIndexBuffer){NULL, second->buffer, second->offset, second->indexType};
    fitter->has_null_indices = !plain.buffer;
    if (!plain.buffer)
        return note(fitter, VK_KHR_MAINTENANCE_6_EXTENSION_NAME);
    if (command == TT_vkCmdBindIndexBuffer || !lacks(fitter, command))
        return false;
    tt_encode(&fitter->body, TT_vkCmdBindIndexBuffer, &plain);
    return note(fitter, VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
}

static bool check_indices(tt_down_fitter *fitter, TT_UNUSED tt_command_id command, TT_UNUSED void *arguments)
{
    if (fitter->has_null_indices)
        tt_fail(fitter->stage.error, TT_UNSUPPORTED,
                "the trace needs " VK_KHR_MAINTENANCE_6_EXTENSION_NAME " to draw with no index buffer, which %s lacks",
                fitter->gpu->properties->deviceName);
    return false;
}

/* These sizes too only bound robust access. */
static bool bind_vertices(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    tt_vkCmdBindVertexBuffers2 *a = arguments;
    for (uint32_t i = 0; a->pSizes && i < a->bindingCount; i++) {
        if (a->pSizes[i] == VK_WHOLE_SIZE) {
            a->pSizes = NULL;
            tt_encode(&fitter->body, command, a);
            return note(fitter, VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
        }
    }
    return false;
}

typedef struct {
    tt_down_fitter *fitter;
    VkImage images[2]; /* a region names the layers of its source, and then those of its destination */
    unsigned next;
} layer_search;

static bool count_remaining_layers(void *context, const tt_struct *layout, void *data)
{
    layer_search *search = context;
    VkImageSubresourceLayers *layers = data;
    if (layout != &tt_structs[TT_VkImageSubresourceLayers])
        return true;
    uint64_t count = tt_map_get(&search->fitter->layer_counts, TT_ID(search->images[search->next++ % 2]));
    if (layers->layerCount == VK_REMAINING_ARRAY_LAYERS) {
        layers->layerCount = (uint32_t)TT_MAX(count, 1u) - layers->baseArrayLayer;
        search->fitter->changed = true;
    }
    return false;
}

static bool transfer(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    tt_transfer read;
    if (!tt_require_memory(fitter->stage.error,
                           tt_read_transfer(command, arguments, &fitter->stage.decoder.arena, &read)))
        return false;
    VkImage from = tt_transfer_source(&read), to = tt_transfer_destination(&read);
    layer_search search = {fitter, {from ? from : to, to ? to : from}, 0};
    fitter->changed = false;
    tt_visit_call(&(tt_visitor){.on_struct = count_remaining_layers, .context = &search}, command, arguments);
    if (fitter->changed)
        tt_encode(&fitter->body, command, arguments);
    return fitter->changed && note(fitter, VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
}

/* The second forms name shader stages, and bind for each bind point that has one of them. Without a layout they need
 * VK_NV_per_stage_descriptor_set, which has no equal. */
static bool bind_sets(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    static const struct {
        VkPipelineBindPoint point;
        VkShaderStageFlags stages;
    } points[] = {
        {VK_PIPELINE_BIND_POINT_GRAPHICS,
         VK_SHADER_STAGE_ALL_GRAPHICS | VK_SHADER_STAGE_TASK_BIT_EXT | VK_SHADER_STAGE_MESH_BIT_EXT},
        {VK_PIPELINE_BIND_POINT_COMPUTE, VK_SHADER_STAGE_COMPUTE_BIT},
        {VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR,
         VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR | VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR |
             VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR},
    };
    tt_set_bind bind;
    if (!tt_read_set_bind(command, arguments, &bind) || !bind.layout)
        return false;
    bool pushes = command == TT_vkCmdPushDescriptorSet2KHR;
    VkShaderStageFlags stages =
        pushes ? ((const tt_vkCmdPushDescriptorSet2KHR *)arguments)->pPushDescriptorSetInfo->stageFlags
               : ((const tt_vkCmdBindDescriptorSets2KHR *)arguments)->pBindDescriptorSetsInfo->stageFlags;
    for (size_t i = 0; i < (fitter->traces_rays ? 3u : 2u); i++) {
        if (stages & points[i].stages && pushes)
            TT_ENCODE(&fitter->body, vkCmdPushDescriptorSetKHR, NULL, points[i].point, bind.layout, bind.first_set,
                      bind.write_count, bind.writes);
        else if (stages & points[i].stages)
            TT_ENCODE(&fitter->body, vkCmdBindDescriptorSets, NULL, points[i].point, bind.layout, bind.first_set,
                      bind.set_count, bind.sets, bind.offset_count, bind.offsets);
    }
    return note(fitter, VK_KHR_MAINTENANCE_6_EXTENSION_NAME);
}

static bool push_constants(tt_down_fitter *fitter, TT_UNUSED tt_command_id command, void *arguments)
{
    const VkPushConstantsInfoKHR *info = ((const tt_vkCmdPushConstants2KHR *)arguments)->pPushConstantsInfo;
    if (!info->layout)
        return false;
    TT_ENCODE(&fitter->body, vkCmdPushConstants, NULL, info->layout, info->stageFlags, info->offset, info->size,
              info->pValues);
    return note(fitter, VK_KHR_MAINTENANCE_6_EXTENSION_NAME);
}

static bool set_depth_bias(tt_down_fitter *fitter, TT_UNUSED tt_command_id command, void *arguments)
{
    const VkDepthBiasInfoEXT *info = ((const tt_vkCmdSetDepthBias2EXT *)arguments)->pDepthBiasInfo;
    const TT_CHAINED(VkDepthBiasRepresentationInfoEXT, how, info);
    if (how && (how->depthBiasRepresentation || how->depthBiasExact))
        return false;
    TT_ENCODE(&fitter->body, vkCmdSetDepthBias, NULL, info->depthBiasConstantFactor, info->depthBiasClamp,
              info->depthBiasSlopeFactor);
    return note(fitter, VK_EXT_DEPTH_BIAS_CONTROL_EXTENSION_NAME);
}

static bool is_identity(const VkRenderingAttachmentLocationInfoKHR *info)
{
    for (uint32_t i = 0; info->pColorAttachmentLocations && i < info->colorAttachmentCount; i++)
        if (info->pColorAttachmentLocations[i] != i)
            return false;
    return true;
}

/* Each render pass starts with the identity. */
static bool set_locations(tt_down_fitter *fitter, TT_UNUSED tt_command_id command, void *arguments)
{
    return is_identity(((const tt_vkCmdSetRenderingAttachmentLocationsKHR *)arguments)->pLocationInfo) &&
           note(fitter, VK_KHR_DYNAMIC_RENDERING_LOCAL_READ_EXTENSION_NAME);
}

/* Whether the program enabled the feature. */
static bool enables(tt_vkCreateDevice *call, const char *feature)
{
    VkPhysicalDeviceFeatures2 features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                          .pNext = tt_mutable(call->pCreateInfo->pNext)};
    return tt_has_feature(&(tt_capabilities){.pFeatures = &features}, feature);
}

static bool misses(const tt_down_fitter *fitter, tt_vkCreateDevice *call, const char *feature)
{
    return enables(call, feature) && !tt_has_feature(&fitter->gpu->capabilities, feature);
}

void tt_choose_plain_forms(tt_down_fitter *fitter, tt_vkCreateDevice *call)
{
    static const struct {
        tt_command_id command;
        tt_call_stand_in *stand_in;
    } newer[] = {
        {TT_vkCmdBindIndexBuffer2KHR, bind_indices}, {TT_vkCmdBindDescriptorSets2KHR, bind_sets},
        {TT_vkCmdPushDescriptorSet2KHR, bind_sets},  {TT_vkCmdPushConstants2KHR, push_constants},
        {TT_vkCmdSetDepthBias2EXT, set_depth_bias},  {TT_vkCmdSetRenderingAttachmentLocationsKHR, set_locations},
    };
    static const tt_command_id indexed_draws[] = {TT_vkCmdDrawIndexed, TT_vkCmdDrawIndexedIndirect,
                                                  TT_vkCmdDrawIndexedIndirectCount, TT_vkCmdDrawMultiIndexedEXT};
    for (size_t i = 0; i < TT_COUNT(newer); i++)
        if (lacks(fitter, newer[i].command))
            fitter->stand_ins[newer[i].command] = newer[i].stand_in;
    /* It comes with VK_KHR_maintenance6, and needs push descriptors as well. */
    if (lacks(fitter, TT_vkCmdPushDescriptorSetKHR))
        fitter->stand_ins[TT_vkCmdPushDescriptorSet2KHR] = bind_sets;
    fitter->traces_rays |= enables(call, "rayTracingPipeline");

    if (misses(fitter, call, "maintenance5")) {
        fitter->lacks_maintenance5 = true;
        fitter->stand_ins[TT_vkCmdBindVertexBuffers2] = bind_vertices;
        for (tt_command_id command = 0; command < TT_COMMAND_COUNT; command++)
            if (tt_is_transfer(command))
                fitter->stand_ins[command] = transfer;
    }
    if (misses(fitter, call, "maintenance6")) {
        fitter->stand_ins[TT_vkCmdBindIndexBuffer] = fitter->stand_ins[TT_vkCmdBindIndexBuffer2KHR] = bind_indices;
        for (size_t i = 0; i < TT_COUNT(indexed_draws); i++)
            fitter->stand_ins[indexed_draws[i]] = check_indices;
    }
}

typedef struct {
    tt_down_fitter *fitter;
    VkDevice device;
} struct_search;

static void remove_struct(tt_down_fitter *fitter, void *parent, VkStructureType stype, const char *extension)
{
    tt_chain_remove(parent, stype);
    fitter->changed = note(fitter, extension);
}

/* The 64-bit flags take the place of the 32-bit ones, and agree with them in the lower half. */
static void narrow_flags(tt_down_fitter *fitter, void *parent, VkStructureType stype, uint64_t wide, VkFlags *narrow)
{
    if (wide > INT32_MAX)
        return;
    *narrow = (VkFlags)wide;
    remove_struct(fitter, parent, stype, VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
}

static void emit_module(struct_search *search, VkPipelineShaderStageCreateInfo *stage)
{
    tt_down_fitter *fitter = search->fitter;
    const TT_CHAINED(VkShaderModuleCreateInfo, code, stage);
    if (!code || stage->module)
        return;
    uint64_t purpose = TT_PURPOSE(VkShaderModule, "inline", fitter->modules.next_id);
    stage->module = TT_HANDLE(VkShaderModule, tt_added_new(&fitter->modules, &fitter->stage, purpose, TT_VkShaderModule,
                                                           TT_ID(search->device), THIS_CALL));
    TT_ENCODE(&fitter->stage.out, vkCreateShaderModule, search->device,
              &(VkShaderModuleCreateInfo){.codeSize = code->codeSize, .pCode = code->pCode}, NULL, &stage->module,
              VK_SUCCESS);
    remove_struct(fitter, stage, code->sType, VK_KHR_MAINTENANCE_5_EXTENSION_NAME);
}

static bool fit_maintenance5_struct(void *context, const tt_struct *layout, void *data)
{
    tt_down_fitter *fitter = ((struct_search *)context)->fitter;
    if (layout->stype == TT_NO_STYPE)
        return true;
    const TT_CHAINED(VkBufferUsageFlags2CreateInfoKHR, usage, data);
    const TT_CHAINED(VkPipelineCreateFlags2CreateInfoKHR, flags, data);
    switch (layout->stype) {
    case VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO:
    case VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO:
        /* A view's usage only narrows its buffer's. */
        if (usage)
            narrow_flags(fitter, data, usage->sType, usage->usage,
                         layout->stype == VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO ? &((VkBufferCreateInfo *)data)->usage
                                                                               : &(VkFlags){0});
        break;
    case VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO:
    case VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR:
        if (flags)
            narrow_flags(fitter, data, flags->sType, flags->flags, &((VkGraphicsPipelineCreateInfo *)data)->flags);
        break;
    case VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO:
        emit_module(context, data);
        break;
    default:
        break;
    }
    return true;
}

_Static_assert(offsetof(VkGraphicsPipelineCreateInfo, flags) == offsetof(VkComputePipelineCreateInfo, flags) &&
                   offsetof(VkGraphicsPipelineCreateInfo, flags) == offsetof(VkRayTracingPipelineCreateInfoKHR, flags),
               "the flags of each are reached through the first");

void tt_use_plain_structs(tt_down_fitter *fitter, tt_command_id command, void *arguments)
{
    const tt_vkCreateGraphicsPipelines *pipelines = arguments;
    for (uint32_t i = 0; command == TT_vkCreateGraphicsPipelines && i < pipelines->createInfoCount; i++) {
        VkGraphicsPipelineCreateInfo *info = tt_mutable(&pipelines->pCreateInfos[i]);
        const TT_CHAINED(VkRenderingAttachmentLocationInfoKHR, locations, info);
        if (locations && is_identity(locations) && lacks(fitter, TT_vkCmdSetRenderingAttachmentLocationsKHR))
            remove_struct(fitter, info, locations->sType, VK_KHR_DYNAMIC_RENDERING_LOCAL_READ_EXTENSION_NAME);
    }
    if (!fitter->lacks_maintenance5)
        return;
    const tt_vkCreateImage *image = arguments;
    if (command == TT_vkCreateImage && image->pCreateInfo->arrayLayers > 1)
        tt_map_put(fitter->stage.error, &fitter->layer_counts, TT_ID(*image->pImage), image->pCreateInfo->arrayLayers);
    else if (command == TT_vkDestroyImage)
        tt_map_remove(&fitter->layer_counts, TT_ID(((const tt_vkDestroyImage *)arguments)->image));
    /* Each of these calls starts with its device. */
    struct_search search = {fitter, *(const VkDevice *)arguments};
    tt_visit_call(&(tt_visitor){.on_struct = fit_maintenance5_struct, .context = &search}, command, arguments);
}

#else

void tt_choose_plain_forms(TT_UNUSED tt_down_fitter *fitter, TT_UNUSED tt_vkCreateDevice *call)
{
}

void tt_use_plain_structs(TT_UNUSED tt_down_fitter *fitter, TT_UNUSED tt_command_id command, TT_UNUSED void *arguments)
{
}

#endif
