/* VK_KHR_pipeline_executable_properties, with figures that are counted in the SPIR-V. As on Turnip, a pipeline that
 * links libraries reports only the stages that it compiles itself.
 *
 *   NULL_DRIVER_EXTRA_INSTRUCTIONS=N   a regressed compiler: each fragment shader is this much longer */
#include <pthread.h>
#include <stdio.h>

#include "format/model/spirv.h"
#include "format/util/map.h"
#include "tests/null_driver/driver.h"

typedef struct {
    uint32_t count;
    struct {
        VkShaderStageFlagBits stage;
        uint64_t instructions;
    } stages[8];
} executables;

/* By pipeline, for those that were made with VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR. */
static tt_map captured;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static uint32_t count_instructions(const VkShaderModuleCreateInfo *info)
{
    tt_spirv code = {info ? info->pCode : NULL, info && info->pCode ? info->codeSize / 4 : 0};
    uint32_t count = 0;
    TT_FOR_EACH_INSTRUCTION (each, code)
        count += count || each.op == SpvOpFunction;
    return count & INSTRUCTION_COUNT_MASK;
}

DRIVER_FUNCTION VkResult create_module(VkDevice handle, const VkShaderModuleCreateInfo *info, const void *allocator,
                                       VkShaderModule *made)
{
    static _Atomic uint64_t serial;
    (void)handle, (void)allocator;
    *made = TT_HANDLE(VkShaderModule, ++serial * (INSTRUCTION_COUNT_MASK + 1) + count_instructions(info));
    return VK_SUCCESS;
}

void capture_statistics(VkPipeline pipeline, VkPipelineCreateFlags flags, const VkPipelineShaderStageCreateInfo *stages,
                        uint32_t stage_count)
{
    if (!pipeline || !(flags & VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR))
        return;
    pthread_mutex_lock(&lock);
    executables *self = tt_map_ensure(&captured, TT_BITS(pipeline), sizeof *self);
    pthread_mutex_unlock(&lock);
    require(self != NULL, "there is memory");
    self->count = TT_MIN(stage_count, (uint32_t)TT_COUNT(self->stages));
    for (uint32_t i = 0; i < self->count; i++) {
        self->stages[i].stage = stages[i].stage;
        self->stages[i].instructions =
            stages[i].module
                ? TT_BITS(stages[i].module) & INSTRUCTION_COUNT_MASK
                : count_instructions(tt_chain_find(&stages[i], VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO));
        if (stages[i].stage == VK_SHADER_STAGE_FRAGMENT_BIT)
            self->stages[i].instructions += strtoul(setting("NULL_DRIVER_EXTRA_INSTRUCTIONS"), NULL, 10);
    }
}

static const executables *executables_of(VkPipeline pipeline)
{
    pthread_mutex_lock(&lock);
    const executables *self = tt_map_find(&captured, TT_BITS(pipeline));
    pthread_mutex_unlock(&lock);
    require(self != NULL, "VUID 03274: the pipeline was made to capture its statistics");
    return self;
}

DRIVER_FUNCTION VkResult get_executables(VkDevice handle, const VkPipelineInfoKHR *info, uint32_t *count,
                                         VkPipelineExecutablePropertiesKHR *out)
{
    (void)handle;
    const executables *self = executables_of(info->pipeline);
    *count = out ? TT_MIN(*count, self->count) : self->count;
    for (uint32_t i = 0; out && i < *count; i++) {
        VkShaderStageFlagBits stage = self->stages[i].stage;
        require(out[i].sType == VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_PROPERTIES_KHR, "an output struct has its sType");
        out[i] = (VkPipelineExecutablePropertiesKHR){.sType = out[i].sType, .stages = stage, .subgroupSize = 64};
        snprintf(out[i].name, sizeof out[i].name, "%s",
                 stage == VK_SHADER_STAGE_FRAGMENT_BIT  ? "FS"
                 : stage == VK_SHADER_STAGE_COMPUTE_BIT ? "CS"
                                                        : "VS");
    }
    return *count < self->count ? VK_INCOMPLETE : VK_SUCCESS;
}

/* One of each format. More waves are better. */
DRIVER_FUNCTION VkResult get_statistics(VkDevice handle, const VkPipelineExecutableInfoKHR *info, uint32_t *count,
                                        VkPipelineExecutableStatisticKHR *out)
{
    (void)handle;
    const executables *self = executables_of(info->pipeline);
    require(info->executableIndex < self->count, "VUID 03275: the pipeline has that executable");
    uint64_t instructions = self->stages[info->executableIndex].instructions;
#define STATISTIC(name, description, format, ...) \
    { \
        VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR, NULL, name, description, \
            VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_##format##_KHR, \
        { \
            __VA_ARGS__ \
        } \
    }
    const VkPipelineExecutableStatisticKHR all[] = {
        STATISTIC("Max Waves", "Falls as a shader grows", INT64, .i64 = (int64_t)(100000 / (instructions + 1))),
        STATISTIC("Instruction Count", "SPIR-V instructions in functions", UINT64, .u64 = instructions),
        STATISTIC("Est. Cycles", "Half of that", FLOAT64, .f64 = (double)instructions / 2),
        STATISTIC("Spills", "Whether there are over 1000", BOOL32, .b32 = instructions > 1000)};
#undef STATISTIC
    *count = out ? TT_MIN(*count, (uint32_t)TT_COUNT(all)) : (uint32_t)TT_COUNT(all);
    for (uint32_t i = 0; out && i < *count; i++) {
        require(out[i].sType == all[i].sType, "an output struct has its sType");
        out[i] = all[i];
    }
    return *count < TT_COUNT(all) ? VK_INCOMPLETE : VK_SUCCESS;
}

const entry executable_entries[] = {
    ENTRY(vkCreateShaderModule, create_module),
    ENTRY(vkGetPipelineExecutablePropertiesKHR, get_executables),
    ENTRY(vkGetPipelineExecutableStatisticsKHR, get_statistics),
    {0},
};
