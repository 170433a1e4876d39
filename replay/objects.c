/* From the ids of a trace to the handles of this run. */
#include <assert.h>
#include <stdlib.h>

#include "replay/present/followers.h"

static bool is_pooled(tt_handle_type type)
{
    return type == TT_VkCommandBuffer || type == TT_VkDescriptorSet;
}

static bool has_room(tt_replayer *replayer, const tt_map *objects)
{
    return objects->count < TT_OBJECT_LIMIT ||
           tt_fail(replayer->error, TT_BAD_FILE, "the trace is past the limit of %u objects at once", TT_OBJECT_LIMIT);
}

bool tt_add_object(tt_replayer *replayer, tt_device *device, tt_handle_type type, tt_id id, uint64_t handle)
{
    uint64_t key = tt_object_key(type, id);
    if (tt_map_get(&replayer->handles, key)) {
        /* A driver may return one non-dispatchable handle for two equal objects, but not for objects with state. */
        if (is_pooled(type) || type == TT_VkQueue || type == TT_VkImage || tt_map_get(&replayer->state, key) ||
            !tt_map_get(&device->objects, key))
            return tt_fail(replayer->error, TT_BAD_FILE, "%s %u is made twice", tt_handle_types[type].name, id);
        if (!tt_add_object(replayer, device, type, 0, handle))
            return false;
        tt_destroy_object(replayer, device, tt_object_key(type, 0));
        return true;
    }
    bool dispatchable = type == TT_VkQueue || type == TT_VkCommandBuffer;
    return has_room(replayer, &replayer->handles) &&
           tt_require_memory(replayer->error,
                             tt_map_set(&replayer->handles, key, handle) &&
                                 (is_pooled(type) || tt_map_set(&device->objects, key, 1)) &&
                                 (!dispatchable || tt_map_set(&replayer->devices, key, (uintptr_t)device)));
}

void tt_forget_object(tt_replayer *replayer, tt_device *device, uint64_t key)
{
    tt_map_remove(&replayer->handles, key);
    if (key >> 32 == TT_VkDescriptorSet)
        return;
    if (replayer->stand_ins.count || replayer->followers.count) {
        tt_map_remove(&replayer->stand_ins, key);
        tt_forget_follower(replayer, key);
    }
    tt_map_remove(&replayer->devices, key);
    tt_map_remove(&replayer->signals, key);
    tt_map_remove(&device->objects, key);
    tt_object_state *state = tt_pointer(tt_map_remove(&replayer->state, key));
    if (state && state->release)
        state->release(replayer, state);
    free(state);
}

bool tt_check_owner(const tt_step *step, uint64_t key)
{
    return tt_map_get(&step->device->objects, key) ||
           tt_fail(step->replayer->error, TT_BAD_FILE, "the call uses %s %u, which does not exist on its device",
                   tt_handle_types[key >> 32].name, (tt_id)key);
}

/* Every vkDestroy* and vkFreeMemory takes a device, a non-dispatchable handle and an allocator. */
static_assert(sizeof(tt_vkDestroyBuffer) == sizeof(tt_vkFreeMemory) &&
                  offsetof(tt_vkDestroyBuffer, buffer) == offsetof(tt_vkFreeMemory, memory),
              "each is called with the arguments of vkDestroyBuffer");

void tt_destroy_handle(const tt_device *device, tt_handle_type type, uint64_t handle)
{
    tt_command_id command = tt_destructor_of(type);
    if (handle && command != TT_UNKNOWN_COMMAND && device->functions.of[command])
        tt_invoke(command, device->functions.of[command],
                  &(tt_vkDestroyBuffer){device->handle, TT_HANDLE(VkBuffer, handle), NULL});
}

void tt_destroy_object(tt_replayer *replayer, tt_device *device, uint64_t key)
{
    tt_destroy_handle(device, (tt_handle_type)(key >> 32), tt_map_get(&replayer->handles, key));
    tt_forget_object(replayer, device, key);
}

void *tt_new_state(const tt_step *step, uint64_t key, size_t size, tt_release_state *release)
{
    tt_replayer *replayer = step->replayer;
    if (!(tt_id)key || tt_map_get(&replayer->state, key)) {
        tt_fail(replayer->error, TT_BAD_FILE, "%s %u is made twice", tt_handle_types[key >> 32].name, (tt_id)key);
        return NULL;
    }
    if (!has_room(replayer, &replayer->state))
        return NULL;
    bool is_owned = is_pooled((tt_handle_type)(key >> 32)) || tt_map_set(&step->device->objects, key, 1);
    tt_object_state *state = is_owned ? tt_map_ensure(&replayer->state, key, size) : NULL;
    if (tt_require_memory(replayer->error, state != NULL))
        *state = (tt_object_state){step->device, release};
    return state;
}

void *tt_state_of(const tt_step *step, uint64_t key)
{
    tt_object_state *state = tt_map_find(&step->replayer->state, key);
    if (state && (!step->device || state->device == step->device))
        return state;
    tt_fail_missing(step->replayer->error, key);
    return NULL;
}

tt_queue *tt_queue_of(const tt_step *step)
{
    return tt_state_of(step, tt_object_key(TT_VkQueue, tt_record_dispatchable(step->record)));
}

bool tt_is_immutable(tt_handle_type type)
{
#ifdef VK_EXT_shader_object
    if (type == TT_VkShaderEXT)
        return true;
#endif
    return type == TT_VkDevice || type == TT_VkQueue || type == TT_VkShaderModule || type == TT_VkPipeline ||
           type == TT_VkPipelineCache || type == TT_VkPipelineLayout || type == TT_VkDescriptorSetLayout ||
           type == TT_VkRenderPass || type == TT_VkSampler || type == TT_VkSamplerYcbcrConversion;
}
