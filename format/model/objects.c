#include "format/model/objects.h"

#include <stdlib.h>

#include "format/model/passes.h"

const void *tt_require_object(const tt_objects *objects, uint64_t key)
{
    const void *object = tt_map_find(&objects->by_key, key);
    if (!object)
        tt_fail_missing(objects->error, key);
    return object;
}

void *tt_stage_state(tt_objects *objects, uint64_t key, size_t size)
{
    return tt_map_require(objects->error, &objects->stage_state, key, size);
}

static void free_object(uint64_t key, void *object)
{
    if (object && key >> 32 == TT_VkDescriptorSet)
        tt_release_descriptors(object);
    if (object && key >> 32 == TT_VkRenderPass)
        tt_buffer_free(&((tt_render_pass *)object)->created_by);
    free(object);
}

void tt_forget_children(tt_objects *objects, uint64_t parent)
{
    tt_key_list *children = tt_pointer(tt_map_remove(&objects->children, parent));
    if (!children)
        return;
    TT_FOR_EACH (child, children)
        tt_forget_tracked(objects, *child);
    tt_free_array(children);
}

void tt_forget_tracked(tt_objects *objects, uint64_t key)
{
    tt_forget_children(objects, key);
    free_object(key, tt_pointer(tt_map_remove(&objects->by_key, key)));
    free(tt_pointer(tt_map_remove(&objects->bodies, key)));
    free(tt_pointer(tt_map_remove(&objects->stage_state, key)));
    tt_map_remove(&objects->shader_effects, key);
    tt_map_remove(&objects->addressed, key);
}

/* A copy of `object`, or zeros if that is NULL. Only vkGetDeviceQueue2 may succeed and return no handle. */
void *tt_add_tracked(tt_objects *objects, uint64_t key, const void *object, size_t size)
{
    if (!(tt_id)key && key >> 32 != TT_VkQueue) {
        tt_fail(objects->error, TT_BAD_FILE, "a %s is made with no id", tt_handle_types[key >> 32].name);
        return NULL;
    }
    free_object(key, tt_pointer(tt_map_remove(&objects->by_key, key)));
    free(tt_pointer(tt_map_remove(&objects->stage_state, key)));
    void *kept = tt_map_ensure(&objects->by_key, key, size);
    return tt_require_memory(objects->error, kept != NULL) && object ? memcpy(kept, object, size) : kept;
}

void tt_add_child(tt_objects *objects, uint64_t parent, uint64_t key, const void *object, size_t size)
{
    if (tt_require_memory(objects->error, tt_map_append(&objects->children, parent, key)))
        tt_add_tracked(objects, key, object, size);
}

uint64_t tt_swapchain_image(const tt_objects *objects, VkSwapchainKHR swapchain, uint32_t index)
{
    const tt_key_list *images = tt_map_find(&objects->children, TT_KEY(VkSwapchainKHR, swapchain));
    return images && index < images->count ? images->items[index] : 0;
}

void tt_objects_free(tt_objects *objects)
{
    TT_FOR_EACH_ENTRY (entry, &objects->by_key)
        free_object(entry->key, tt_pointer(entry->value));
    tt_map_free(&objects->by_key, NULL);
    tt_map_free(&objects->children, tt_free_array);
    tt_map_free(&objects->bodies, free);
    tt_outliner_free(&objects->outliner);
    tt_map_free(&objects->first_aliases, NULL);
    tt_map_free(&objects->shader_effects, NULL);
    tt_map_free(&objects->addressed, NULL);
    tt_map_free(&objects->stage_state, free);
}
