#include "capture/scope.h"

#include <stdlib.h>

#include "capture/stream.h"

static tt_table scopes; /* by the loader's dispatch pointer, which is the first word of a dispatchable object */
static _Atomic tt_id last_ids[TT_HANDLE_TYPE_COUNT];

static uint64_t dispatch_key(const void *dispatchable)
{
    return dispatchable ? *(const uintptr_t *)dispatchable : 0;
}

tt_scope *tt_scope_of(const void *dispatchable)
{
    return tt_table_find(&scopes, dispatch_key(dispatchable));
}

bool tt_scope_enter(tt_scope *scope, const void *dispatchable)
{
    return tt_table_add(&scopes, dispatch_key(dispatchable), (uintptr_t)scope) == (uintptr_t)scope;
}

void tt_scope_leave(const void *dispatchable)
{
    tt_table_remove(&scopes, dispatch_key(dispatchable));
}

tt_scope *tt_scope_new(void)
{
    tt_scope *scope = calloc(1, sizeof *scope);
    if (scope) {
        pthread_mutex_init(&scope->naming, NULL);
        pthread_mutex_init(&scope->lock, NULL);
    }
    return scope;
}

static void release_state(void *scope, void *state)
{
    if (state && ((tt_object_header *)state)->release)
        ((tt_object_header *)state)->release(scope, state);
    free(state);
}

void tt_scope_free(tt_scope *scope)
{
    for (tt_handle_type type = 0; type < TT_HANDLE_TYPE_COUNT; type++)
        tt_table_free(&scope->ids[type], NULL, NULL);
    for (tt_handle_type type = 0; type < TT_HANDLE_TYPE_COUNT; type++)
        tt_table_free(&scope->state[type], release_state, scope);
    tt_map_free(&scope->extra_references, NULL);
    pthread_mutex_destroy(&scope->naming);
    pthread_mutex_destroy(&scope->lock);
    free(scope);
}

/* These are never made or destroyed, only found: often inside a struct, and many times over. */
static bool is_permanent(tt_handle_type type)
{
    return type == TT_VkPhysicalDevice || type == TT_VkQueue || type == TT_VkDisplayKHR || type == TT_VkDisplayModeKHR;
}

static tt_scope *owner_of(tt_scope *scope, tt_handle_type type)
{
    bool of_instance = type == TT_VkInstance || type == TT_VkDevice || type == TT_VkSurfaceKHR ||
                       (is_permanent(type) && type != TT_VkQueue);
    return of_instance ? scope->instance : scope;
}

tt_id tt_id_of(void *scope, tt_handle_type type, uint64_t handle)
{
    tt_id id = (tt_id)tt_table_get(&((tt_scope *)scope)->ids[type], handle);
    if (id || !handle)
        return id;
    id = (tt_id)tt_table_get(&owner_of(scope, type)->ids[type], handle);
    if (id || !is_permanent(type))
        return id;
    return (tt_id)tt_table_add(&owner_of(scope, type)->ids[type], handle, ++last_ids[type]);
}

tt_id tt_name_object(tt_scope *scope, tt_handle_type type, uint64_t handle)
{
    if (!handle || is_permanent(type))
        return tt_id_of(scope, type, handle);
    pthread_mutex_lock(&scope->naming);
    /* No two images are equal. This handle was that of a retired swapchain's image, which the driver may free as soon
     * as the swapchain is passed as oldSwapchain. Android does. */
    if (type == TT_VkImage && tt_id_of(scope, type, handle))
        tt_retire_object(scope, type, handle);
    tt_id fresh = ++last_ids[type];
    tt_id id = (tt_id)tt_table_add(&owner_of(scope, type)->ids[type], handle, fresh);
    uint64_t key = tt_object_key(type, id);
    if (!id)
        tt_stop_recording(fresh ? "out of memory" : "the program has made too many objects");
    else if (id != fresh)
        tt_check_memory(tt_map_set(&scope->extra_references, key, tt_map_get(&scope->extra_references, key) + 1));
    pthread_mutex_unlock(&scope->naming);
    return id;
}

bool tt_release_shared(tt_scope *scope, tt_handle_type type, uint64_t handle)
{
    uint64_t key = tt_object_key(type, tt_id_of(scope, type, handle));
    uint64_t extra = tt_map_get(&scope->extra_references, key);
    if (extra)
        tt_check_memory(tt_map_set(&scope->extra_references, key, extra - 1));
    return extra > 0;
}

void tt_retire_object(tt_scope *scope, tt_handle_type type, uint64_t handle)
{
    uint64_t id = tt_table_remove(&owner_of(scope, type)->ids[type], handle);
    if (!scope->state[type].current)
        return;
    /* Whoever holds the lock may be looking at these state. */
    pthread_mutex_lock(&scope->lock);
    void *state = tt_pointer(tt_table_remove(&scope->state[type], id));
    pthread_mutex_unlock(&scope->lock);
    release_state(scope, state);
}

void *tt_add_state(tt_scope *scope, tt_handle_type type, tt_id id, size_t size)
{
    if (!id)
        return NULL;
    void *state = calloc(1, size);
    uint64_t stored = state ? tt_table_add(&scope->state[type], id, (uintptr_t)state) : 0;
    if (stored && stored == (uintptr_t)state)
        return state;
    free(state);
    tt_check_memory(stored != 0);
    return NULL;
}
