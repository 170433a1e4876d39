#include "capture/layer_data.h"

#include <stdlib.h>

#include "capture/stream.h"

static tt_table all_layer_data; /* by the loader's dispatch pointer, which is the first word of a dispatchable object */
static _Atomic tt_id last_ids[TT_HANDLE_TYPE_COUNT];

static uint64_t dispatch_key(const void *dispatchable)
{
    return dispatchable ? *(const uintptr_t *)dispatchable : 0;
}

tt_layer_data *tt_layer_data_of(const void *dispatchable)
{
    return tt_table_find(&all_layer_data, dispatch_key(dispatchable));
}

bool tt_layer_data_enter(tt_layer_data *layer, const void *dispatchable)
{
    return tt_table_add(&all_layer_data, dispatch_key(dispatchable), (uintptr_t)layer) == (uintptr_t)layer;
}

void tt_layer_data_leave(const void *dispatchable)
{
    tt_table_remove(&all_layer_data, dispatch_key(dispatchable));
}

tt_layer_data *tt_layer_data_new(void)
{
    tt_layer_data *layer = calloc(1, sizeof *layer);
    if (layer) {
        pthread_mutex_init(&layer->naming, NULL);
        pthread_mutex_init(&layer->lock, NULL);
    }
    return layer;
}

static void release_state(void *layer, void *state)
{
    if (state && ((tt_object_header *)state)->release)
        ((tt_object_header *)state)->release(layer, state);
    free(state);
}

void tt_layer_data_free(tt_layer_data *layer)
{
    for (tt_handle_type type = 0; type < TT_HANDLE_TYPE_COUNT; type++)
        tt_table_free(&layer->ids[type], NULL, NULL);
    for (tt_handle_type type = 0; type < TT_HANDLE_TYPE_COUNT; type++)
        tt_table_free(&layer->state[type], release_state, layer);
    tt_map_free(&layer->extra_references, NULL);
    pthread_mutex_destroy(&layer->naming);
    pthread_mutex_destroy(&layer->lock);
    free(layer);
}

/* These are never made or destroyed, only found: often inside a struct, and many times over. */
static bool is_permanent(tt_handle_type type)
{
    return type == TT_VkPhysicalDevice || type == TT_VkQueue || type == TT_VkDisplayKHR || type == TT_VkDisplayModeKHR;
}

static tt_layer_data *owner_of(tt_layer_data *layer, tt_handle_type type)
{
    bool of_instance = type == TT_VkInstance || type == TT_VkDevice || type == TT_VkSurfaceKHR ||
                       (is_permanent(type) && type != TT_VkQueue);
    return of_instance ? layer->instance : layer;
}

tt_id tt_id_of(void *layer, tt_handle_type type, uint64_t handle)
{
    tt_id id = (tt_id)tt_table_get(&((tt_layer_data *)layer)->ids[type], handle);
    if (id || !handle)
        return id;
    id = (tt_id)tt_table_get(&owner_of(layer, type)->ids[type], handle);
    if (id || !is_permanent(type))
        return id;
    return (tt_id)tt_table_add(&owner_of(layer, type)->ids[type], handle, ++last_ids[type]);
}

tt_id tt_name_object(tt_layer_data *layer, tt_handle_type type, uint64_t handle)
{
    if (!handle || is_permanent(type))
        return tt_id_of(layer, type, handle);
    pthread_mutex_lock(&layer->naming);
    /* No two images are equal. This handle was that of a retired swapchain's image, which the driver may free as soon
     * as the swapchain is passed as oldSwapchain. Android does. */
    if (type == TT_VkImage && tt_id_of(layer, type, handle))
        tt_retire_object(layer, type, handle);
    tt_id fresh = ++last_ids[type];
    tt_id id = (tt_id)tt_table_add(&owner_of(layer, type)->ids[type], handle, fresh);
    uint64_t key = tt_object_key(type, id);
    if (!id)
        tt_stop_recording(fresh ? "out of memory" : "the program has made too many objects");
    else if (id != fresh)
        tt_check_memory(tt_map_set(&layer->extra_references, key, tt_map_get(&layer->extra_references, key) + 1));
    pthread_mutex_unlock(&layer->naming);
    return id;
}

bool tt_release_shared(tt_layer_data *layer, tt_handle_type type, uint64_t handle)
{
    uint64_t key = tt_object_key(type, tt_id_of(layer, type, handle));
    uint64_t extra = tt_map_get(&layer->extra_references, key);
    if (extra)
        tt_check_memory(tt_map_set(&layer->extra_references, key, extra - 1));
    return extra > 0;
}

void tt_retire_object(tt_layer_data *layer, tt_handle_type type, uint64_t handle)
{
    uint64_t id = tt_table_remove(&owner_of(layer, type)->ids[type], handle);
    if (!layer->state[type].current)
        return;
    /* Whoever holds the lock may be looking at this state. */
    pthread_mutex_lock(&layer->lock);
    void *state = tt_pointer(tt_table_remove(&layer->state[type], id));
    pthread_mutex_unlock(&layer->lock);
    release_state(layer, state);
}

void *tt_add_state(tt_layer_data *layer, tt_handle_type type, tt_id id, size_t size)
{
    if (!id)
        return NULL;
    void *state = calloc(1, size);
    uint64_t stored = state ? tt_table_add(&layer->state[type], id, (uintptr_t)state) : 0;
    if (stored && stored == (uintptr_t)state)
        return state;
    free(state);
    tt_check_memory(stored != 0);
    return NULL;
}
