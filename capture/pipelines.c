/* Making shader modules, pipelines and shader objects. A call that fails may still have made some ("Multiple Pipeline
 * Creation"). The trace keeps no outputs of a failed call, so each of those is recorded as a call of its own. */
#include "capture/hooks.h"
#include "capture/shaders.h"

static void record_alone(tt_layer_data *layer, tt_command_id command, void *arguments)
{
    const tt_call call = {layer, command, arguments};
    tt_name_object(layer, tt_subject_of(command)->type, tt_subject_at(&call, 0));
    tt_record_made_call(&call);
    tt_note_shaders(&call);
}

/* For each kind of pipeline. The base is only a hint, and may be one that failed. */
#define RECORD_PIPELINE(call, name, info_type, index) \
    do { \
        tt_##name one = *(const tt_##name *)(call)->arguments; \
        info_type info = one.pCreateInfos[index]; \
        info.flags &= ~(VkPipelineCreateFlags)VK_PIPELINE_CREATE_DERIVATIVE_BIT; \
        info.basePipelineIndex = -1; \
        one.createInfoCount = 1; \
        one.pCreateInfos = &info; \
        one.pPipelines += (index); \
        one.result = VK_SUCCESS; \
        record_alone((call)->layer, TT_##name, &one); \
    } while (0)

static void record_survivor(const tt_call *call, size_t index)
{
    if (call->command == TT_vkCreateGraphicsPipelines)
        RECORD_PIPELINE(call, vkCreateGraphicsPipelines, VkGraphicsPipelineCreateInfo, index);
    if (call->command == TT_vkCreateComputePipelines)
        RECORD_PIPELINE(call, vkCreateComputePipelines, VkComputePipelineCreateInfo, index);
    if (call->command == TT_vkCreateRayTracingPipelinesKHR)
        RECORD_PIPELINE(call, vkCreateRayTracingPipelinesKHR, VkRayTracingPipelineCreateInfoKHR, index);
#ifdef VK_EXT_shader_object
    if (call->command == TT_vkCreateShadersEXT) {
        const tt_vkCreateShadersEXT *a = call->arguments;
        VkShaderCreateInfoEXT info = a->pCreateInfos[index];
        info.flags &= ~(VkShaderCreateFlagsEXT)VK_SHADER_CREATE_LINK_STAGE_BIT_EXT;
        record_alone(call->layer, call->command,
                     &(tt_vkCreateShadersEXT){a->device, 1, &info, NULL, &a->pShaders[index], VK_SUCCESS});
    }
#endif
}

void tt_create_pipelines(const tt_call *call)
{
    if (tt_forward(call)) {
        tt_note_shaders(call);
        return;
    }
    /* The only one of a call has failed, whatever the driver left in its place. */
    size_t count = tt_subject_count(call);
    for (size_t i = 0; count > 1 && i < count; i++)
        if (tt_subject_at(call, i))
            record_survivor(call, i);
}
