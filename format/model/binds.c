#include "format/model/binds.h"

bool tt_binds_sets(tt_command_id command)
{
#ifdef VK_KHR_maintenance6
    if (command == TT_vkCmdBindDescriptorSets2KHR || command == TT_vkCmdPushDescriptorSet2KHR)
        return true;
#endif
    return command == TT_vkCmdBindDescriptorSets || command == TT_vkCmdPushDescriptorSetKHR;
}

bool tt_binds_shaders(tt_command_id command)
{
#ifdef VK_EXT_shader_object
    if (command == TT_vkCmdBindShadersEXT)
        return true;
#endif
    return command == TT_vkCmdBindPipeline;
}

bool tt_is_dispatch(tt_command_id command)
{
    return command == TT_vkCmdDispatch || command == TT_vkCmdDispatchIndirect || command == TT_vkCmdDispatchBase;
}

static unsigned bit_of(VkPipelineBindPoint point)
{
    return point == VK_PIPELINE_BIND_POINT_GRAPHICS ? 1 : point == VK_PIPELINE_BIND_POINT_COMPUTE ? 2 : 0;
}

#ifdef VK_KHR_maintenance6
static unsigned bits_of(VkShaderStageFlags stages)
{
    return (stages & ~(VkShaderStageFlags)VK_SHADER_STAGE_COMPUTE_BIT ? 1u : 0u) |
           (stages & VK_SHADER_STAGE_COMPUTE_BIT ? 2u : 0u);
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
                              0,
                              a->pDescriptorSets,
                              a->pDynamicOffsets,
                              NULL};
    } else if (command == TT_vkCmdPushDescriptorSetKHR) {
        const tt_vkCmdPushDescriptorSetKHR *a = arguments;
        *bind = (tt_set_bind){bit_of(a->pipelineBindPoint), a->layout, a->set, .write_count = a->descriptorWriteCount,
                              .writes = a->pDescriptorWrites};
#ifdef VK_KHR_maintenance6
    } else if (command == TT_vkCmdBindDescriptorSets2KHR) {
        const VkBindDescriptorSetsInfoKHR *a =
            ((const tt_vkCmdBindDescriptorSets2KHR *)arguments)->pBindDescriptorSetsInfo;
        *bind = (tt_set_bind){
            bits_of(a->stageFlags), a->layout,          a->firstSet, a->descriptorSetCount, a->dynamicOffsetCount, 0,
            a->pDescriptorSets,     a->pDynamicOffsets, NULL};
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
    return true;
}
