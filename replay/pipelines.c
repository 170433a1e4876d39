/* Pipelines are always compiled from their SPIR-V: no cache of the recorded driver is kept. */
#include "format/clock.h"
#include "format/visit.h"
#include "replay/replayer.h"

static void allow_compiling(void *context, const tt_member *member, void *owner, void *value)
{
    (void)context;
    (void)owner;
    const uint64_t refusals =
        VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT;
    bool is_pipeline_flags = member->type == TT_VkPipelineCreateFlags;
#ifdef VK_KHR_maintenance5
    is_pipeline_flags |= member->type == TT_VkPipelineCreateFlags2KHR;
#endif
    if (member->kind == TT_KIND_FLAGS && is_pipeline_flags)
        tt_store(value, member->size, tt_load(value, member->size) & ~refusals);
}

/* Stages that are to be ignored are not recorded, but some drivers walk them all the same. */
static void count_no_absent_stages(const tt_vkCreateGraphicsPipelines *a)
{
    VkGraphicsPipelineCreateInfo *infos = tt_mutable(a->pCreateInfos);
    for (uint32_t i = 0; i < a->createInfoCount; i++)
        infos[i].stageCount = infos[i].pStages ? infos[i].stageCount : 0;
}

bool tt_on_create_pipelines(const tt_step *step)
{
    void *live = tt_live(step);
    if (!live)
        return false;
    tt_visit_call(&(tt_visitor){.on_value = allow_compiling}, step->command, live);
    if (step->command == TT_vkCreateGraphicsPipelines)
        count_no_absent_stages(live);
    uint64_t start = tt_now_ns();
    bool made = tt_make_call(step, live);
    step->replayer->result->compile_ms += tt_ms(tt_now_ns() - start);
    return made;
}

bool tt_on_create_cache(const tt_step *step)
{
    tt_vkCreatePipelineCache *a = tt_live(step);
    if (!a)
        return false;
    VkPipelineCacheCreateInfo *info = tt_mutable(a->pCreateInfo);
    info->initialDataSize = 0;
    info->pInitialData = NULL;
    return tt_make_call(step, a);
}
