#include "format/model/shaders.h"

#include "format/codec/chain.h"
#include "format/model/pipeline.h"
#include "format/util/error.h"

/* False ends the visit. */
typedef bool code_handler(const tt_shader_visitor *visitor, tt_spirv code);

static bool find_written(const tt_shader_visitor *visitor, tt_spirv code)
{
    return !code.words || tt_spirv_written_bindings(code, visitor->on_binding, visitor->context);
}

static bool visit_stage(const tt_shader_visitor *visitor, code_handler *visit_code,
                        const VkPipelineShaderStageCreateInfo *stage)
{
    if (!stage->module)
        return visit_code(visitor, tt_module_code(tt_chain_find(stage, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO)));
    visitor->on_part(visitor->context, TT_VkShaderModule, TT_BITS(stage->module));
    return true;
}

static bool visit_pipeline(const tt_shader_visitor *visitor, code_handler *visit_code,
                           const VkPipelineLibraryCreateInfoKHR *libraries, uint32_t stage_count,
                           const VkPipelineShaderStageCreateInfo *stages)
{
    for (uint32_t i = 0; libraries && i < libraries->libraryCount; i++)
        visitor->on_part(visitor->context, TT_VkPipeline, TT_BITS(libraries->pLibraries[i]));
    for (uint32_t i = 0; i < stage_count; i++)
        if (!visit_stage(visitor, visit_code, &stages[i]))
            return false;
    return true;
}

static bool visit_object(tt_shader_visitor *visitor, code_handler *visit_code, tt_command_id command,
                         const void *arguments, size_t index)
{
#ifdef VK_EXT_shader_object
    if (command == TT_vkCreateShadersEXT) {
        const VkShaderCreateInfoEXT *info = &((const tt_vkCreateShadersEXT *)arguments)->pCreateInfos[index];
        visitor->is_binary = info->codeType != VK_SHADER_CODE_TYPE_SPIRV_EXT;
        return visitor->is_binary || visit_code(visitor, (tt_spirv){info->pCode, info->codeSize / 4});
    }
#endif
    if (command == TT_vkCreateGraphicsPipelines) {
        const VkGraphicsPipelineCreateInfo *info =
            &((const tt_vkCreateGraphicsPipelines *)arguments)->pCreateInfos[index];
        return visit_pipeline(visitor, visit_code, tt_pipeline_libraries(info),
                              tt_pipeline_stages(info) ? info->stageCount : 0, info->pStages);
    }
    if (command == TT_vkCreateRayTracingPipelinesKHR) {
        const VkRayTracingPipelineCreateInfoKHR *info =
            &((const tt_vkCreateRayTracingPipelinesKHR *)arguments)->pCreateInfos[index];
        return visit_pipeline(visitor, visit_code, info->pLibraryInfo, info->stageCount, info->pStages);
    }
    if (command == TT_vkCreateComputePipelines)
        return visit_stage(visitor, visit_code,
                           &((const tt_vkCreateComputePipelines *)arguments)->pCreateInfos[index].stage);
    return visit_code(visitor, tt_module_code(((const tt_vkCreateShaderModule *)arguments)->pCreateInfo));
}

bool tt_visit_written_bindings(tt_shader_visitor *visitor, tt_command_id command, const void *arguments, size_t index)
{
    return visit_object(visitor, find_written, command, arguments, index);
}

static bool add_reach(const tt_shader_visitor *visitor, tt_spirv code)
{
    return tt_spirv_reach(code, visitor->context);
}

static void skip_part(TT_UNUSED void *context, TT_UNUSED tt_handle_type type, TT_UNUSED uint64_t handle)
{
}

unsigned tt_reach_of_code(tt_command_id command, const void *arguments, size_t index)
{
    unsigned reach = 0;
    tt_shader_visitor visitor = {&reach, .on_part = skip_part};
    bool is_known = visit_object(&visitor, add_reach, command, arguments, index) && !visitor.is_binary;
    return is_known ? reach : TT_ADDRESSED_BUFFERS | TT_BOTTOM_LEVELS | TT_TOP_LEVELS | TT_WRITES_BY_ADDRESS;
}
