#include "capture/timelines.h"

#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/stream.h"
#include "format/codec/chain.h"

/* A wait that another process signals is never seen to end. Past this many steps, work counts as held for good. */
#define MOST_HELD_STEPS 1024

/* Only timelines have state. */
typedef struct {
    tt_object_header state;
    uint64_t value; /* that it reaches with no further call */
} timeline;

void tt_create_semaphore(const tt_call *call)
{
    const tt_vkCreateSemaphore *a = call->arguments;
    const TT_CHAINED(VkSemaphoreTypeCreateInfo, type, a->pCreateInfo);
    if (!tt_forward(call) || !type || type->semaphoreType != VK_SEMAPHORE_TYPE_TIMELINE)
        return;
    timeline *state = TT_ADD_STATE(call->layer, VkSemaphore, *a->pSemaphore, sizeof *state);
    if (state)
        state->value = type->initialValue;
}

/* Drops the steps that can run, which are those before each queue's first wait that is not met. Returns whether any
 * could. */
static bool run_steps(tt_layer_data *layer)
{
    tt_progress *progress = &layer->memory->progress;
    size_t kept = 0, before = progress->held.count;
    unsigned held_queues = 0;
    TT_FOR_EACH (step, &progress->held) {
        timeline *state = tt_state_by_id(layer, TT_VkSemaphore, step->semaphore);
        if (state && !step->signals && state->value < step->value)
            held_queues |= 1u << step->queue;
        if (held_queues >> step->queue & 1)
            progress->held.items[kept++] = *step;
        else if (state && step->signals)
            state->value = TT_MAX(state->value, step->value);
    }
    progress->held.count = kept;
    return kept < before;
}

static void update_held_work(tt_layer_data *layer)
{
    tt_progress *progress = &layer->memory->progress;
    while (progress->held.count < MOST_HELD_STEPS && run_steps(layer))
        continue;
    layer->memory->has_held_work = progress->held.count > 0;
}

static void add_steps(tt_layer_data *layer, VkQueue queue, const tt_semaphore_list *list, bool signals)
{
    tt_progress *progress = &layer->memory->progress;
    for (uint32_t i = 0; i < *list->count && progress->held.count < MOST_HELD_STEPS; i++) {
        tt_timeline_step step = {TT_ID_OF(layer, VkSemaphore, *tt_semaphore_at(list, i)),
                                 tt_queue_index(progress, queue), tt_value_at(list, i), signals};
        if (step.value)
            tt_check_memory(TT_APPEND(&progress->held, step));
    }
}

void tt_note_timelines(tt_layer_data *layer, VkQueue queue, tt_semaphore_lists batch)
{
    add_steps(layer, queue, &batch.waits, false);
    add_steps(layer, queue, &batch.signals, true);
    update_held_work(layer);
}

/* Which work waits for an event is not followed, so setting one may release any. */
void tt_signal_from_host(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    pthread_mutex_lock(&layer->lock);
    if (call->command == TT_vkSignalSemaphore) {
        const VkSemaphoreSignalInfo *signal = ((const tt_vkSignalSemaphore *)call->arguments)->pSignalInfo;
        timeline *state = TT_STATE(layer, VkSemaphore, signal->semaphore);
        if (state)
            state->value = TT_MAX(state->value, signal->value);
        update_held_work(layer);
    } else {
        tt_note_reach(layer, TT_REACHES_EVERYTHING);
    }
    tt_record_mapped_writes(layer);
    pthread_mutex_unlock(&layer->lock);
    tt_forward(call);
}
