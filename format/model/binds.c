#include "format/model/binds.h"

static VkShaderStageFlagBits stage_for(VkPipelineBindPoint point)
{
    return point == VK_PIPELINE_BIND_POINT_COMPUTE           ? VK_SHADER_STAGE_COMPUTE_BIT
           : point == VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR ? VK_SHADER_STAGE_RAYGEN_BIT_KHR
                                                             : VK_SHADER_STAGE_ALL_GRAPHICS;
}

static unsigned bit_of(VkPipelineBindPoint point)
{
    return point == VK_PIPELINE_BIND_POINT_SUBPASS_SHADING_HUAWEI ? 0 : 1u << tt_bind_point_of_stage(stage_for(point));
}

#ifdef VK_KHR_maintenance6
static unsigned bits_of(VkShaderStageFlags stages)
{
    unsigned bits = 0;
    for (; stages; stages &= stages - 1)
        bits |= 1u << tt_bind_point_of_stage((VkShaderStageFlagBits)(stages & -stages));
    return bits;
}
#endif

bool tt_read_set_bind(tt_command_id command, const void *arguments, tt_set_bind *bind)
{
    if (command == TT_vkCmdBindDescriptorSets) {
        const tt_vkCmdBindDescriptorSets *a = arguments;
        *bind = (tt_set_bind){bit_of(a->pipelineBindPoint),
                              a->layout,
                              a->firstSet,
                              a->descriptorSetCount,
                              a->dynamicOffsetCount,
                              .sets = a->pDescriptorSets,
                              .offsets = a->pDynamicOffsets};
    } else if (command == TT_vkCmdPushDescriptorSetKHR) {
        const tt_vkCmdPushDescriptorSetKHR *a = arguments;
        *bind = (tt_set_bind){bit_of(a->pipelineBindPoint), a->layout, a->set, .write_count = a->descriptorWriteCount,
                              .writes = a->pDescriptorWrites};
#ifdef VK_KHR_maintenance6
    } else if (command == TT_vkCmdBindDescriptorSets2KHR) {
        const VkBindDescriptorSetsInfoKHR *a =
            ((const tt_vkCmdBindDescriptorSets2KHR *)arguments)->pBindDescriptorSetsInfo;
        *bind = (tt_set_bind){bits_of(a->stageFlags),
                              a->layout,
                              a->firstSet,
                              a->descriptorSetCount,
                              a->dynamicOffsetCount,
                              .sets = a->pDescriptorSets,
                              .offsets = a->pDynamicOffsets};
    } else if (command == TT_vkCmdPushDescriptorSet2KHR) {
        const VkPushDescriptorSetInfoKHR *a =
            ((const tt_vkCmdPushDescriptorSet2KHR *)arguments)->pPushDescriptorSetInfo;
        *bind = (tt_set_bind){bits_of(a->stageFlags), a->layout, a->set, .write_count = a->descriptorWriteCount,
                              .writes = a->pDescriptorWrites};
#endif
    } else {
        return false;
    }
    bind->set_count = bind->sets ? bind->set_count : 0;
    bind->offset_count = bind->offsets ? bind->offset_count : 0;
    bind->write_count = bind->writes ? bind->write_count : 0;
    return true;
}

void tt_visit_bound_shaders(tt_command_id command, const void *arguments, tt_on_bound_shader *report, void *context)
{
    const tt_vkCmdBindPipeline *bind = arguments;
    if (command == TT_vkCmdBindPipeline)
        report(context, TT_VkPipeline, stage_for(bind->pipelineBindPoint), TT_ID(bind->pipeline));
#ifdef VK_EXT_shader_object
    const tt_vkCmdBindShadersEXT *a = arguments;
    for (uint32_t i = 0; command == TT_vkCmdBindShadersEXT && i < a->stageCount; i++)
        report(context, TT_VkShaderEXT, a->pStages[i], a->pShaders ? TT_ID(a->pShaders[i]) : 0);
#endif
}

#define BIND_OF(type, info, resource) \
    ((tt_memory_bind){TT_##type, TT_BITS((info)->resource), (info)->memory, (info)->memoryOffset})

bool tt_read_memory_bind(tt_command_id command, const void *arguments, uint32_t index, tt_memory_bind *bind)
{
    const tt_vkBindBufferMemory2 *buffers = arguments;
    const tt_vkBindImageMemory2 *images = arguments;
    if (command == TT_vkBindBufferMemory && !index)
        *bind = BIND_OF(VkBuffer, (const tt_vkBindBufferMemory *)arguments, buffer);
    else if (command == TT_vkBindImageMemory && !index)
        *bind = BIND_OF(VkImage, (const tt_vkBindImageMemory *)arguments, image);
    else if (command == TT_vkBindBufferMemory2 && index < buffers->bindInfoCount)
        *bind = BIND_OF(VkBuffer, &buffers->pBindInfos[index], buffer);
    else if (command == TT_vkBindImageMemory2 && index < images->bindInfoCount)
        *bind = BIND_OF(VkImage, &images->pBindInfos[index], image);
    else
        return false;
    return true;
}

bool tt_next_submitted(tt_command_id command, const void *arguments, tt_submitted *each)
{
    const tt_vkQueueSubmit *first = arguments;
    const tt_vkQueueSubmit2 *second = arguments;
    bool is_first = command == TT_vkQueueSubmit;
    for (; each->batch < (is_first ? first->submitCount : second->submitCount); each->batch++, each->next = 0) {
        if (each->next == (is_first ? first->pSubmits[each->batch].commandBufferCount
                                    : second->pSubmits[each->batch].commandBufferInfoCount))
            continue;
        each->commands = is_first ? first->pSubmits[each->batch].pCommandBuffers[each->next]
                                  : second->pSubmits[each->batch].pCommandBufferInfos[each->next].commandBuffer;
        each->next++;
        return true;
    }
    return false;
}
