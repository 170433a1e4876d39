/* What each descriptor set holds, and which update put it there. */
#include <stdlib.h>

#include "format/model/pipeline.h"
#include "replay/trim/inventory.h"

typedef TT_ARRAY(tt_id) id_list;

tt_descriptor tt_descriptor_in(const VkWriteDescriptorSet *write, uint32_t index)
{
    VkDescriptorType type = write->descriptorType;
    tt_descriptor_class class = tt_descriptor_class_of(type);
    tt_descriptor found = {
        .size = VK_WHOLE_SIZE,
        .is_storage = type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE || type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER ||
                      type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC};
    if (class == TT_DESCRIBES_IMAGE && write->pImageInfo)
        found.resource = TT_KEY(VkImageView, write->pImageInfo[index].imageView);
    if (class == TT_DESCRIBES_TEXELS && write->pTexelBufferView)
        found.resource = TT_KEY(VkBufferView, write->pTexelBufferView[index]);
    if (class == TT_DESCRIBES_BUFFER && write->pBufferInfo) {
        found.resource = TT_KEY(VkBuffer, write->pBufferInfo[index].buffer);
        found.offset = write->pBufferInfo[index].offset;
        if (type != VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC && type != VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC)
            found.size = write->pBufferInfo[index].range;
        else
            found.dynamic_size = write->pBufferInfo[index].range;
    }
    return found;
}

/* An element past the end of its binding means one of the next binding. Here it is a place of its own, which can
 * only keep an update that was not needed. */
static uint64_t place_of(uint32_t binding, uint32_t element)
{
    return (uint64_t)binding << 32 | element;
}

static void put(tt_inventory *self, VkDescriptorSet id, uint64_t place, tt_descriptor descriptor, tt_node node)
{
    tt_set_state *set = tt_map_ensure(&self->sets, TT_ID(id), sizeof *set);
    uint64_t number = set ? tt_map_get(&set->places, place) : 0;
    descriptor.written_by = node;
    descriptor.place = place;
    if (number)
        set->descriptors.items[number - 1] = descriptor;
    else if (set && set->descriptors.count == TT_DESCRIPTOR_LIMIT)
        tt_fail(self->error, TT_BAD_FILE, "a set is past the limit of %u descriptors", TT_DESCRIPTOR_LIMIT);
    else if (!set || !TT_APPEND(&set->descriptors, descriptor) ||
             !tt_map_set(&set->places, place, set->descriptors.count))
        tt_out_of_memory(self->error);
}

static void copy(tt_inventory *self, const VkCopyDescriptorSet *a, tt_node node)
{
    const tt_set_state *from = tt_map_find(&self->sets, TT_ID(a->srcSet));
    uint32_t copied = 0;
    for (uint64_t number; from && copied < a->descriptorCount &&
                          (number = tt_map_get(&from->places, place_of(a->srcBinding, a->srcArrayElement + copied)));
         copied++)
        put(self, a->dstSet, place_of(a->dstBinding, a->dstArrayElement + copied), from->descriptors.items[number - 1],
            node);
    /* The rest lies under other places, so it could be any of the source's. */
    for (size_t i = 0, count = from && copied < a->descriptorCount ? from->descriptors.count : 0; i < count; i++)
        put(self, a->dstSet, place_of(~node, (uint32_t)i), from->descriptors.items[i], node);
}

static void update(tt_inventory *self, const tt_vkUpdateDescriptorSets *a, tt_node node)
{
    for (const VkWriteDescriptorSet *write = a->pDescriptorWrites;
         write && write < a->pDescriptorWrites + a->descriptorWriteCount; write++) {
        bool has_elements = write->pImageInfo || write->pBufferInfo || write->pTexelBufferView;
        /* Inline data takes one place, which only the same bytes replace. */
        if (!has_elements)
            put(self, write->dstSet,
                place_of(write->dstBinding | 1u << 31, write->dstArrayElement << 16 ^ write->descriptorCount),
                (tt_descriptor){0}, node);
        for (uint32_t i = 0; has_elements && i < write->descriptorCount; i++)
            put(self, write->dstSet, place_of(write->dstBinding, write->dstArrayElement + i),
                tt_descriptor_in(write, i), node);
    }
    for (uint32_t i = 0; i < a->descriptorCopyCount && !self->error->status; i++)
        copy(self, &a->pDescriptorCopies[i], node);
}

static void free_set(void *state)
{
    tt_set_state *set = state;
    if (set) {
        free(set->descriptors.items);
        tt_map_free(&set->places, NULL);
    }
    free(set);
}

static void free_list(void *list)
{
    if (list)
        free(((id_list *)list)->items);
    free(list);
}

void tt_track_descriptors(tt_inventory *self, tt_command_id command, void *arguments, tt_node node)
{
    if (command == TT_vkUpdateDescriptorSets)
        update(self, arguments, node);
    if (command == TT_vkAllocateDescriptorSets) {
        const tt_vkAllocateDescriptorSets *a = arguments;
        id_list *sets = tt_map_ensure(&self->pools, TT_ID(a->pAllocateInfo->descriptorPool), sizeof *sets);
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            if (!sets || !TT_APPEND(sets, (tt_id)key))
                tt_out_of_memory(self->error);
    }
    if (command == TT_vkFreeDescriptorSets)
        TT_FOR_EACH_SUBJECT (key, command, arguments)
            free_set(tt_pointer(tt_map_remove(&self->sets, (tt_id)key)));
    if (command == TT_vkResetDescriptorPool || command == TT_vkDestroyDescriptorPool) {
        id_list *sets =
            tt_pointer(tt_map_remove(&self->pools, TT_ID(((tt_vkResetDescriptorPool *)arguments)->descriptorPool)));
        for (size_t i = 0; sets && i < sets->count; i++)
            free_set(tt_pointer(tt_map_remove(&self->sets, sets->items[i])));
        free_list(sets);
    }
}

void tt_free_descriptors(tt_inventory *self)
{
    tt_map_free(&self->sets, free_set);
    tt_map_free(&self->pools, free_list);
}
