/* Pipelines are always compiled from their SPIR-V: no cache of the recorded driver is kept. */
#include "format/codec/visit.h"
#include "format/model/pipeline.h"
#include "format/util/clock.h"
#include "replay/replayer.h"

static void allow_compiling(TT_UNUSED void *context, const tt_member *member, void *value)
{
    const uint64_t refusals =
        VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT;
    if (tt_is_pipeline_flags(member))
        tt_store(value, member->size, tt_load(value, member->size) & ~refusals);
}

/* An array that dynamic state overrides is not recorded, but its count still matters, and drivers and layers read that
 * many elements all the same. They get zeros. Null viewports and scissors are so common that nobody reads those. */
static bool fill_absent_arrays(void *context, const tt_struct *layout, void *data)
{
    tt_replayer *replayer = context;
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->rule != TT_RULE_STATIC_BLENDING && member->rule != TT_RULE_STATIC_COLOR_WRITES &&
            member->rule != TT_RULE_STATIC_DISCARD_RECTANGLES)
            continue;
        void **array = (void **)((char *)data + member->offset);
        size_t count = (size_t)member->length(data);
        if (count && !*array)
            *array = tt_arena_zeroed(&replayer->live.arena, count, member->size);
        tt_require_memory(replayer->error, !count || *array);
    }
    return true;
}

/* pStages is not recorded where the specification ignores it, but some drivers still read stageCount elements. */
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
    tt_visit_call(&(tt_visitor){fill_absent_arrays, allow_compiling, .context = step->replayer}, step->command, live);
    if (step->replayer->error->status)
        return false;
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
