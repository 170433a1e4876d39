#include "capture/submissions.h"

#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/reads.h"
#include "capture/recording.h"
#include "capture/stream.h"
#include "capture/timelines.h"
#include "capture/unpresented.h"
#include "format/model/semaphores.h"

#define KEY(layer, type, handle) tt_object_key(TT_##type, TT_ID_OF(layer, type, handle))
#define MOST_SIGNALS 4096

static void merge(tt_clock *into, const tt_clock *other)
{
    for (unsigned i = 0; i < TT_MOST_QUEUES; i++)
        into->serials[i] = TT_MAX(into->serials[i], other->serials[i]);
}

static bool is_complete(const tt_progress *progress, const tt_clock *clock)
{
    for (unsigned i = 0; i < TT_MOST_QUEUES; i++)
        if (clock->serials[i] > progress->completed.serials[i])
            return false;
    return true;
}

/* Adds to `clock` what is complete once the object has reached `value`. */
static void learn_from(const tt_progress *progress, tt_clock *clock, uint64_t object_key, uint64_t value)
{
    TT_FOR_EACH (signal, &progress->signals)
        if (signal->object_key == object_key && signal->value <= value)
            merge(clock, &signal->clock);
}

typedef struct {
    tt_layer_data *layer;
    tt_progress *progress;
    unsigned queue;
    tt_clock *clock;
} submission;

static void add_signal(const submission *submit, uint64_t object_key, uint64_t value)
{
    tt_progress *progress = submit->progress;
    if (!submit->layer->memory->being_written.count || !(tt_id)object_key)
        return;
    size_t kept = 0;
    TT_FOR_EACH (signal, &progress->signals) {
        bool replaced = signal->object_key == object_key && signal->value == value;
        bool too_old = signal == progress->signals.items && progress->signals.count >= MOST_SIGNALS;
        if (!replaced && !too_old && !is_complete(progress, &signal->clock))
            progress->signals.items[kept++] = *signal;
    }
    progress->signals.count = kept;
    tt_check_memory(TT_APPEND(&progress->signals, (tt_signal){object_key, value, *submit->clock}));
}

/* The value that comes with a binary semaphore is ignored, so any wait has to reach its signal. */
static void add_semaphore_signal(const submission *submit, VkSemaphore semaphore, uint64_t value)
{
    if (submit->layer->memory->being_written.count)
        add_signal(submit, KEY(submit->layer, VkSemaphore, semaphore),
                   value && TT_STATE(submit->layer, VkSemaphore, semaphore) ? value : 0);
}

static void add_pending_writes(const submission *submit, VkCommandBuffer commands)
{
    const tt_recording *recording = tt_recording_of(commands);
    if (recording)
        TT_FOR_EACH (written, &recording->writes)
            tt_add_pending_write(submit->layer, written->memory,
                                 (tt_pending_write){.range = written->range,
                                                    .queue = submit->queue,
                                                    .serial = submit->clock->serials[submit->queue]});
}

static void follow_batch(const submission *submit, const tt_call *call, uint32_t batch)
{
    tt_semaphore_lists lists = tt_lists_of_batch(call->command, call->arguments, batch);
    submit->clock->serials[submit->queue]++;
    for (uint32_t i = 0; i < *lists.waits.count; i++)
        learn_from(submit->progress, submit->clock, KEY(submit->layer, VkSemaphore, *tt_semaphore_at(&lists.waits, i)),
                   tt_value_at(&lists.waits, i));
    for (tt_submitted each = {.batch = batch};
         tt_next_submitted(call->command, call->arguments, &each) && each.batch == batch;)
        add_pending_writes(submit, each.commands);
    for (uint32_t i = 0; i < *lists.signals.count; i++)
        add_semaphore_signal(submit, *tt_semaphore_at(&lists.signals, i), tt_value_at(&lists.signals, i));
}

void tt_submit(const tt_call *call)
{
    const tt_vkQueueSubmit *first = call->arguments;
    const tt_vkQueueSubmit2 *second = call->arguments;
    bool is_first = call->command == TT_vkQueueSubmit;
    tt_layer_data *layer = call->layer;
    pthread_mutex_lock(&layer->lock);
    uint32_t batch_count = is_first ? first->submitCount : second->submitCount;
    for (uint32_t i = 0; i < batch_count; i++)
        tt_note_timelines(layer, is_first ? first->queue : second->queue,
                          tt_lists_of_batch(call->command, call->arguments, i));
    tt_find_reads(layer, call->command, call->arguments);
    tt_record_mapped_writes(layer);
    submission submit = {.layer = layer, .progress = &layer->memory->progress};
    submit.queue = tt_queue_index(submit.progress, is_first ? first->queue : second->queue);
    submit.clock = &submit.progress->before[submit.queue];
    for (uint32_t i = 0; i < batch_count; i++)
        follow_batch(&submit, call, i);
    add_signal(&submit, KEY(layer, VkFence, is_first ? first->fence : second->fence), 0);
    pthread_mutex_unlock(&layer->lock);
    tt_forward_submission(call);
}

static void learn_from_fences(tt_layer_data *layer, const tt_vkWaitForFences *a)
{
    tt_progress *progress = &layer->memory->progress;
    for (uint32_t i = 0; i < a->fenceCount; i++)
        if (a->waitAll || TT_NEXT(layer, vkGetFenceStatus)(a->device, a->pFences[i]) == VK_SUCCESS)
            learn_from(progress, &progress->completed, KEY(layer, VkFence, a->pFences[i]), 0);
}

/* The counter may have passed the value that was waited for without ever having it. */
static void learn_from_semaphores(tt_layer_data *layer, const VkSemaphoreWaitInfo *info)
{
    tt_progress *progress = &layer->memory->progress;
    for (uint32_t i = 0; i < info->semaphoreCount; i++) {
        uint64_t value = 0;
        TT_NEXT(layer, vkGetSemaphoreCounterValue)(layer->device, info->pSemaphores[i], &value);
        learn_from(progress, &progress->completed, KEY(layer, VkSemaphore, info->pSemaphores[i]), value);
    }
}

static void learn(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    tt_progress *progress = &layer->memory->progress;
    const tt_vkGetFenceStatus *status = call->arguments;
    const tt_vkGetSemaphoreCounterValue *counter = call->arguments;
    switch (call->command) {
    case TT_vkWaitForFences:
        learn_from_fences(layer, call->arguments);
        break;
    case TT_vkGetFenceStatus:
        learn_from(progress, &progress->completed, KEY(layer, VkFence, status->fence), 0);
        break;
    case TT_vkWaitSemaphores:
        learn_from_semaphores(layer, ((const tt_vkWaitSemaphores *)call->arguments)->pWaitInfo);
        break;
    case TT_vkGetSemaphoreCounterValue:
        learn_from(progress, &progress->completed, KEY(layer, VkSemaphore, counter->semaphore), *counter->pValue);
        break;
    case TT_vkQueueWaitIdle:
        merge(&progress->completed,
              &progress->before[tt_queue_index(progress, ((const tt_vkQueueWaitIdle *)call->arguments)->queue)]);
        break;
    default:
        /* An idle device; or an event, which may stand for any work. Ending a pending write early at worst records
         * bytes of the GPU's, while ending it late loses the program's. */
        for (unsigned i = 0; i < TT_MOST_QUEUES; i++)
            merge(&progress->completed, &progress->before[i]);
    }
}

void tt_observe_progress(const tt_call *call)
{
    tt_forward(call);
    VkResult result = tt_result_of(call->command, call->arguments);
    if (result != VK_SUCCESS && result != VK_EVENT_SET)
        return;
    pthread_mutex_lock(&call->layer->lock);
    if (call->layer->memory->being_written.count) {
        learn(call);
        tt_complete_pending_writes(call->layer);
    }
    pthread_mutex_unlock(&call->layer->lock);
}
