/* Which parts of a VkGraphicsPipelineCreateInfo count, by the specification's section on pipeline subsets. */
#pragma once

#include "format/codec/schema.h"
#include "format/model/spirv.h"

enum {
    TT_VERTEX_INPUT = VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT,
    TT_PRE_RASTERIZATION = VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT,
    TT_FRAGMENT_SHADER = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_SHADER_BIT_EXT,
    TT_FRAGMENT_OUTPUT = VK_GRAPHICS_PIPELINE_LIBRARY_FRAGMENT_OUTPUT_INTERFACE_BIT_EXT,
};

/* The subsets that the struct gives itself, rather than through libraries. */
unsigned tt_pipeline_subsets(const VkGraphicsPipelineCreateInfo *info);

/* Its flags, from wherever they stand. */
uint64_t tt_pipeline_flags(const VkGraphicsPipelineCreateInfo *info);

/* Whether the member holds the creation flags of a pipeline, in either width. */
bool tt_is_pipeline_flags(const tt_member *member);

bool tt_pipeline_is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState state);
VkShaderStageFlags tt_pipeline_stages(const VkGraphicsPipelineCreateInfo *info);

/* The libraries that it links. Never NULL. */
const VkPipelineLibraryCreateInfoKHR *tt_pipeline_libraries(const VkGraphicsPipelineCreateInfo *info);

static inline tt_spirv tt_module_code(const VkShaderModuleCreateInfo *info)
{
    return info && info->pCode ? (tt_spirv){info->pCode, info->codeSize / 4} : (tt_spirv){0};
}
