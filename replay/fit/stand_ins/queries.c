/* Queries that this GPU cannot make, and that only count work. */
#include "format/model/walker.h"
#include "replay/fit/stand_ins/state.h"

static bool is_missing(const tt_gpu *gpu, VkQueryType type)
{
    switch (type) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
        return !tt_has_feature(&gpu->capabilities, "pipelineStatisticsQuery");
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
        return !tt_has_feature(&gpu->capabilities, "primitivesGeneratedQuery");
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT:
        return !tt_has_feature(&gpu->capabilities, "meshShaderQueries");
    case VK_QUERY_TYPE_TIMESTAMP:
        return !gpu->families[0].timestampValidBits;
    default:
        return false;
    }
}

bool tt_drops_query_pool(tt_stand_ins *self, const tt_vkCreateQueryPool *call)
{
    const VkQueryPoolCreateInfo *info = call->pCreateInfo;
    if (!self->gpu_differs || !is_missing(self->gpu, info->queryType))
        return false;
    int values =
        info->queryType == VK_QUERY_TYPE_PIPELINE_STATISTICS ? __builtin_popcount(info->pipelineStatistics) : 1;
    tt_add_note(self->notes, "queries of %s are dropped, since this GPU lacks them; their results read as 0",
                tt_enum_name(TT_VkQueryType, (int32_t)info->queryType));
    return tt_map_put(self->stage.error, &self->dropped, TT_KEY(VkQueryPool, *call->pQueryPool),
                      (uint64_t)TT_MAX(values, 1));
}

const tt_member *tt_query_pool_parameter(tt_command_id command)
{
    const tt_struct *layout = &tt_commands[command].arguments;
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++)
        if (member->kind == TT_KIND_HANDLE && member->type == TT_VkQueryPool && !member->pointer)
            return member;
    return NULL;
}

bool tt_uses_dropped_pool(const tt_stand_ins *self, tt_command_id command, const void *arguments)
{
    const tt_member *pool = self->dropped.count ? tt_query_pool_parameter(command) : NULL;
    return pool && tt_map_get(&self->dropped,
                              tt_object_key(TT_VkQueryPool,
                                            (tt_id)tt_load((const char *)arguments + pool->offset, pool->size)));
}

void tt_write_empty_results(tt_stand_ins *self, const tt_vkCmdCopyQueryPoolResults *call)
{
    uint8_t result[(32 + 1) * sizeof(uint64_t)] = {0};
    size_t width = call->flags & VK_QUERY_RESULT_64_BIT ? sizeof(uint64_t) : sizeof(uint32_t);
    size_t size = width * (size_t)tt_map_get(&self->dropped, TT_KEY(VkQueryPool, call->queryPool));
    if (call->flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) {
        result[size] = 1;
        size += width;
    }
    for (uint32_t i = 0; i < TT_MIN(call->queryCount, TT_MOST_QUERIES); i++)
        TT_ENCODE(tt_in_place_of_call(self), vkCmdUpdateBuffer, VK_NULL_HANDLE, call->dstBuffer,
                  call->dstOffset + i * call->stride, size, result);
}
