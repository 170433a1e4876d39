/* From the ids of a trace to the handles of this run. */
#include <stdlib.h>

#include "format/codec/visit.h"
#include "replay/replayer.h"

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
        /* The recorded driver gave one handle for two equal objects. Others cannot be equal. */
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
           tt_has_memory(replayer, tt_map_set(&replayer->handles, key, handle) &&
                                       (is_pooled(type) || tt_map_set(&device->objects, key, 1)) &&
                                       (!dispatchable || tt_map_set(&replayer->devices, key, (uintptr_t)device)));
}

void tt_forget_object(tt_replayer *replayer, tt_device *device, uint64_t key)
{
    tt_map_remove(&replayer->handles, key);
    if (key >> 32 == TT_VkDescriptorSet)
        return;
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

void tt_destroy_object(tt_replayer *replayer, tt_device *device, uint64_t key)
{
    uint64_t handle = tt_map_get(&replayer->handles, key);
    tt_command_id command = tt_destructor_of((tt_handle_type)(key >> 32));
    if (handle && command != TT_UNKNOWN_COMMAND && device->functions.of[command])
        tt_invoke(command, device->functions.of[command],
                  &(tt_vkDestroyBuffer){device->handle, TT_HANDLE(VkBuffer, handle), NULL});
    tt_forget_object(replayer, device, key);
}

void *tt_new_state(const tt_step *step, uint64_t key, size_t size, void (*release)(tt_replayer *, void *))
{
    tt_replayer *replayer = step->replayer;
    if (!(tt_id)key || tt_map_get(&replayer->state, key)) {
        tt_fail(replayer->error, TT_BAD_FILE, "%s %u is made twice", tt_handle_types[key >> 32].name, (tt_id)key);
        return NULL;
    }
    if (!has_room(replayer, &replayer->state))
        return NULL;
    bool filed = is_pooled((tt_handle_type)(key >> 32)) || tt_map_set(&step->device->objects, key, 1);
    tt_object_state *state = filed ? tt_map_ensure(&replayer->state, key, size) : NULL;
    if (tt_has_memory(replayer, state != NULL))
        *state = (tt_object_state){step->device, release};
    return state;
}

void *tt_state_of(const tt_step *step, uint64_t key)
{
    tt_object_state *state = tt_map_find(&step->replayer->state, key);
    if (state && (!step->device || state->device == step->device))
        return state;
    tt_fail(step->replayer->error, TT_BAD_FILE, "the call uses %s %u, which does not exist",
            tt_handle_types[key >> 32].name, (tt_id)key);
    return NULL;
}

static void note_object(void *found, const tt_member *member, void *owner, void *value)
{
    (void)owner;
    (void)value;
    *(bool *)found |= member->kind == TT_KIND_HANDLE || member->kind == TT_KIND_OBJECT;
}

static bool drop_nodes_with_ids(void *context, const tt_struct *layout, void *data)
{
    (void)context;
    for (VkBaseOutStructure *before = data; layout->stype != TT_NO_STYPE && before->pNext;) {
        VkBaseOutStructure *node = before->pNext, *after = node->pNext;
        bool names_object = false;
        node->pNext = NULL;
        tt_visit(&(tt_visitor){.on_value = note_object, .context = &names_object},
                 tt_chained_layout(layout, node->sType), node);
        node->pNext = after;
        before->pNext = names_object ? after : node;
        before = names_object ? before : node;
    }
    return true;
}

void tt_drop_chained_ids(tt_command_id command, void *ids)
{
    tt_visit_call(&(tt_visitor){.on_struct = drop_nodes_with_ids}, command, ids);
}
