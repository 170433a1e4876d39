#include "capture/descriptors.h"

#include "capture/hooks.h"
#include "capture/pools.h"
#include "capture/stream.h"

static size_t size_of_state(uint32_t binding_count)
{
    return offsetof(tt_tracked_set, set) + tt_size_of_set(binding_count);
}

static bool is_followed(VkDescriptorType type)
{
    tt_descriptor_class class = tt_descriptor_class_of(type);
    return class == TT_DESCRIBES_BUFFER || class == TT_DESCRIBES_TEXELS || tt_is_storage(type);
}

static void release_set(TT_UNUSED tt_layer_data *layer, void *state)
{
    tt_release_descriptors(&((tt_tracked_set *)state)->set);
}

void tt_create_set_layout(const tt_call *call)
{
    const tt_vkCreateDescriptorSetLayout *a = call->arguments;
    const VkDescriptorSetLayoutCreateInfo *info = a->pCreateInfo;
    if (!tt_forward(call))
        return;
    bool matters = false;
    for (uint32_t i = 0; i < info->bindingCount; i++)
        matters |= is_followed(info->pBindings[i].descriptorType);
    tt_tracked_set *layout =
        matters ? TT_ADD_STATE(call->layer, VkDescriptorSetLayout, *a->pSetLayout, size_of_state(info->bindingCount))
                : NULL;
    if (!layout)
        return;
    layout->state.release = release_set;
    tt_read_set_layout(info, &layout->set);
}

void tt_allocate_sets(const tt_call *call)
{
    const tt_vkAllocateDescriptorSets *a = call->arguments;
    tt_layer_data *layer = call->layer;
    if (!tt_forward(call))
        return;
    for (uint32_t i = 0; i < a->pAllocateInfo->descriptorSetCount; i++) {
        tt_pool_add(layer, TT_VkDescriptorPool, TT_BITS(a->pAllocateInfo->descriptorPool),
                    TT_BITS(a->pDescriptorSets[i]));
        const tt_tracked_set *layout = TT_STATE(layer, VkDescriptorSetLayout, a->pAllocateInfo->pSetLayouts[i]);
        tt_tracked_set *set = layout ? TT_ADD_STATE(layer, VkDescriptorSet, a->pDescriptorSets[i],
                                                    size_of_state(layout->set.binding_count))
                                     : NULL;
        if (set)
            memcpy(set, layout, size_of_state(layout->set.binding_count));
    }
}

void tt_free_sets(const tt_call *call)
{
    const tt_vkFreeDescriptorSets *a = call->arguments;
    for (uint32_t i = 0; a->pDescriptorSets && i < a->descriptorSetCount; i++)
        tt_pool_remove(call->layer, TT_VkDescriptorPool, TT_BITS(a->descriptorPool), TT_BITS(a->pDescriptorSets[i]));
    tt_forward(call);
}

void tt_reset_descriptor_pool(const tt_call *call)
{
    tt_pool_empty(call->layer, TT_VkDescriptorPool,
                  TT_BITS(((const tt_vkResetDescriptorPool *)call->arguments)->descriptorPool));
    tt_forward(call);
}

static void note_write(tt_layer_data *layer, const VkWriteDescriptorSet *write)
{
    tt_tracked_set *state = TT_STATE(layer, VkDescriptorSet, write->dstSet);
    uint64_t first = state ? tt_descriptor_index(&state->set, write->dstBinding, write->dstArrayElement) : 0;
    for (uint32_t i = 0, count = state ? tt_element_count(write) : 0; i < count; i++) {
        tt_descriptor descriptor = tt_descriptor_in(write, i);
        tt_id id = tt_id_of(layer, descriptor.type, descriptor.handle);
        descriptor.handle = tt_memory_range_of(layer, descriptor.type, id, 0, VK_WHOLE_SIZE).memory ? id : 0;
        tt_check_memory(tt_store_descriptor(&state->set, first + i, descriptor));
    }
}

static void note_copy(tt_layer_data *layer, const VkCopyDescriptorSet *copy)
{
    const tt_tracked_set *from = TT_STATE(layer, VkDescriptorSet, copy->srcSet);
    tt_tracked_set *to = TT_STATE(layer, VkDescriptorSet, copy->dstSet);
    if (from && to)
        tt_check_memory(tt_copy_descriptors(&to->set, &from->set, copy, 0));
}

void tt_note_descriptor_updates(tt_layer_data *layer, const tt_vkUpdateDescriptorSets *update)
{
    bool matters = update->descriptorCopyCount > 0;
    for (uint32_t i = 0; i < update->descriptorWriteCount; i++)
        matters |= is_followed(update->pDescriptorWrites[i].descriptorType);
    if (!matters)
        return;
    pthread_mutex_lock(&layer->lock);
    for (uint32_t i = 0; i < update->descriptorWriteCount; i++)
        if (is_followed(update->pDescriptorWrites[i].descriptorType))
            note_write(layer, &update->pDescriptorWrites[i]);
    for (uint32_t i = 0; i < update->descriptorCopyCount; i++)
        note_copy(layer, &update->pDescriptorCopies[i]);
    pthread_mutex_unlock(&layer->lock);
}

void tt_update_sets(const tt_call *call)
{
    tt_forward(call);
    tt_note_descriptor_updates(call->layer, call->arguments);
}
