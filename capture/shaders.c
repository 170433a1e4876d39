#include "capture/shaders.h"

#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/stream.h"
#include "format/codec/chain.h"
#include "format/model/pipeline.h"

typedef TT_ARRAY(tt_spirv_binding) binding_list;

static void add_binding(void *list, tt_spirv_binding binding)
{
    tt_check_memory(TT_APPEND((binding_list *)list, binding));
}

static void add_code(binding_list *list, tt_spirv code)
{
    tt_check_memory(tt_spirv_written_bindings(code, add_binding, list));
}

static void add_known(binding_list *list, const tt_shader_writes *known)
{
    for (size_t i = 0; known && i < known->count; i++)
        add_binding(list, known->bindings[i]);
}

static void add_stage(tt_scope *scope, binding_list *list, const VkPipelineShaderStageCreateInfo *stage)
{
    if (stage->module)
        add_known(list, TT_STATE(scope, VkShaderModule, stage->module));
    else
        add_code(list, tt_module_code(tt_chain_find(stage, VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO)));
}

/* Empties the list. */
static void keep(tt_scope *scope, tt_handle_type type, uint64_t handle, binding_list *list)
{
    size_t size = list->count * sizeof *list->items;
    tt_shader_writes *writes = tt_add_state(scope, type, tt_id_of(scope, type, handle), sizeof *writes + size);
    if (writes && size) {
        memcpy(writes->bindings, list->items, size);
        writes->count = list->count;
    }
    free(list->items);
    *list = (binding_list){0};
}

void tt_create_shader_module(const tt_call *call)
{
    const tt_vkCreateShaderModule *a = call->arguments;
    binding_list list = {0};
    if (!tt_forward(call))
        return;
    add_code(&list, tt_module_code(a->pCreateInfo));
    keep(call->scope, TT_VkShaderModule, TT_BITS(*a->pShaderModule), &list);
}

static void add_graphics_pipeline(tt_scope *scope, binding_list *list, const VkGraphicsPipelineCreateInfo *info)
{
    for (uint32_t i = 0; tt_pipeline_stages(info) && i < info->stageCount; i++)
        add_stage(scope, list, &info->pStages[i]);
    const VkPipelineLibraryCreateInfoKHR *libraries = tt_pipeline_libraries(info);
    for (uint32_t i = 0; i < libraries->libraryCount; i++)
        add_known(list, TT_STATE(scope, VkPipeline, libraries->pLibraries[i]));
}

void tt_note_shaders(const tt_call *call)
{
    for (size_t i = 0, count = tt_subject_count(call); i < count; i++) {
        binding_list list = {0};
        if (call->command == TT_vkCreateGraphicsPipelines)
            add_graphics_pipeline(call->scope, &list,
                                  &((const tt_vkCreateGraphicsPipelines *)call->arguments)->pCreateInfos[i]);
        if (call->command == TT_vkCreateComputePipelines)
            add_stage(call->scope, &list,
                      &((const tt_vkCreateComputePipelines *)call->arguments)->pCreateInfos[i].stage);
#ifdef VK_EXT_shader_object
        if (call->command == TT_vkCreateShadersEXT) {
            const VkShaderCreateInfoEXT *info = &((const tt_vkCreateShadersEXT *)call->arguments)->pCreateInfos[i];
            if (info->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT)
                add_code(&list, (tt_spirv){info->pCode, info->codeSize / 4});
            else
                tt_warn(call->scope, "the program makes shader objects from binaries, which only this driver can read");
        }
#endif
        keep(call->scope, tt_subject_of(call->command)->type, tt_subject_at(call, i), &list);
    }
}
