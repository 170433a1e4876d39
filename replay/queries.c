/* Queries that the host resets or reads. Their indices are checked, since the driver writes to memory by them. */
#include <assert.h>

#include "format/util/clock.h"
#include "replay/sync.h"
#include "replay/timer.h"

#define MOST_VALUES 32 /* a statistic for each bit of the flags */

typedef struct {
    tt_object_state state;
    VkQueryType type;
    uint32_t count;
} query_pool;

bool tt_on_create_query_pool(const tt_step *step)
{
    tt_vkCreateQueryPool *a = tt_live(step);
    query_pool *pool = tt_create_with_state(step, a, sizeof *pool, NULL);
    if (pool)
        *pool = (query_pool){pool->state, a->pCreateInfo->queryType, a->pCreateInfo->queryCount};
    return pool != NULL;
}

static_assert(offsetof(tt_vkResetQueryPool, queryPool) == offsetof(tt_vkGetQueryPoolResults, queryPool) &&
                  offsetof(tt_vkResetQueryPool, firstQuery) == offsetof(tt_vkGetQueryPoolResults, firstQuery) &&
                  offsetof(tt_vkResetQueryPool, queryCount) == offsetof(tt_vkGetQueryPoolResults, queryCount),
              "both commands are read as the first");

static const query_pool *pool_with_queries(const tt_step *step)
{
    const tt_vkResetQueryPool *a = tt_ids(step);
    const query_pool *pool = a ? tt_state_of(step, TT_KEY(VkQueryPool, a->queryPool)) : NULL;
    if (!pool || (uint64_t)a->firstQuery + a->queryCount <= pool->count)
        return pool;
    tt_fail(step->replayer->error, TT_BAD_FILE, "the call uses queries beyond the %u of its pool", pool->count);
    return NULL;
}

bool tt_on_reset_queries(const tt_step *step)
{
    return pool_with_queries(step) && tt_make_call(step, tt_live(step));
}

static bool has_short_results(VkQueryType type)
{
    return type == VK_QUERY_TYPE_OCCLUSION || type == VK_QUERY_TYPE_PIPELINE_STATISTICS ||
           type == VK_QUERY_TYPE_TIMESTAMP || type == VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT ||
           type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT || type == VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT;
}

/* Available results told the program that work was done, so replay waits for them.
 * VK_QUERY_RESULT_WAIT_BIT could hang on a query that
 * was never begun, which some drivers report as available. So it polls, for as long as the GPU has work. */
bool tt_on_get_query_results(const tt_step *step)
{
    const query_pool *pool = pool_with_queries(step);
    const tt_vkGetQueryPoolResults *a = pool ? tt_live(step) : NULL;
    if (!a || a->result != VK_SUCCESS || !a->queryCount || a->flags & VK_QUERY_RESULT_PARTIAL_BIT)
        return a != NULL;
    const tt_device *device = step->device;
    if (!has_short_results(pool->type))
        return tt_check_result(step->replayer, device->vk.vkDeviceWaitIdle(a->device));
    uint64_t results[MOST_VALUES];
    for (uint32_t i = 0; i < a->queryCount;) {
        VkResult result =
            device->vk.vkGetQueryPoolResults(a->device, a->queryPool, a->firstQuery + i, 1, sizeof results, results,
                                             sizeof results, VK_QUERY_RESULT_64_BIT);
        if (!tt_check_result(step->replayer, result))
            return false;
        if (result == VK_SUCCESS)
            i++;
        else if (tt_timer_is_idle(device->timer, 0))
            break;
        else
            tt_sleep_ns(TT_POLL_INTERVAL_NS);
    }
    return !step->replayer->error->status;
}
