#include "format/stream/added_objects.h"

#include <stdlib.h>
#include <xxhash.h>

typedef struct {
    uint64_t key;
    tt_id device;
} added_object;

uint64_t tt_purpose(tt_handle_type type, const char *role, const uint64_t *parameters, size_t count)
{
    return XXH3_64bits_withSeed(parameters, count * sizeof *parameters, XXH3_64bits_withSeed(role, strlen(role), type));
}

tt_id tt_added_find(const tt_added_objects *added, uint64_t purpose)
{
    const added_object *object = tt_map_find(&added->objects, purpose);
    return object ? (tt_id)object->key : 0;
}

tt_id tt_highest_id(tt_id so_far, tt_command_id command, const void *arguments)
{
    if (tt_command_is(command, TT_COMMAND_CREATES))
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            so_far = TT_MAX(so_far, (tt_id)key);
    return so_far;
}

tt_id tt_added_id(tt_added_objects *added, tt_rewrite *stage)
{
    if (!added->next_id)
        tt_fail(stage->error, TT_BAD_FILE, "the trace leaves no ids for more objects");
    return added->next_id ? added->next_id++ : 0;
}

void tt_added_depend(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, uint64_t owner)
{
    tt_require_memory(stage->error, tt_map_append(&added->dependants, owner, purpose));
}

void tt_added_adopt(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, uint64_t key, tt_id device,
                    uint64_t owner)
{
    added_object *object = tt_map_require(stage->error, &added->objects, purpose, sizeof *object);
    if (object)
        *object = (added_object){key, device};
    tt_added_depend(added, stage, purpose, owner);
}

tt_id tt_added_new(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, tt_handle_type type, tt_id device,
                   uint64_t owner)
{
    tt_id id = tt_added_id(added, stage);
    tt_added_adopt(added, stage, purpose, tt_object_key(type, id), device, owner);
    return id;
}

VkCommandBuffer tt_added_command_buffer(tt_added_objects *added, tt_rewrite *stage, uint64_t purpose, tt_id device,
                                        uint32_t family, uint64_t owner)
{
    VkCommandBuffer commands = TT_HANDLE(VkCommandBuffer, tt_added_find(added, purpose));
    if (commands)
        return commands;
    VkCommandPool pool =
        TT_HANDLE(VkCommandPool, tt_added_new(added, stage, ~purpose, TT_VkCommandPool, device, owner));
    commands = TT_HANDLE(VkCommandBuffer,
                         tt_added_new(added, stage, purpose, TT_VkCommandBuffer, device, TT_KEY(VkCommandPool, pool)));
    VkCommandPoolCreateInfo info = {.flags = VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                    .queueFamilyIndex = family};
    TT_ENCODE(&stage->out, vkCreateCommandPool, TT_HANDLE(VkDevice, device), &info, NULL, &pool, VK_SUCCESS);
    TT_ENCODE(&stage->out, vkAllocateCommandBuffers, TT_HANDLE(VkDevice, device),
              &(VkCommandBufferAllocateInfo){.commandPool = pool, .commandBufferCount = 1}, &commands, VK_SUCCESS);
    return commands;
}

/* Any object that is not pooled. */
static void encode_destruction(tt_encoder *encoder, tt_id device, uint64_t key)
{
    tt_command_id command = tt_destructor_of((tt_handle_type)(key >> 32));
    if (command != TT_UNKNOWN_COMMAND)
        tt_encode(encoder, command,
                  &(tt_vkDestroyBuffer){TT_HANDLE(VkDevice, device), TT_HANDLE(VkBuffer, (tt_id)key), NULL});
}

void tt_added_end(tt_added_objects *added, tt_rewrite *stage, uint64_t owner)
{
    tt_key_list *list = tt_pointer(tt_map_remove(&added->dependants, owner));
    while (list && list->count) {
        added_object *object = tt_pointer(tt_map_remove(&added->objects, list->items[--list->count]));
        if (!object)
            continue;
        tt_added_end(added, stage, object->key);
        encode_destruction(&stage->out, object->device, object->key);
        free(object);
    }
    tt_free_array(list);
}

void tt_added_free(tt_added_objects *added)
{
    tt_map_free(&added->objects, free);
    tt_map_free(&added->dependants, tt_free_array);
}
