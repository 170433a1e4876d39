/* Pipelines are always compiled from their SPIR-V: the trace has no cache of the recorded driver. */
#include "format/codec/visit.h"
#include "format/model/pipeline.h"
#include "format/util/clock.h"
#include "replay/addresses/addresses.h"
#include "replay/compile_queue.h"
#include "replay/pipeline_cache.h"

typedef struct {
    const tt_step *step;
    tt_arena *arena;
    uint64_t flags;         /* of all its pipelines */
    VkPipelineCache *cache; /* if the call names one */
} preparation;

static void prepare_value(void *context, const tt_member *member, void *value)
{
    const uint64_t refusals =
        VK_PIPELINE_CREATE_FAIL_ON_PIPELINE_COMPILE_REQUIRED_BIT | VK_PIPELINE_CREATE_EARLY_RETURN_ON_FAILURE_BIT;
    preparation *self = context;
    if (member->kind == TT_KIND_HANDLE && member->type == TT_VkPipelineCache)
        self->cache = value;
    if (tt_is_pipeline_flags(member)) {
        self->flags |= tt_load(value, member->size);
        tt_store(value, member->size, tt_load(value, member->size) & ~refusals);
    }
}

/* An array that dynamic state overrides is not recorded, but its count still matters, and drivers and layers read that
 * many elements all the same. They get zeros. Null viewports and scissors are so common that nobody reads those. */
static void fill_absent_arrays(const preparation *self, const tt_struct *layout, void *data)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++) {
        if (member->rule != TT_RULE_STATIC_BLENDING && member->rule != TT_RULE_STATIC_COLOR_WRITES &&
            member->rule != TT_RULE_STATIC_DISCARD_RECTANGLES)
            continue;
        void **array = (void **)((char *)data + member->offset);
        size_t count = (size_t)member->length(data);
        if (count && !*array)
            *array = tt_arena_zeroed(self->arena, count, member->size);
        tt_require_memory(self->step->replayer->error, !count || *array);
    }
}

static bool prepare_struct(void *context, const tt_struct *layout, void *data)
{
    const preparation *self = context;
    fill_absent_arrays(self, layout, data);
    if (layout == &tt_structs[TT_VkShaderModuleCreateInfo]) {
        VkShaderModuleCreateInfo *module = data;
        const void *code = module->pCode;
        tt_translate_code(self->step, &code, &module->codeSize, self->arena);
        module->pCode = code;
    }
#ifdef VK_EXT_shader_object
    VkShaderCreateInfoEXT *shader = data;
    if (layout == &tt_structs[TT_VkShaderCreateInfoEXT] && shader->codeType == VK_SHADER_CODE_TYPE_SPIRV_EXT)
        tt_translate_code(self->step, &shader->pCode, &shader->codeSize, self->arena);
#endif
    return true;
}

/* pStages is not recorded where the specification ignores it, but some drivers still read stageCount elements. */
static void count_no_absent_stages(const tt_vkCreateGraphicsPipelines *a)
{
    VkGraphicsPipelineCreateInfo *infos = tt_mutable(a->pCreateInfos);
    for (uint32_t i = 0; i < a->createInfoCount; i++)
        infos[i].stageCount = infos[i].pStages ? infos[i].stageCount : 0;
}

static bool prepare(preparation *self, void *live)
{
    const tt_step *step = self->step;
    if (!live)
        return false;
    tt_visit_call(&(tt_visitor){prepare_struct, prepare_value, .context = self}, step->command, live);
    if (step->command == TT_vkCreateGraphicsPipelines)
        count_no_absent_stages(live);
    if (step->command == TT_vkCreateRayTracingPipelinesKHR)
        tt_drop_stack_sizes(live);
    return !self->step->replayer->error->status &&
           (!self->cache || tt_use_own_cache(step->replayer, step->device, self->cache));
}

static bool compile_now(const tt_step *step, void *live)
{
    uint64_t start = tt_now_ns();
    bool made = tt_make_call(step, live);
    tt_count_compile_time(step->replayer, start);
    return made;
}

static bool compile_ahead(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    tt_compile_request request = {step->device, step->command, .decoder = {.handles = &replayer->handles}};
    preparation prepared = {step, .arena = &request.decoder.arena};
    tt_buffer_append(&request.record, step->record->bytes, step->record->size);
    tt_cursor in = tt_cursor_over(request.record.data, request.record.size);
    tt_record copy;
    if (tt_require_memory(replayer->error, !request.record.failed && tt_take_record(&in, &copy)))
        request.call = tt_decode_live(replayer, &request.decoder, &copy);
    bool is_ready = prepare(&prepared, request.call);
    /* A derivative may name its base by an index into the batch, which must then stay whole. */
    if (is_ready && (!(prepared.flags & VK_PIPELINE_CREATE_DERIVATIVE_BIT) ||
                     ((tt_vkCreateGraphicsPipelines *)request.call)->createInfoCount == 1))
        return tt_queue_compile(replayer, &request);
    bool made = is_ready && compile_now(step, request.call);
    tt_compile_request_free(&request);
    return made;
}

bool tt_on_create_pipelines(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    if ((step->command == TT_vkCreateGraphicsPipelines || step->command == TT_vkCreateComputePipelines) &&
        tt_compiles_ahead(replayer))
        return compile_ahead(step);
    void *live = tt_live(step);
    return prepare(&(preparation){step, .arena = &replayer->live.arena}, live) && compile_now(step, live) &&
           (step->command != TT_vkCreateRayTracingPipelinesKHR || tt_add_shader_groups(step));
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
