/* Ray tracing pipelines and their shader binding tables. A group's handle means something only within its pipeline, so
 * each pipeline has a list on the GPU with the recorded handle of each group, and this driver's. */
#include <assert.h>

#include "replay/addresses/addresses.h"
#include "replay/addresses/remap.h"

#define HANDLE_SIZE 32u      /* shaderGroupHandleSize, on every GPU */
#define LONGEST_STRIDE 4096u /* the least maxShaderGroupStride, for a region that has only one record */

typedef struct {
    uint8_t recorded[HANDLE_SIZE], live[HANDLE_SIZE];
} group;

typedef struct {
    tt_object_state state;
    uint32_t count;
    tt_own_buffer groups;
} pipeline_groups;

/* A stack size is counted in the recorded driver's bytes. Without one, the driver works out its own. */
void tt_drop_stack_sizes(tt_vkCreateRayTracingPipelinesKHR *live)
{
    VkRayTracingPipelineCreateInfoKHR *infos = tt_mutable(live->pCreateInfos);
    for (uint32_t i = 0; i < live->createInfoCount; i++)
        infos[i].pDynamicState = NULL;
}

static void release_groups(TT_UNUSED tt_replayer *replayer, void *state)
{
    pipeline_groups *self = state;
    tt_own_buffer_free(self->state.device, &self->groups);
}

/* The groups of its libraries follow a pipeline's own, and keep their handles. */
static bool add_groups(const tt_step *step, uint64_t key, const VkRayTracingPipelineCreateInfoKHR *ids)
{
    uint32_t library_count = ids->pLibraryInfo ? ids->pLibraryInfo->libraryCount : 0;
    uint64_t count = ids->groupCount;
    for (uint32_t i = 0; i < library_count; i++) {
        const pipeline_groups *library = tt_state_of(step, TT_KEY(VkPipeline, ids->pLibraryInfo->pLibraries[i]));
        if (!library)
            return false;
        count += library->count;
    }
    if (count > TT_OBJECT_LIMIT)
        return tt_fail(step->replayer->error, TT_BAD_FILE, "a pipeline is past the limit of %u shader groups",
                       TT_OBJECT_LIMIT);
    pipeline_groups *self = tt_new_state(step, key, sizeof *self, release_groups);
    if (!self || !tt_own_buffer_new(step, count * sizeof(group), 0, true, &self->groups))
        return false;
    self->count = ids->groupCount;
    for (uint32_t i = 0; i < library_count; i++) {
        const pipeline_groups *library = tt_state_of(step, TT_KEY(VkPipeline, ids->pLibraryInfo->pLibraries[i]));
        memcpy(self->groups.mapping + self->count * sizeof(group), library->groups.mapping,
               library->count * sizeof(group));
        self->count += library->count;
    }
    return true;
}

bool tt_add_shader_groups(const tt_step *step)
{
    const tt_vkCreateRayTracingPipelinesKHR *ids = tt_addresses_of(step) ? tt_ids(step) : NULL;
    for (uint32_t i = 0; ids && i < ids->createInfoCount; i++)
        if (ids->pPipelines[i] && !add_groups(step, TT_KEY(VkPipeline, ids->pPipelines[i]), &ids->pCreateInfos[i]))
            return false;
    return ids != NULL;
}

bool tt_on_get_group_handles(const tt_step *step)
{
    const tt_vkGetRayTracingShaderGroupHandlesKHR *ids = tt_ids(step);
    const pipeline_groups *self = ids ? tt_state_of(step, TT_KEY(VkPipeline, ids->pipeline)) : NULL;
    if (self &&
        ((uint64_t)ids->firstGroup + ids->groupCount > self->count || ids->dataSize / HANDLE_SIZE < ids->groupCount))
        return tt_fail(step->replayer->error, TT_BAD_FILE,
                       "the call asks for more than the %u groups of its pipeline, or has no room for them",
                       self->count);
    tt_vkGetRayTracingShaderGroupHandlesKHR *live = self ? tt_live(step) : NULL;
    if (!live || !ids->groupCount)
        return live != NULL;
    live->pData = tt_arena_zeroed(&step->replayer->live.arena, 1, live->dataSize);
    if (!tt_require_memory(step->replayer->error, live->pData != NULL) || !tt_make_call(step, live))
        return false;
    group *groups = (group *)self->groups.mapping + ids->firstGroup;
    for (size_t i = 0; i < ids->groupCount; i++) {
        memcpy(groups[i].recorded, (const uint8_t *)ids->pData + i * HANDLE_SIZE, HANDLE_SIZE);
        memcpy(groups[i].live, (const uint8_t *)live->pData + i * HANDLE_SIZE, HANDLE_SIZE);
    }
    return true;
}

/* The copy's stride is a multiple of the handle's size, which is the most that a GPU may ask for. */
static bool remap_region(tt_body_place *place, const pipeline_groups *pipeline, VkStridedDeviceAddressRegionKHR *region,
                         bool *is_known)
{
    VkDeviceAddress source = tt_live_address(&place->step.device->addresses->buffers, region->deviceAddress);
    if (!source || !region->size) {
        *is_known &= !region->deviceAddress || !region->size;
        *region = (VkStridedDeviceAddressRegionKHR){0};
        return true;
    }
    VkDeviceSize stride = region->stride ? region->stride : TT_MIN(region->size, LONGEST_STRIDE);
    VkDeviceSize count = region->stride ? (region->size - 1) / stride + 1 : 1;
    if (stride > INT32_MAX || count > UINT32_MAX)
        return tt_fail(place->step.replayer->error, TT_BAD_FILE, "a shader binding table is too large for any GPU");
    tt_remap_job job = {source,
                        .count = (uint32_t)count,
                        .source_stride = (uint32_t)stride,
                        .stride = (uint32_t)tt_align_up(stride, HANDLE_SIZE),
                        .last_size = (uint32_t)TT_MIN(stride, region->size - (count - 1) * stride),
                        .groups = pipeline->groups.address,
                        .group_count = pipeline->count,
                        .kind = TT_SHADER_RECORDS};
    bool started = tt_start_remap(place, &job);
    *region = (VkStridedDeviceAddressRegionKHR){job.destination, region->stride ? job.stride : 0, count * job.stride};
    return started;
}

static_assert(offsetof(tt_vkCmdTraceRaysKHR, pCallableShaderBindingTable) ==
                  offsetof(tt_vkCmdTraceRaysIndirectKHR, pCallableShaderBindingTable),
              "both commands are read as the first");

bool tt_on_trace_rays(tt_body_place *place)
{
    const tt_step *step = &place->step;
    tt_vkCmdTraceRaysKHR *a = tt_decode_live(step->replayer, &step->replayer->body, step->record);
    const pipeline_groups *pipeline =
        a && tt_catch_up(place) ? tt_state_of(step, tt_object_key(TT_VkPipeline, place->ray_pipeline)) : NULL;
    if (!pipeline)
        return false;
    const VkStridedDeviceAddressRegionKHR *regions[] = {a->pRaygenShaderBindingTable, a->pMissShaderBindingTable,
                                                        a->pHitShaderBindingTable, a->pCallableShaderBindingTable};
    bool is_known = true;
    for (size_t i = 0; i < TT_COUNT(regions); i++)
        if (!remap_region(place, pipeline, tt_mutable(regions[i]), &is_known))
            return false;
    if (step->command == TT_vkCmdTraceRaysIndirectKHR) {
        VkDeviceAddress *sizes = &((tt_vkCmdTraceRaysIndirectKHR *)a)->indirectDeviceAddress;
        is_known &= (*sizes = tt_live_address(&step->device->addresses->buffers, *sizes)) != 0;
    }
    if (!is_known)
        tt_add_note(&step->replayer->result->notes,
                    "a call that traces rays is left out, since its input lies in no buffer");
    a->commandBuffer = place->commands;
    return tt_finish_remaps(place) && (!is_known || tt_make_call(step, a));
}
