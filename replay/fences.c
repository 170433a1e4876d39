#include <stdlib.h>

#include "replay/sync.h"

/* What replayer->signals has for a fence. */
enum {
    SUBMITTED = 1,      /* it is signalled, or will be */
    DONE_ELSEWHERE = 2, /* a window system or another process signalled it for the program */
};

static uint64_t state_of(const tt_replayer *replayer, VkFence id)
{
    return tt_map_get(&replayer->signals, TT_KEY(VkFence, id));
}

static bool set_state(tt_replayer *replayer, VkFence id, uint64_t state)
{
    return tt_has_memory(replayer, tt_map_set(&replayer->signals, TT_KEY(VkFence, id), state));
}

static bool wait_for(tt_replayer *replayer, const tt_device *device, uint32_t count, const VkFence *fences, bool all)
{
    return !count ||
           tt_check_result(replayer, device->vk.vkWaitForFences(device->handle, count, fences, all, UINT64_MAX));
}

VkFence tt_prepare_fence(const tt_step *step, VkFence id)
{
    tt_replayer *replayer = step->replayer;
    const tt_device *device = step->device;
    VkFence fence = TT_LIVE(replayer, VkFence, id);
    /* Exporting a fence as a sync file resets it, and nothing is exported here. */
    if (fence && state_of(replayer, id) & SUBMITTED && wait_for(replayer, device, 1, &fence, true))
        tt_check_result(replayer, device->vk.vkResetFences(device->handle, 1, &fence));
    if (fence)
        set_state(replayer, id, SUBMITTED);
    return fence;
}

bool tt_take_fence_as_done(const tt_step *step, VkFence id)
{
    return !TT_LIVE(step->replayer, VkFence, id) ||
           set_state(step->replayer, id, state_of(step->replayer, id) | DONE_ELSEWHERE);
}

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
           set_state(step->replayer, id, a->pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT ? SUBMITTED : 0);
}

static uint32_t count_with(const tt_replayer *replayer, uint32_t count, const VkFence *ids, uint64_t states)
{
    uint32_t found = 0;
    for (uint32_t i = 0; i < count; i++)
        found += (state_of(replayer, ids[i]) & states) != 0;
    return found;
}

/* Overwrites the ids. */
static bool wait_for_submitted(const tt_step *step, uint32_t count, VkFence *ids, bool all)
{
    uint32_t submitted = 0;
    for (uint32_t i = 0; i < count; i++)
        if (state_of(step->replayer, ids[i]) & SUBMITTED)
            ids[submitted++] = TT_LIVE(step->replayer, VkFence, ids[i]);
    return wait_for(step->replayer, step->device, submitted, ids, all);
}

bool tt_wait_for_fences(const tt_step *step, uint32_t count, VkFence *ids, bool all)
{
    if (!all && count_with(step->replayer, count, ids, DONE_ELSEWHERE))
        return true;
    bool are_answered = count_with(step->replayer, count, ids, SUBMITTED | DONE_ELSEWHERE) >= (all ? count : 1);
    return (are_answered || tt_release_held(step->replayer, true)) && wait_for_submitted(step, count, ids, all);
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
    if (!(state_of(replayer, id) & SUBMITTED) || device->vk.vkGetFenceStatus(device->handle, fence) != VK_NOT_READY)
        return true;
    return take_spare_fence(replayer, device, &spare) &&
           tt_has_memory(replayer, tt_map_set(&replayer->handles, TT_KEY(VkFence, id), TT_BITS(spare)) &&
                                       TT_APPEND(&device->retired_fences, fence));
}

void tt_destroy_retired_fences(tt_device *device)
{
    TT_FOR_EACH (fence, &device->retired_fences)
        device->vk.vkDestroyFence(device->handle, *fence, NULL);
    free(device->retired_fences.items);
}

/* A program may know in some other way that a fence is done. Here it might not be yet. */
bool tt_on_reset_fences(const tt_step *step)
{
    const tt_vkResetFences *waited = tt_ids(step), *ids = tt_ids(step);
    bool defers = step->replayer->options->defers_waits;
    if (!waited || !ids ||
        (!defers && !wait_for_submitted(step, waited->fenceCount, tt_mutable(waited->pFences), true)))
        return false;
    for (uint32_t i = 0; i < ids->fenceCount; i++)
        if ((defers && !replace_if_in_flight(step, ids->pFences[i])) || !set_state(step->replayer, ids->pFences[i], 0))
            return false;
    return tt_make_call(step, tt_live(step));
}
