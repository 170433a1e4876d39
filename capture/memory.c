#include "capture/memory.h"

#include <stdlib.h>

#include "capture/platform.h"
#include "capture/stream.h"
#include "capture/tracking_cost.h"
#include "format/util/clock.h"

/* A program can learn in ways that the layer does not follow that work is done. No work stays in flight this long. */
#define MOST_PENDING_FRAMES 16
#define COST_WINDOW_FRAMES 60
#define CACHED_SPEEDUP 8 /* a low guess at how much faster cached memory is to read */

static void record_write(void *layer, const tt_ttWriteMemory *call)
{
    tt_record_call(layer, TT_ttWriteMemory, call);
}

tt_memory_state *tt_memory_state_new(tt_layer_data *layer)
{
    tt_memory_state *state = calloc(1, sizeof *state);
    if (state) {
        state->tracker = tt_chosen_tracker();
        state->log = (tt_change_log){.layer = layer, .runs = {.emit = record_write, .context = layer}};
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
    free(state->progress.held.items);
    free(state->wanted.items);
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
    if (binding && binding->kind == TT_BINDS_OPAQUE_IMAGE)
        tt_forget_range(&allocation->changes, binding->range);
    free(binding);
    allocation->bindings_changed = true;
}

void tt_bind_anywhere(tt_tracked_allocation *allocation)
{
    allocation->bound_anywhere = allocation->bindings_changed = true;
}

static void add_reached(tt_tracked_allocation *allocation, tt_reach least, tt_range range)
{
    for (tt_reach reach = least; reach < TT_REACH_COUNT; reach++)
        tt_check_memory(tt_ranges_add(&allocation->reached[reach], range));
}

static void sort_bindings(tt_tracked_allocation *allocation)
{
    static const tt_reach reach_of[] = {[TT_BINDS_BUFFER] = TT_REACHES_EVERYTHING,
                                        [TT_BINDS_ADDRESSED_BUFFER] = TT_REACHES_ADDRESSES,
                                        [TT_BINDS_LINEAR_IMAGE] = TT_REACHES_IMAGES};
    if (!allocation->bindings_changed)
        return;
    allocation->opaque.count = 0;
    for (tt_reach reach = 0; reach < TT_REACH_COUNT; reach++)
        allocation->reached[reach].count = 0;
    TT_FOR_EACH_ENTRY (entry, &allocation->bindings) {
        const tt_binding *binding = tt_pointer(entry->value);
        if (binding->kind == TT_BINDS_OPAQUE_IMAGE)
            tt_check_memory(tt_ranges_add(&allocation->opaque, binding->range));
        else
            add_reached(allocation, reach_of[binding->kind], binding->range);
    }
    TT_FOR_EACH (range, &allocation->reached[TT_REACHES_EVERYTHING])
        tt_check_memory(tt_ranges_remove(&allocation->opaque, *range));
    if (allocation->bound_anywhere)
        add_reached(allocation, TT_REACHES_IMAGES, (tt_range){0, allocation->changes.size});
    allocation->bindings_changed = false;
}

/* The bytes that are not the program's to write. Valid until the next call. */
static const tt_ranges *excluded_from(tt_memory_state *state, tt_tracked_allocation *allocation)
{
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

void tt_charge_tracking(tt_layer_data *layer, uint64_t start_ns)
{
    tt_memory_state *state = layer->memory;
    uint64_t spent = tt_now_ns() - start_ns;
    state->window_cost_ns += spent;
    tt_add_tracking_cost(spent, state->log.read_size);
    state->log.read_size = 0;
}

static void accept_gpu_writes(tt_memory_state *state, tt_tracked_allocation *allocation)
{
    tt_changes *changes = &allocation->changes;
    if (!changes->address || !allocation->gpu_written.count)
        return;
    uint64_t start = tt_now_ns();
    const tt_ranges *excluded = excluded_from(state, allocation);
    TT_FOR_EACH (range, &allocation->gpu_written)
        if (!tt_range_is_empty(tt_range_overlap(*range, changes->mapped)))
            tt_accept_range(changes, tt_range_overlap(*range, changes->mapped), excluded);
    tt_check_memory(tt_ranges_remove(&allocation->gpu_written, changes->mapped));
    tt_charge_tracking(state->log.layer, start);
}

void tt_note_read(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range)
{
    if (tt_want_range(&allocation->changes, range) && !allocation->is_wanted)
        allocation->is_wanted = tt_check_memory(TT_APPEND(&layer->memory->wanted, allocation->id));
}

static void note_reach_in(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_reach reach)
{
    sort_bindings(allocation);
    TT_FOR_EACH (range, &allocation->reached[reach])
        tt_note_read(layer, allocation, *range);
}

void tt_note_reach(tt_layer_data *layer, tt_reach reach)
{
    if (reach != TT_REACHES_NOTHING)
        TT_FOR_EACH_ENTRY (entry, &layer->memory->mapped)
            note_reach_in(layer, tt_pointer(entry->value), reach);
}

uint64_t tt_cost_of_comparing_all(const tt_layer_data *layer)
{
    uint64_t cost = 0;
    TT_FOR_EACH_ENTRY (entry, &layer->memory->mapped) {
        const tt_tracked_allocation *allocation = tt_pointer(entry->value);
        const tt_changes *changes = &allocation->changes;
        if (!tt_is_watched(changes))
            cost += (changes->mapped.end - changes->mapped.begin) / (allocation->cached ? CACHED_SPEEDUP : 1);
    }
    return cost;
}

void tt_record_mapped_writes(tt_layer_data *layer)
{
    tt_memory_state *state = layer->memory;
    if (!state->wanted.count)
        return;
    uint64_t start = tt_now_ns();
    bool scans_again = state->has_held_work;
    /* Asking a tracker is cheap, and puts a write into the frame that made it. */
    TT_FOR_EACH_ENTRY (entry, &state->mapped) {
        tt_tracked_allocation *allocation = tt_pointer(entry->value);
        if (tt_is_watched(&allocation->changes))
            tt_record_written_pages(&allocation->changes, excluded_from(state, allocation));
    }
    TT_FOR_EACH (id, &state->wanted) {
        tt_tracked_allocation *allocation = tt_state_by_id(layer, TT_VkDeviceMemory, *id);
        if (allocation) {
            tt_record_wanted(&allocation->changes, excluded_from(state, allocation), scans_again);
            allocation->is_wanted = scans_again;
        }
    }
    state->wanted.count = scans_again ? state->wanted.count : 0;
    tt_charge_tracking(layer, start);
}

void tt_record_range(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range)
{
    uint64_t start = tt_now_ns();
    tt_record_changes(&allocation->changes, range, excluded_from(layer->memory, allocation));
    tt_charge_tracking(layer, start);
}

void tt_note_flush(TT_UNUSED tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range)
{
    tt_mark_flushed(&allocation->changes, range);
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

/* What lies outside the program's mapping cannot be read while that lasts. */
void tt_prepare_mapping(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range)
{
    if (!tt_map_get(&layer->memory->mapped, allocation->id))
        return;
    tt_record_range(layer, allocation, (tt_range){0, range.begin});
    tt_record_range(layer, allocation, (tt_range){range.end, allocation->changes.size});
}

void tt_start_watching(tt_layer_data *layer, tt_tracked_allocation *allocation, void *address, tt_range range)
{
    tt_memory_state *state = layer->memory;
    /* The same host memory can be imported twice, and a tracker would tell only one of the two. */
    bool is_foreign = allocation->imported || allocation->shared;
    tt_changes_map(&allocation->changes, address, range, is_foreign ? &tt_compare_tracker : state->tracker,
                   !allocation->coherent && !is_foreign);
    tt_check_memory(tt_map_set(&state->mapped, allocation->id, (uintptr_t)allocation));
    accept_gpu_writes(state, allocation);
    if (state->has_held_work)
        note_reach_in(layer, allocation, TT_REACHES_EVERYTHING);
}

void tt_stop_watching(tt_layer_data *layer, tt_tracked_allocation *allocation)
{
    tt_changes *changes = &allocation->changes;
    bool has_unread = tt_is_recording(layer) && allocation->coherent && tt_put_off_reading(changes);
    if (tt_is_recording(layer) && !has_unread && changes->address)
        tt_record_range(layer, allocation, changes->mapped);
    tt_changes_unmap(changes);
    if (!has_unread)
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
    for (tt_reach reach = 0; reach < TT_REACH_COUNT; reach++)
        free(allocation->reached[reach].items);
    free(allocation->opaque.items);
    free(allocation->pending_writes.items);
    free(allocation->gpu_written.items);
}
