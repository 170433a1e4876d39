#include "capture/memory.h"

#include <stdlib.h>

#include "capture/platform.h"
#include "capture/stream.h"
#include "format/util/clock.h"

/* A program can learn in ways that the layer does not follow that work is done. No work stays in flight this long. */
#define MOST_PENDING_FRAMES 16
#define COST_WINDOW_FRAMES 60

static void record_write(void *layer, const tt_ttWriteMemory *call)
{
    tt_record_call(layer, TT_ttWriteMemory, call);
}

tt_memory_state *tt_memory_state_new(tt_layer_data *layer)
{
    tt_memory_state *state = calloc(1, sizeof *state);
    if (state) {
        state->tracker = tt_chosen_tracker();
        state->log = (tt_change_log){layer, .runs = {record_write, layer}};
    }
    return state;
}

void tt_memory_state_free(tt_memory_state *state)
{
    if (!state)
        return;
    tt_write_builder_free(&state->log.runs);
    tt_map_free(&state->mapped, NULL);
    tt_map_free(&state->being_written, NULL);
    free(state->excluded.items);
    free(state->progress.signals.items);
    free(state);
}

void tt_add_binding(tt_tracked_allocation *allocation, uint64_t object_key, tt_binding binding)
{
    tt_binding *stored = tt_map_ensure(&allocation->bindings, object_key, sizeof *stored);
    if (tt_check_memory(stored != NULL))
        *stored = binding;
    allocation->bindings_changed = true;
}

void tt_remove_binding(tt_tracked_allocation *allocation, uint64_t object_key)
{
    tt_binding *binding = tt_pointer(tt_map_remove(&allocation->bindings, object_key));
    if (binding && binding->opaque)
        tt_forget_range(&allocation->changes, binding->range);
    free(binding);
    allocation->bindings_changed = true;
}

void tt_bind_anywhere(tt_tracked_allocation *allocation)
{
    allocation->bound_anywhere = allocation->bindings_changed = true;
}

static void sort_bindings(tt_tracked_allocation *allocation)
{
    allocation->bound.count = allocation->opaque.count = 0;
    TT_FOR_EACH_ENTRY (entry, &allocation->bindings) {
        const tt_binding *binding = tt_pointer(entry->value);
        tt_check_memory(tt_ranges_add(binding->opaque ? &allocation->opaque : &allocation->bound, binding->range));
    }
    TT_FOR_EACH (range, &allocation->bound)
        tt_check_memory(tt_ranges_remove(&allocation->opaque, *range));
    if (allocation->bound_anywhere)
        tt_check_memory(tt_ranges_add(&allocation->bound, (tt_range){0, allocation->changes.size}));
    allocation->bindings_changed = false;
}

/* The bytes that are not the program's to write. Valid until the next call. */
static const tt_ranges *excluded_from(tt_memory_state *state, tt_tracked_allocation *allocation)
{
    if (allocation->bindings_changed)
        sort_bindings(allocation);
    if (!allocation->pending_writes.count && !allocation->gpu_written.count)
        return &allocation->opaque;
    bool enough = true;
    state->excluded.count = 0;
    TT_FOR_EACH (range, &allocation->opaque)
        enough &= tt_ranges_add(&state->excluded, *range);
    TT_FOR_EACH (range, &allocation->gpu_written)
        enough &= tt_ranges_add(&state->excluded, *range);
    TT_FOR_EACH (pending, &allocation->pending_writes)
        enough &= tt_ranges_add(&state->excluded, pending->range);
    tt_check_memory(enough);
    return &state->excluded;
}

static void accept_gpu_writes(tt_memory_state *state, tt_tracked_allocation *allocation)
{
    tt_changes *changes = &allocation->changes;
    if (!changes->address || !allocation->gpu_written.count)
        return;
    const tt_ranges *excluded = excluded_from(state, allocation);
    TT_FOR_EACH (range, &allocation->gpu_written)
        if (!tt_range_is_empty(tt_range_overlap(*range, changes->mapped)))
            tt_accept_range(changes, tt_range_overlap(*range, changes->mapped), excluded);
    tt_check_memory(tt_ranges_remove(&allocation->gpu_written, changes->mapped));
}

void tt_record_mapped_writes(tt_layer_data *layer)
{
    tt_memory_state *state = layer->memory;
    uint64_t start = tt_now_ns();
    TT_FOR_EACH_ENTRY (entry, &state->mapped) {
        tt_tracked_allocation *allocation = tt_pointer(entry->value);
        const tt_ranges *excluded = excluded_from(state, allocation);
        tt_record_changes(&allocation->changes, &allocation->bound, excluded);
    }
    state->window_cost_ns += tt_now_ns() - start;
}

void tt_add_pending_write(tt_layer_data *layer, tt_id memory, tt_pending_write pending)
{
    tt_tracked_allocation *allocation = tt_state_by_id(layer, TT_VkDeviceMemory, memory);
    if (!allocation)
        return;
    pending.frame = layer->memory->frame;
    tt_check_memory(TT_APPEND(&allocation->pending_writes, pending) &&
                    tt_map_set(&layer->memory->being_written, memory, (uintptr_t)allocation));
}

void tt_accept_gpu_range(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range)
{
    tt_check_memory(tt_ranges_add(&allocation->gpu_written, range));
    accept_gpu_writes(layer->memory, allocation);
}

static void settle(tt_memory_state *state, tt_tracked_allocation *allocation)
{
    size_t kept = 0;
    TT_FOR_EACH (pending, &allocation->pending_writes) {
        if (pending->serial > state->progress.completed.serials[pending->queue] &&
            state->frame - pending->frame < MOST_PENDING_FRAMES)
            allocation->pending_writes.items[kept++] = *pending;
        else
            tt_check_memory(tt_ranges_add(&allocation->gpu_written, pending->range));
    }
    allocation->pending_writes.count = kept;
    accept_gpu_writes(state, allocation);
}

void tt_complete_pending_writes(tt_layer_data *layer)
{
    tt_map being_written = layer->memory->being_written;
    layer->memory->being_written = (tt_map){0};
    TT_FOR_EACH_ENTRY (entry, &being_written) {
        tt_tracked_allocation *allocation = tt_pointer(entry->value);
        settle(layer->memory, allocation);
        if (allocation->pending_writes.count)
            tt_check_memory(tt_map_set(&layer->memory->being_written, entry->key, entry->value));
    }
    tt_map_free(&being_written, NULL);
}

void tt_memory_end_frame(tt_layer_data *layer)
{
    static atomic_flag said = ATOMIC_FLAG_INIT;
    tt_memory_state *state = layer->memory;
    pthread_mutex_lock(&layer->lock);
    tt_complete_pending_writes(layer);
    if (state->frame++ % COST_WINDOW_FRAMES == 0) {
        uint64_t now = tt_now_ns(), span = now - state->window_start_ns;
        if (state->window_start_ns && state->window_cost_ns > span / 10 && !atomic_flag_test_and_set(&said))
            tt_say("tracking mapped memory takes %.0f%% of each frame; another --track may cost less",
                   100.0 * (double)state->window_cost_ns / (double)span);
        state->window_start_ns = now;
        state->window_cost_ns = 0;
    }
    pthread_mutex_unlock(&layer->lock);
}

void tt_start_watching(tt_layer_data *layer, tt_tracked_allocation *allocation, void *address, tt_range range)
{
    tt_memory_state *state = layer->memory;
    /* The same host memory can be imported twice, and a tracker would tell only one of the two. */
    tt_changes_map(&allocation->changes, address, range,
                   allocation->imported || allocation->shared ? &tt_compare_tracker : state->tracker);
    tt_check_memory(tt_map_set(&state->mapped, allocation->id, (uintptr_t)allocation));
    accept_gpu_writes(state, allocation);
}

void tt_stop_watching(tt_layer_data *layer, tt_tracked_allocation *allocation)
{
    if (tt_is_recording(layer))
        tt_record_changes(&allocation->changes, NULL, excluded_from(layer->memory, allocation));
    tt_changes_unmap(&allocation->changes);
    tt_map_remove(&layer->memory->mapped, allocation->id);
}

void tt_release_allocation(tt_layer_data *layer, void *state)
{
    tt_tracked_allocation *allocation = state;
    pthread_mutex_lock(&layer->lock);
    tt_map_remove(&layer->memory->mapped, allocation->id);
    tt_map_remove(&layer->memory->being_written, allocation->id);
    tt_changes_free(&allocation->changes);
    pthread_mutex_unlock(&layer->lock);
    tt_map_free(&allocation->bindings, free);
    free(allocation->bound.items);
    free(allocation->opaque.items);
    free(allocation->pending_writes.items);
    free(allocation->gpu_written.items);
}
