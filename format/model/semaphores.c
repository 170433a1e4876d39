#include "format/model/semaphores.h"

#include <string.h>

#include "format/codec/chain.h"
#include "format/codec/decode.h"

static tt_semaphore_lists first_form(void *batch, tt_semaphore_lists lists)
{
    VkTimelineSemaphoreSubmitInfo *values = tt_chain_find(batch, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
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

tt_semaphore_lists tt_lists_of_submit2(VkSubmitInfo2 *batch)
{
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
