/* The host's calls on fences. */
#include <stdlib.h>

#include "replay/sync.h"

bool tt_on_import_fence(const tt_step *step)
{
    const tt_vkImportFenceFdKHR *a = tt_ids(step);
    return a && tt_take_fence_as_done(step, a->pImportFenceFdInfo->fence);
}

bool tt_on_create_fence(const tt_step *step)
{
    tt_vkCreateFence *a = tt_live(step);
    VkFence id = a ? *a->pFence : VK_NULL_HANDLE;
    return a && tt_make_call(step, a) &&
           tt_set_fence_state(step->replayer, id,
                              a->pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT ? TT_FENCE_SUBMITTED : 0);
}

static uint32_t count_with(const tt_replayer *replayer, uint32_t count, const VkFence *ids, uint64_t states)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += (tt_fence_state(replayer, ids[i]) & states) != 0;
    return found;
}

/* Overwrites the ids. */
static bool wait_for_submitted(const tt_step *step, uint32_t count, VkFence *ids, bool all)
{
    uint32_t submitted = 0;
    for (uint32_t i = 0; i < count; i++)
        if (tt_fence_state(step->replayer, ids[i]) & TT_FENCE_SUBMITTED)
            ids[submitted++] = TT_LIVE(step->replayer, VkFence, ids[i]);
    return tt_wait_for_fence_handles(step->replayer, step->device, submitted, ids, all);
}

bool tt_wait_for_fences(const tt_step *step, uint32_t count, VkFence *ids, bool all)
{
    if (!all && count_with(step->replayer, count, ids, TT_FENCE_SIGNALLED_EXTERNALLY))
        return true;
    bool have_signals =
        count_with(step->replayer, count, ids, TT_FENCE_SUBMITTED | TT_FENCE_SIGNALLED_EXTERNALLY) >= (all ? count : 1);
    return (have_signals || tt_release_held(step->replayer, true)) && wait_for_submitted(step, count, ids, all);
}

bool tt_on_wait_for_fences(const tt_step *step)
{
    void *ids = tt_ids(step);
    if (!ids || tt_result_of(step->command, ids) != VK_SUCCESS)
        return ids != NULL; /* a poll that failed changed nothing */
    const tt_vkWaitForFences *wait = ids;
    if (step->command == TT_vkGetFenceStatus)
        return tt_wait_for_fences(step, 1, &((tt_vkGetFenceStatus *)ids)->fence, true);
    return tt_wait_for_fences(step, wait->fenceCount, tt_mutable(wait->pFences), wait->waitAll);
}

/* A fence that has signalled since it was retired, or else a new one. */
static bool take_spare_fence(tt_replayer *replayer, tt_device *device, VkFence *spare)
{
    VkFence *retired = device->retired_fences.items;
    if (!device->retired_fences.count || device->vk.vkGetFenceStatus(device->handle, *retired) != VK_SUCCESS)
        return tt_check_result(
            replayer,
            device->vk.vkCreateFence(device->handle, &(VkFenceCreateInfo){.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO},
                                     NULL, spare));
    *spare = *retired;
    memmove(retired, retired + 1, --device->retired_fences.count * sizeof *retired);
    return true;
}

/* A fence in flight cannot be reset (VUID-vkResetFences-pFences-01123), but another can take its place. */
static bool replace_if_in_flight(const tt_step *step, VkFence id)
{
    tt_replayer *replayer = step->replayer;
    tt_device *device = step->device;
    VkFence fence = TT_LIVE(replayer, VkFence, id), spare;
    if (!(tt_fence_state(replayer, id) & TT_FENCE_SUBMITTED) ||
        device->vk.vkGetFenceStatus(device->handle, fence) != VK_NOT_READY)
        return true;
    return take_spare_fence(replayer, device, &spare) &&
           tt_require_memory(replayer->error, tt_map_set(&replayer->handles, TT_KEY(VkFence, id), TT_BITS(spare)) &&
                                                  TT_APPEND(&device->retired_fences, fence));
}

void tt_destroy_retired_fences(tt_device *device)
{
    TT_FOR_EACH (fence, &device->retired_fences)
        device->vk.vkDestroyFence(device->handle, *fence, NULL);
    free(device->retired_fences.items);
}

/* The program may have known by other means that the fence had signalled. At replay it may still be in flight. */
bool tt_on_reset_fences(const tt_step *step)
{
    const tt_vkResetFences *waited = tt_ids(step), *ids = tt_ids(step);
    bool defers = step->replayer->options->defers_waits;
    if (!waited || !ids ||
        (!defers && !wait_for_submitted(step, waited->fenceCount, tt_mutable(waited->pFences), true)))
        return false;
    for (uint32_t i = 0; i < ids->fenceCount; i++)
        if ((defers && !replace_if_in_flight(step, ids->pFences[i])) ||
            !tt_set_fence_state(step->replayer, ids->pFences[i], 0))
            return false;
    return tt_make_call(step, tt_live(step));
}
