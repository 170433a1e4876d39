/* The prologue runs one submission at a time and uses no fence or semaphore, so these are made as the range finds
 * them. */
#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "replay/trim/needs.h"

typedef struct {
    tt_dependencies *needs;
    tt_error *error;
} follower;

static void note_signal(follower *self, uint64_t key, uint64_t value)
{
    if (value > tt_map_get(&self->needs->signals, key) && !tt_map_set(&self->needs->signals, key, value))
        tt_out_of_memory(self->error);
}

/* Binary semaphores have no entry, and timelines one more than their value. */
static void note_semaphore(follower *self, VkSemaphore semaphore, uint64_t value, bool signals)
{
    uint64_t reached = tt_map_get(&self->needs->signals, TT_KEY(VkSemaphore, semaphore));
    if (reached && signals)
        note_signal(self, TT_KEY(VkSemaphore, semaphore), TT_MIN(value, UINT64_MAX - 1) + 1);
    else if (reached && value >= reached)
        self->needs->keeps_all = "it submits work before the work that it waits for";
}

static bool note_batch(void *context, const tt_struct *layout, void *data)
{
    const VkSubmitInfo *first = data;
    const VkSubmitInfo2 *second = data;
    const VkTimelineSemaphoreSubmitInfo *values =
        layout == &tt_structs[TT_VkSubmitInfo] ? tt_chain_find(data, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO)
                                               : NULL;
    for (uint32_t i = 0; values && values->pWaitSemaphoreValues &&
                         i < TT_MIN(values->waitSemaphoreValueCount, first->waitSemaphoreCount);
         i++)
        note_semaphore(context, first->pWaitSemaphores[i], values->pWaitSemaphoreValues[i], false);
    for (uint32_t i = 0; values && values->pSignalSemaphoreValues &&
                         i < TT_MIN(values->signalSemaphoreValueCount, first->signalSemaphoreCount);
         i++)
        note_semaphore(context, first->pSignalSemaphores[i], values->pSignalSemaphoreValues[i], true);
    for (uint32_t i = 0; layout == &tt_structs[TT_VkSubmitInfo2] && i < second->waitSemaphoreInfoCount; i++)
        note_semaphore(context, second->pWaitSemaphoreInfos[i].semaphore, second->pWaitSemaphoreInfos[i].value, false);
    for (uint32_t i = 0; layout == &tt_structs[TT_VkSubmitInfo2] && i < second->signalSemaphoreInfoCount; i++)
        note_semaphore(context, second->pSignalSemaphoreInfos[i].semaphore, second->pSignalSemaphoreInfos[i].value,
                       true);
    return true;
}

void tt_follow_signals(tt_dependencies *needs, tt_command_id command, void *arguments, tt_error *error)
{
    follower *self = &(follower){needs, error};
    const tt_vkCreateFence *fence = arguments;
    const tt_vkCreateSemaphore *semaphore = arguments;
    const tt_vkResetFences *reset = arguments;
    const VkSemaphoreTypeCreateInfo *type =
        command == TT_vkCreateSemaphore
            ? tt_chain_find(semaphore->pCreateInfo, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO)
            : NULL;
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE)
        note_signal(self, TT_KEY(VkSemaphore, *semaphore->pSemaphore), TT_MIN(type->initialValue, UINT64_MAX - 1) + 1);
    if (command == TT_vkSignalSemaphore)
        note_semaphore(self, ((tt_vkSignalSemaphore *)arguments)->pSignalInfo->semaphore,
                       ((tt_vkSignalSemaphore *)arguments)->pSignalInfo->value, true);
    if (command == TT_vkCreateFence)
        note_signal(self, TT_KEY(VkFence, *fence->pFence), fence->pCreateInfo->flags & VK_FENCE_CREATE_SIGNALED_BIT);
    for (uint32_t i = 0; command == TT_vkResetFences && i < reset->fenceCount; i++)
        tt_map_remove(&self->needs->signals, TT_KEY(VkFence, reset->pFences[i]));
    if (tt_command_is(command, TT_COMMAND_SUBMITS)) {
        note_signal(self, TT_KEY(VkFence, ((tt_vkQueueSubmit *)arguments)->fence), 1);
        tt_visit_call(&(tt_visitor){.on_struct = note_batch, .context = self}, command, arguments);
    }
}
