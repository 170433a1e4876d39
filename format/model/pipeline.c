#include "format/model/pipeline.h"

#include "format/codec/chain.h"

uint64_t tt_pipeline_flags(const VkGraphicsPipelineCreateInfo *info)
{
#ifdef VK_KHR_maintenance5
    const TT_CHAINED(VkPipelineCreateFlags2CreateInfoKHR, wider, info);
    if (wider)
        return wider->flags;
#endif
    return info->flags;
}

const VkPipelineLibraryCreateInfoKHR *tt_pipeline_libraries(const VkGraphicsPipelineCreateInfo *info)
{
    static const VkPipelineLibraryCreateInfoKHR none = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR};
    const VkPipelineLibraryCreateInfoKHR *libraries = tt_chain_find(info, none.sType);
    return libraries ? libraries : &none;
}

unsigned tt_pipeline_subsets(const VkGraphicsPipelineCreateInfo *info)
{
    const TT_CHAINED(VkGraphicsPipelineLibraryCreateInfoEXT, library, info);
    if (library)
        return library->flags;
    if (tt_pipeline_flags(info) & VK_PIPELINE_CREATE_LIBRARY_BIT_KHR || tt_pipeline_libraries(info)->libraryCount)
        return 0;
    return TT_VERTEX_INPUT | TT_PRE_RASTERIZATION | TT_FRAGMENT_SHADER | TT_FRAGMENT_OUTPUT;
}

bool tt_pipeline_is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state)
{
    const VkPipelineDynamicStateCreateInfo *dynamic = info->pDynamicState;
    for (uint32_t i = 0; dynamic && i < dynamic->dynamicStateCount; i++)
        if (dynamic->pDynamicStates[i] == state)
            return true;
    return false;
}

VkShaderStageFlags tt_pipeline_stages(const VkGraphicsPipelineCreateInfo *info)
{
    VkShaderStageFlags stages = 0;
    if (info->pStages && tt_pipeline_subsets(info) & (TT_PRE_RASTERIZATION | TT_FRAGMENT_SHADER))
        for (uint32_t i = 0; i < info->stageCount; i++)
            stages |= (VkShaderStageFlags)info->pStages[i].stage;
    return stages;
}

bool tt_is_pipeline_flags(const tt_member *member)
{
#ifdef VK_KHR_maintenance5
    if (member->kind == TT_KIND_FLAGS && member->type == TT_VkPipelineCreateFlags2KHR)
        return true;
#endif
    return member->kind == TT_KIND_FLAGS && member->type == TT_VkPipelineCreateFlags;
}
