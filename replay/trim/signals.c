/* The prologue runs one submission at a time and uses no fence or semaphore, so these are made as the range finds
 * them. */
#include <stdlib.h>

#include "format/model/semaphores.h"
#include "replay/trim/dependencies.h"

typedef struct {
    tt_dependencies *dependencies;
    tt_error *error;
    bool in_frame; /* and not in the prologue of a trace that was trimmed before */
} follower;

/* What needs->in_flight has for each live fence and timeline semaphore. */
typedef struct {
    tt_id device;
    uint64_t first_value; /* that the latest frame signals, or 0 for none; 1 for a fence */
} frame_signal;

static void note_in_flight(follower *self, uint64_t key, uint64_t value)
{
    frame_signal *signal = tt_map_find(&self->dependencies->in_flight, key);
    if (signal && (!signal->first_value || !value))
        signal->first_value = value;
}

static void follow_in_flight(follower *self, tt_command_id command, void *arguments, bool in_prologue)
{
    tt_map *in_flight = &self->dependencies->in_flight;
    const tt_vkGetFenceStatus *poll = arguments;
    const tt_vkWaitSemaphores *wait = arguments;
    if (command == TT_vkCreateFence || command == TT_vkCreateSemaphore) {
        frame_signal *signal = tt_map_ensure(in_flight, tt_subject_key(command, arguments, 0), sizeof *signal);
        if (signal || tt_out_of_memory(self->error))
            signal->device = TT_ID(*(const VkDevice *)arguments);
    } else if (command == TT_vkDestroyFence || command == TT_vkDestroySemaphore) {
        free(tt_pointer(tt_map_remove(in_flight, tt_subject_key(command, arguments, 0))));
    } else if (command == TT_vkDestroyDevice) {
        tt_forget_in_flight(self->dependencies);
    } else if (in_prologue && command == TT_vkGetFenceStatus && poll->result == VK_NOT_READY) {
        note_in_flight(self, TT_KEY(VkFence, poll->fence), 1);
    } else if (in_prologue && command == TT_vkWaitSemaphores && wait->result == VK_TIMEOUT &&
               wait->pWaitInfo->semaphoreCount) {
        note_in_flight(self, TT_KEY(VkSemaphore, *wait->pWaitInfo->pSemaphores), *wait->pWaitInfo->pValues);
    }
}

void tt_forget_in_flight(tt_dependencies *dependencies)
{
    TT_FOR_EACH_ENTRY (entry, &dependencies->in_flight)
        ((frame_signal *)tt_pointer(entry->value))->first_value = 0;
}

void tt_emit_in_flight(const tt_dependencies *dependencies, tt_encoder *out)
{
    TT_FOR_EACH_ENTRY (entry, &dependencies->in_flight) {
        const frame_signal *signal = tt_pointer(entry->value);
        VkDevice device = TT_HANDLE(VkDevice, signal->device);
        VkSemaphoreWaitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_WAIT_INFO, .semaphoreCount = 1,
                                    .pSemaphores = &(VkSemaphore){TT_HANDLE(VkSemaphore, (tt_id)entry->key)},
                                    .pValues = &signal->first_value};
        if (signal->first_value && entry->key >> 32 == TT_VkFence)
            TT_ENCODE(out, vkGetFenceStatus, device, TT_HANDLE(VkFence, (tt_id)entry->key), VK_NOT_READY);
        else if (signal->first_value)
            TT_ENCODE(out, vkWaitSemaphores, device, &wait, 0, VK_TIMEOUT);
    }
}

static void signal_fence(follower *self, VkFence fence)
{
    tt_map_put(self->error, &self->dependencies->signals, TT_KEY(VkFence, fence), 1);
}

static void on_signal(void *context, VkSemaphore semaphore, uint64_t value)
{
    if (((follower *)context)->in_frame)
        note_in_flight(context, TT_KEY(VkSemaphore, semaphore), value);
}

void tt_follow_signals(tt_dependencies *dependencies, tt_command_id command, void *arguments, bool in_prologue,
                       tt_error *error)
{
    follower *self = &(follower){dependencies, error, !in_prologue && tt_command_is(command, TT_COMMAND_SUBMITS)};
    follow_in_flight(self, command, arguments, in_prologue);
    const tt_vkCreateFence *fence = arguments;
    const tt_vkResetFences *reset = arguments;
    if (tt_follow_timelines(&(tt_timeline_follower){&dependencies->signals, error, on_signal, self}, command,
                            arguments))
        dependencies->keeps_all = "it submits work before the work that it waits for";
    if (command == TT_vkCreateFence && fence->pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT)
        signal_fence(self, *fence->pFence);
    for (uint32_t i = 0; command == TT_vkResetFences && i < reset->fenceCount; i++) {
        tt_map_remove(&self->dependencies->signals, TT_KEY(VkFence, reset->pFences[i]));
        note_in_flight(self, TT_KEY(VkFence, reset->pFences[i]), 0);
    }
    if (self->in_frame)
        note_in_flight(self, TT_KEY(VkFence, ((tt_vkQueueSubmit *)arguments)->fence), 1);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        signal_fence(self, ((tt_vkQueueSubmit *)arguments)->fence);
}
