/* The limits that differ most between GPUs. */
#include <inttypes.h>

#include "replay/fit/fitter.h"

#define AT_MOST(value, name) at_most(fitter, value, limits->name, #name)

static void at_most(tt_fitter *fitter, uint64_t value, uint64_t limit, const char *name)
{
    if (value > limit)
        tt_refuse_missing(fitter, "a %s of %" PRIu64 " instead of %" PRIu64, name, value, limit);
}

/* Many drivers state a larger alignment than they need, so this is no reason to refuse. */
static void check_alignment(tt_fitter *fitter, VkDeviceSize offset, VkDeviceSize alignment)
{
    if (alignment && offset & (alignment - 1) && !fitter->has_noted_alignment) {
        fitter->has_noted_alignment = true;
        tt_add_note(fitter->notes,
                    "some buffer offsets are not aligned to the %" PRIu64 " bytes that this GPU asks for; if the "
                    "picture is wrong, record with `capture --for`",
                    alignment);
    }
}

static void check_descriptors(tt_fitter *fitter, const VkPhysicalDeviceLimits *limits,
                              const VkWriteDescriptorSet *write)
{
    bool uniform = write->descriptorType == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER ||
                   write->descriptorType == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC;
    for (uint32_t i = 0; write->pBufferInfo && i < write->descriptorCount; i++) {
        check_alignment(fitter, write->pBufferInfo[i].offset,
                        uniform ? limits->minUniformBufferOffsetAlignment : limits->minStorageBufferOffsetAlignment);
        if (uniform && write->pBufferInfo[i].range != VK_WHOLE_SIZE)
            AT_MOST(write->pBufferInfo[i].range, maxUniformBufferRange);
    }
}

void tt_check_dynamic_offsets(tt_fitter *fitter, const tt_vkCmdBindDescriptorSets *call)
{
    for (uint32_t i = 0; i < call->dynamicOffsetCount; i++)
        check_alignment(fitter, call->pDynamicOffsets[i], tt_offset_alignment(&fitter->gpu->properties->limits));
}

static void check_calls(tt_fitter *fitter, const VkPhysicalDeviceLimits *limits, const tt_struct *layout,
                        const void *data)
{
    const tt_vkCmdDispatch *dispatch = data;
    if (layout == &tt_commands[TT_vkCmdBindDescriptorSets].arguments)
        tt_check_dynamic_offsets(fitter, data);
    if (layout == &tt_commands[TT_vkCmdDispatch].arguments) {
        AT_MOST(dispatch->groupCountX, maxComputeWorkGroupCount[0]);
        AT_MOST(dispatch->groupCountY, maxComputeWorkGroupCount[1]);
        AT_MOST(dispatch->groupCountZ, maxComputeWorkGroupCount[2]);
    }
}

void tt_check_limits(tt_fitter *fitter, const tt_struct *layout, void *data)
{
    const VkPhysicalDeviceLimits *limits = &fitter->gpu->properties->limits;
    VkSamplerCreateInfo *sampler = TT_STRUCT_AS(VkSamplerCreateInfo, layout, data);
    const VkPushConstantRange *constants = TT_STRUCT_AS(VkPushConstantRange, layout, data);
    const VkFramebufferCreateInfo *framebuffer = TT_STRUCT_AS(VkFramebufferCreateInfo, layout, data);
    const VkPipelineVertexInputStateCreateInfo *vertices =
        TT_STRUCT_AS(VkPipelineVertexInputStateCreateInfo, layout, data);
    if (sampler && sampler->anisotropyEnable && sampler->maxAnisotropy > limits->maxSamplerAnisotropy) {
        sampler->maxAnisotropy = limits->maxSamplerAnisotropy;
        fitter->changed = true;
        tt_add_note(fitter->notes, "anisotropic filtering is limited to this GPU's %gx",
                    (double)limits->maxSamplerAnisotropy);
    }
    if (constants)
        AT_MOST((uint64_t)constants->offset + constants->size, maxPushConstantsSize);
    if (framebuffer) {
        AT_MOST(framebuffer->width, maxFramebufferWidth);
        AT_MOST(framebuffer->height, maxFramebufferHeight);
    }
    if (vertices) {
        AT_MOST(vertices->vertexBindingDescriptionCount, maxVertexInputBindings);
        AT_MOST(vertices->vertexAttributeDescriptionCount, maxVertexInputAttributes);
    }
    if (layout == &tt_structs[TT_VkPipelineLayoutCreateInfo])
        AT_MOST(((const VkPipelineLayoutCreateInfo *)data)->setLayoutCount, maxBoundDescriptorSets);
    if (layout == &tt_structs[TT_VkPipelineColorBlendStateCreateInfo])
        AT_MOST(((const VkPipelineColorBlendStateCreateInfo *)data)->attachmentCount, maxColorAttachments);
    if (layout == &tt_structs[TT_VkRayTracingPipelineCreateInfoKHR]) {
        const VkPhysicalDeviceRayTracingPipelinePropertiesKHR *rays = tt_find_capabilities(
            &fitter->gpu->capabilities, &tt_structs[TT_VkPhysicalDeviceRayTracingPipelinePropertiesKHR]);
        at_most(fitter, ((const VkRayTracingPipelineCreateInfoKHR *)data)->maxPipelineRayRecursionDepth,
                rays ? rays->maxRayRecursionDepth : UINT32_MAX, "maxRayRecursionDepth");
    }
    if (layout == &tt_structs[TT_VkWriteDescriptorSet])
        check_descriptors(fitter, limits, data);
    check_calls(fitter, limits, layout, data);
}
