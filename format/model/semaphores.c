#include "format/model/semaphores.h"

#include <string.h>

#include "format/codec/chain.h"
#include "format/codec/decode.h"

static tt_semaphore_lists first_form(void *batch, tt_semaphore_lists lists)
{
    TT_CHAINED(VkTimelineSemaphoreSubmitInfo, values, batch);
    lists.waits.stride = lists.signals.stride = sizeof(VkSemaphore);
    if (values) {
        lists.waits.values = tt_mutable(values->pWaitSemaphoreValues);
        lists.waits.value_count = &values->waitSemaphoreValueCount;
        lists.signals.values = tt_mutable(values->pSignalSemaphoreValues);
        lists.signals.value_count = &values->signalSemaphoreValueCount;
    }
    return lists;
}

tt_semaphore_lists tt_lists_of_submit(VkSubmitInfo *batch)
{
    return first_form(batch, (tt_semaphore_lists){
                                 {&batch->waitSemaphoreCount, tt_mutable(batch->pWaitSemaphores),
                                  .stages = tt_mutable(batch->pWaitDstStageMask)},
                                 {&batch->signalSemaphoreCount, .semaphores = tt_mutable(batch->pSignalSemaphores)}});
}

tt_semaphore_lists tt_lists_of_sparse(VkBindSparseInfo *batch)
{
    return first_form(batch, (tt_semaphore_lists){
                                 {&batch->waitSemaphoreCount, .semaphores = tt_mutable(batch->pWaitSemaphores)},
                                 {&batch->signalSemaphoreCount, .semaphores = tt_mutable(batch->pSignalSemaphores)}});
}

tt_semaphore_lists tt_lists_of_batch(tt_command_id command, const void *arguments, uint32_t index)
{
    if (command == TT_vkQueueSubmit)
        return tt_lists_of_submit(tt_mutable(&((const tt_vkQueueSubmit *)arguments)->pSubmits[index]));
    VkSubmitInfo2 *batch = tt_mutable(&((const tt_vkQueueSubmit2 *)arguments)->pSubmits[index]);
    return (tt_semaphore_lists){{&batch->waitSemaphoreInfoCount, tt_mutable(batch->pWaitSemaphoreInfos),
                                 .stride = sizeof(VkSemaphoreSubmitInfo)},
                                {&batch->signalSemaphoreInfoCount, tt_mutable(batch->pSignalSemaphoreInfos),
                                 .stride = sizeof(VkSemaphoreSubmitInfo)}};
}

VkSemaphore *tt_semaphore_at(const tt_semaphore_list *list, uint32_t index)
{
    void *element = list->semaphores + index * list->stride;
    return list->stride == sizeof(VkSemaphore) ? element : &((VkSemaphoreSubmitInfo *)element)->semaphore;
}

uint64_t tt_value_at(const tt_semaphore_list *list, uint32_t index)
{
    if (list->stride != sizeof(VkSemaphore))
        return ((const VkSemaphoreSubmitInfo *)(void *)list->semaphores)[index].value;
    return list->values && index < *list->value_count ? list->values[index] : 0;
}

void tt_remove_semaphore(const tt_semaphore_list *list, uint32_t index)
{
    uint32_t last = --*list->count;
    memmove(list->semaphores + index * list->stride, list->semaphores + last * list->stride, list->stride);
    if (list->stages)
        list->stages[index] = list->stages[last];
    if (list->values && last < *list->value_count) {
        list->values[index] = list->values[last];
        *list->value_count = last;
    }
}

bool tt_will_reach(const tt_map *signals, uint64_t key, uint64_t value)
{
    return tt_map_get(signals, key) > TT_MIN(value, UINT64_MAX - 1);
}

bool tt_note_signal(tt_map *signals, uint64_t key, uint64_t value)
{
    return tt_will_reach(signals, key, value) || tt_map_set(signals, key, TT_MIN(value, UINT64_MAX - 1) + 1);
}

static bool follow_signal(const tt_timeline_follower *self, VkSemaphore semaphore, uint64_t value, bool is_new)
{
    uint64_t key = TT_KEY(VkSemaphore, semaphore);
    return (is_new || tt_map_get(self->signals, key)) &&
           (tt_note_signal(self->signals, key, value) || tt_out_of_memory(self->error));
}

bool tt_follow_timelines(const tt_timeline_follower *follower, tt_command_id command, void *arguments)
{
    const tt_vkCreateSemaphore *created = arguments;
    const tt_vkSignalSemaphore *signal = arguments;
    const tt_vkQueueSubmit *submit = arguments;
    const VkSemaphoreTypeCreateInfo *type =
        command == TT_vkCreateSemaphore
            ? tt_chain_find(created->pCreateInfo, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO)
            : NULL;
    if (type && type->semaphoreType == VK_SEMAPHORE_TYPE_TIMELINE)
        follow_signal(follower, *created->pSemaphore, type->initialValue, true);
    if (command == TT_vkSignalSemaphore)
        follow_signal(follower, signal->pSignalInfo->semaphore, signal->pSignalInfo->value, false);
    bool waits_for_later = false;
    for (uint32_t batch = 0; tt_command_is(command, TT_COMMAND_SUBMITS) && batch < submit->submitCount; batch++) {
        tt_semaphore_lists lists = tt_lists_of_batch(command, arguments, batch);
        for (uint32_t i = 0; i < *lists.waits.count; i++) {
            uint64_t key = TT_KEY(VkSemaphore, *tt_semaphore_at(&lists.waits, i));
            waits_for_later |= tt_map_get(follower->signals, key) &&
                               !tt_will_reach(follower->signals, key, tt_value_at(&lists.waits, i));
        }
        for (uint32_t i = 0; i < *lists.signals.count; i++)
            if (follow_signal(follower, *tt_semaphore_at(&lists.signals, i), tt_value_at(&lists.signals, i), false))
                follower->on_signal(follower->context, *tt_semaphore_at(&lists.signals, i),
                                    tt_value_at(&lists.signals, i));
    }
    return waits_for_later;
}
