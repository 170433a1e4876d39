#include "replay/statistics.h"

#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/codec/encode.h"
#include "format/codec/visit.h"
#include "format/model/extensions.h"
#include "format/model/pipeline.h"
#include "replay/replayer.h"

#define EXTENSION VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME

struct tt_compiler {
    tt_replay_options options;
    tt_replay_result result;
    tt_replayer *replayer;
    tt_decoder decoder;
    tt_encoder changed;
};

tt_compiler *tt_compiler_new(const tt_gpu *gpu, tt_breadcrumb *breadcrumb, tt_error *error)
{
    if (!tt_has_extension(&gpu->capabilities, EXTENSION) ||
        !tt_has_feature(&gpu->capabilities, "pipelineExecutableInfo")) {
        tt_fail(error, TT_UNSUPPORTED,
                "%s gives no shader statistics, since it lacks " EXTENSION ". Choose another with --gpu or --device",
                gpu->properties->deviceName);
        return NULL;
    }
    tt_compiler *compiler = tt_allocate(1, sizeof *compiler, error);
    if (!compiler)
        return NULL;
    compiler->options.breadcrumb = breadcrumb;
    compiler->replayer = tt_replayer_new(gpu, &compiler->options, &compiler->result, error);
    if (compiler->replayer)
        return compiler;
    free(compiler);
    return NULL;
}

void tt_compiler_free(tt_compiler *compiler)
{
    if (!compiler)
        return;
    tt_replayer_free(compiler->replayer);
    tt_replay_result_free(&compiler->result);
    tt_arena_free(&compiler->decoder.arena);
    tt_buffer_free(&compiler->changed.out);
    free(compiler);
}

const tt_replay_result *tt_compiler_result(const tt_compiler *compiler)
{
    return &compiler->result;
}

static bool is_needed_for_pipelines(tt_command_id command)
{
    if (!tt_command_is(command, TT_COMMAND_CREATES | TT_COMMAND_DESTROYS))
        return command == TT_ttDescribeGpu;
    switch (tt_subject_of(command)->type) {
    case TT_VkDevice:
    case TT_VkPipeline:
    case TT_VkPipelineCache:
    case TT_VkPipelineLayout:
    case TT_VkRenderPass:
    case TT_VkShaderModule:
    case TT_VkDescriptorSetLayout:
    case TT_VkSampler: /* a set layout may have immutable ones */
    case TT_VkSamplerYcbcrConversion:
        return true;
    default:
        return false;
    }
}

/* VUID-vkGetPipelineExecutablePropertiesKHR-pipelineExecutableInfo-03270. False if memory ran out. */
static bool enable_extension(VkDeviceCreateInfo *info, tt_arena *arena)
{
    VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR *feature = tt_arena_zeroed(arena, 1, sizeof *feature);
    if (!feature || !tt_set_extension(info, EXTENSION, true, arena))
        return false;
    feature->sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR;
    feature->pipelineExecutableInfo = VK_TRUE;
    tt_chain_remove(info, feature->sType);
    tt_chain_add(info, feature);
    return true;
}

/* VUID-vkGetPipelineExecutableStatisticsKHR-pipeline-03274 */
static void add_capture_flag(TT_UNUSED void *context, const tt_member *member, void *value)
{
    if (tt_is_pipeline_flags(member))
        tt_store(value, member->size, tt_load(value, member->size) | VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR);
}

bool tt_compile_record(tt_compiler *compiler, const tt_record *record, uint32_t frame, tt_error *error)
{
    if (!is_needed_for_pipelines(record->command) || tt_record_failed(record))
        return true;
    tt_arena_reset(&compiler->decoder.arena);
    void *call = tt_decode(&compiler->decoder, record, error);
    if (!call)
        return false;
    if (record->command == TT_vkCreateDevice &&
        !enable_extension(tt_mutable(((tt_vkCreateDevice *)call)->pCreateInfo), &compiler->decoder.arena))
        return tt_out_of_memory(error);
    tt_visit_call(&(tt_visitor){.on_value = add_capture_flag}, record->command, call);
    tt_encoder_clear(&compiler->changed);
    tt_encode(&compiler->changed, record->command, call);

    /* The replayer numbers the frame by how many are in its result. */
    bool has_memory = !compiler->changed.out.failed;
    while (has_memory && compiler->result.frames.count + 1 < frame)
        has_memory = TT_APPEND(&compiler->result.frames, (tt_frame_time){0});
    if (!has_memory)
        return tt_out_of_memory(error);
    tt_source *source = tt_source_over(compiler->changed.out.data, compiler->changed.out.size, error);
    bool made = source && tt_replay(compiler->replayer, source, error);
    tt_source_close(source);
    return made;
}

static bool query_statistics(tt_compiler *compiler, const tt_device *device, VkPipeline pipeline, uint32_t index,
                             tt_executable *executable)
{
    tt_replayer *replayer = compiler->replayer;
    PFN_vkGetPipelineExecutableStatisticsKHR get = device->vk.vkGetPipelineExecutableStatisticsKHR;
    VkPipelineExecutableInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR, NULL, pipeline, index};
    uint32_t *count = &executable->statistic_count;
    if (!tt_check_result(replayer, get(device->handle, &info, count, NULL)))
        return false;
    VkPipelineExecutableStatisticKHR *all = tt_arena_zeroed(&compiler->decoder.arena, *count, sizeof *all);
    for (uint32_t i = 0; all && i < *count; i++)
        all[i].sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR;
    executable->statistics = all;
    return tt_require_memory(replayer->error, all != NULL) &&
           tt_check_result(replayer, get(device->handle, &info, count, all));
}

static tt_executable *query_executables(tt_compiler *compiler, const tt_device *device, VkPipeline pipeline,
                                        uint32_t *count)
{
    tt_replayer *replayer = compiler->replayer;
    PFN_vkGetPipelineExecutablePropertiesKHR get = device->vk.vkGetPipelineExecutablePropertiesKHR;
    VkPipelineInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_INFO_KHR, NULL, pipeline};
    if (!tt_check_result(replayer, get(device->handle, &info, count, NULL)))
        return NULL;
    VkPipelineExecutablePropertiesKHR *all = tt_arena_zeroed(&compiler->decoder.arena, *count, sizeof *all);
    tt_executable *executables = tt_arena_zeroed(&compiler->decoder.arena, *count, sizeof *executables);
    if (!tt_require_memory(replayer->error, all && executables))
        return NULL;
    for (uint32_t i = 0; i < *count; i++) {
        all[i].sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_PROPERTIES_KHR;
        executables[i].properties = &all[i];
    }
    bool answered = tt_check_result(replayer, get(device->handle, &info, count, all));
    for (uint32_t i = 0; answered && i < *count; i++)
        answered = query_statistics(compiler, device, pipeline, i, &executables[i]);
    return answered ? executables : NULL;
}

const tt_executable *tt_query_executables(tt_compiler *compiler, tt_id device, tt_id pipeline, uint32_t *count,
                                          tt_error *error)
{
    tt_replayer *replayer = compiler->replayer;
    const tt_device *live_device = tt_map_find(&replayer->devices, tt_object_key(TT_VkDevice, device));
    VkPipeline live = TT_HANDLE(VkPipeline, tt_map_get(&replayer->handles, tt_object_key(TT_VkPipeline, pipeline)));
    *count = 0;
    if (!live_device || !live) {
        tt_fail(error, TT_UNSUPPORTED, "%s did not make VkPipeline %u", replayer->gpu->properties->deviceName,
                pipeline);
        return NULL;
    }
    tt_arena_reset(&compiler->decoder.arena);
    replayer->error = error;
    replayer->breadcrumb->command = TT_vkGetPipelineExecutableStatisticsKHR;
    replayer->breadcrumb->in_driver = true;
    const tt_executable *executables = query_executables(compiler, live_device, live, count);
    replayer->breadcrumb->in_driver = false;
    return executables;
}
