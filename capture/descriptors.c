#include "capture/descriptors.h"

#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/pools.h"
#include "capture/stream.h"
#include "format/codec/chain.h"

static bool is_dynamic(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;
}

static bool is_storage(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
           type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE ||
           type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
}

static size_t size_of_state(uint32_t binding_count)
{
    return sizeof(tt_tracked_set) + binding_count * sizeof(tt_layout_binding);
}

static int by_binding(const void *a, const void *b)
{
    uint32_t first = ((const tt_layout_binding *)a)->binding, second = ((const tt_layout_binding *)b)->binding;
    return (first > second) - (first < second);
}

static void release_set(tt_scope *scope, void *state)
{
    (void)scope;
    tt_map_free(&((tt_tracked_set *)state)->descriptors, free);
}

/* Such an array holds all of a program's buffers, those that it uploads to among them, and nothing tells which a
 * shader stores to. To take them all for the GPU's would lose the uploads. */
static bool is_bindless(const VkDescriptorSetLayoutCreateInfo *info, uint32_t index)
{
    const VkDescriptorSetLayoutBindingFlagsCreateInfo *flags =
        tt_chain_find(info, VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO);
    return info->pBindings[index].descriptorCount > 1 && flags && index < flags->bindingCount &&
           flags->pBindingFlags[index];
}

void tt_create_set_layout(const tt_call *call)
{
    const tt_vkCreateDescriptorSetLayout *a = call->arguments;
    const VkDescriptorSetLayoutCreateInfo *info = a->pCreateInfo;
    if (!tt_forward(call))
        return;
    bool matters = false;
    for (uint32_t i = 0; i < info->bindingCount; i++)
        matters |= is_dynamic(info->pBindings[i].descriptorType) || is_storage(info->pBindings[i].descriptorType);
    tt_tracked_set *layout =
        matters ? TT_ADD_STATE(call->scope, VkDescriptorSetLayout, *a->pSetLayout, size_of_state(info->bindingCount))
                : NULL;
    if (!layout)
        return;
    layout->state.release = release_set;
    layout->binding_count = info->bindingCount;
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *binding = &info->pBindings[i];
        layout->bindings[i] = (tt_layout_binding){binding->binding, binding->descriptorCount,
                                                  is_dynamic(binding->descriptorType), is_bindless(info, i)};
        layout->dynamic_count += layout->bindings[i].dynamic ? binding->descriptorCount : 0;
    }
    qsort(layout->bindings, layout->binding_count, sizeof *layout->bindings, by_binding);
}

void tt_allocate_sets(const tt_call *call)
{
    const tt_vkAllocateDescriptorSets *a = call->arguments;
    tt_scope *scope = call->scope;
    if (!tt_forward(call))
        return;
    for (uint32_t i = 0; i < a->pAllocateInfo->descriptorSetCount; i++) {
        tt_pool_add(scope, TT_VkDescriptorPool, TT_BITS(a->pAllocateInfo->descriptorPool),
                    TT_BITS(a->pDescriptorSets[i]));
        const tt_tracked_set *layout = TT_STATE(scope, VkDescriptorSetLayout, a->pAllocateInfo->pSetLayouts[i]);
        tt_tracked_set *set =
            layout ? TT_ADD_STATE(scope, VkDescriptorSet, a->pDescriptorSets[i], size_of_state(layout->binding_count))
                   : NULL;
        if (set)
            memcpy(set, layout, size_of_state(layout->binding_count));
    }
}

void tt_free_sets(const tt_call *call)
{
    const tt_vkFreeDescriptorSets *a = call->arguments;
    for (uint32_t i = 0; a->pDescriptorSets && i < a->descriptorSetCount; i++)
        tt_pool_remove(call->scope, TT_VkDescriptorPool, TT_BITS(a->descriptorPool), TT_BITS(a->pDescriptorSets[i]));
    tt_forward(call);
}

void tt_reset_descriptor_pool(const tt_call *call)
{
    tt_pool_empty(call->scope, TT_VkDescriptorPool,
                  TT_BITS(((const tt_vkResetDescriptorPool *)call->arguments)->descriptorPool));
    tt_forward(call);
}

uint32_t tt_dynamic_index(const tt_tracked_set *set, const tt_storage_descriptor *descriptor)
{
    uint32_t index = 0;
    for (const tt_layout_binding *each = set->bindings; each < set->bindings + set->binding_count; each++) {
        if (each->binding == descriptor->binding)
            return each->dynamic ? index + descriptor->element : UINT32_MAX;
        index += each->dynamic ? each->count : 0;
    }
    return UINT32_MAX;
}

static tt_place place_of(tt_scope *scope, tt_handle_type type, uint64_t object, bool live, uint64_t offset,
                         uint64_t size)
{
    return tt_place_of(scope, type, live ? tt_id_of(scope, type, object) : (tt_id)object, offset, size);
}

tt_storage_descriptor tt_storage_in(tt_scope *scope, const VkWriteDescriptorSet *write, uint32_t index, bool live)
{
    tt_storage_descriptor found = {.binding = write->dstBinding};
    if (write->descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE && write->pImageInfo) {
        found.place =
            place_of(scope, TT_VkImageView, TT_BITS(write->pImageInfo[index].imageView), live, 0, VK_WHOLE_SIZE);
    } else if (write->descriptorType == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER && write->pTexelBufferView) {
        found.place = place_of(scope, TT_VkBufferView, TT_BITS(write->pTexelBufferView[index]), live, 0, VK_WHOLE_SIZE);
    } else if (is_storage(write->descriptorType) && write->pBufferInfo) {
        const VkDescriptorBufferInfo *info = &write->pBufferInfo[index];
        found.place = place_of(scope, TT_VkBuffer, TT_BITS(info->buffer), live, info->offset, VK_WHOLE_SIZE);
        found.limit = found.place.range.end;
        found.place.range = tt_range_part(found.place.range, 0, info->range);
    }
    return found;
}

#define NOT_FOLLOWED UINT64_MAX

/* An update that runs past the end of a binding goes on in the next one. */
static uint64_t key_of(const tt_tracked_set *set, uint32_t binding, uint32_t element)
{
    for (const tt_layout_binding *each = set->bindings; each < set->bindings + set->binding_count; each++) {
        if (each->binding < binding)
            continue;
        if (element < each->count)
            return each->bindless ? NOT_FOLLOWED : (uint64_t)each->binding << 32 | element;
        element -= each->count;
    }
    return NOT_FOLLOWED;
}

static void store(tt_tracked_set *set, uint64_t key, const tt_storage_descriptor *descriptor)
{
    if (key == NOT_FOLLOWED || !descriptor || !descriptor->place.memory) {
        free(tt_pointer(tt_map_remove(&set->descriptors, key)));
        return;
    }
    tt_storage_descriptor value = *descriptor;
    value.binding = (uint32_t)(key >> 32);
    value.element = (uint32_t)key;
    tt_storage_descriptor *stored = tt_map_ensure(&set->descriptors, key, sizeof *stored);
    if (tt_check_memory(stored != NULL))
        *stored = value;
}

static void note_write(tt_scope *scope, const VkWriteDescriptorSet *write)
{
    tt_tracked_set *set = TT_STATE(scope, VkDescriptorSet, write->dstSet);
    for (uint32_t i = 0; set && i < write->descriptorCount; i++) {
        tt_storage_descriptor descriptor = tt_storage_in(scope, write, i, true);
        store(set, key_of(set, write->dstBinding, write->dstArrayElement + i), &descriptor);
    }
}

static void note_copy(tt_scope *scope, const VkCopyDescriptorSet *copy)
{
    const tt_tracked_set *from = TT_STATE(scope, VkDescriptorSet, copy->srcSet);
    tt_tracked_set *to = TT_STATE(scope, VkDescriptorSet, copy->dstSet);
    for (uint32_t i = 0; from && to && i < copy->descriptorCount; i++)
        store(to, key_of(to, copy->dstBinding, copy->dstArrayElement + i),
              tt_map_find(&from->descriptors, key_of(from, copy->srcBinding, copy->srcArrayElement + i)));
}

void tt_note_descriptor_updates(tt_scope *scope, const tt_vkUpdateDescriptorSets *update)
{
    bool matters = update->descriptorCopyCount > 0;
    for (uint32_t i = 0; i < update->descriptorWriteCount; i++)
        matters |= is_storage(update->pDescriptorWrites[i].descriptorType);
    if (!matters)
        return;
    pthread_mutex_lock(&scope->lock);
    for (uint32_t i = 0; i < update->descriptorWriteCount; i++)
        if (is_storage(update->pDescriptorWrites[i].descriptorType))
            note_write(scope, &update->pDescriptorWrites[i]);
    for (uint32_t i = 0; i < update->descriptorCopyCount; i++)
        note_copy(scope, &update->pDescriptorCopies[i]);
    pthread_mutex_unlock(&scope->lock);
}

void tt_update_sets(const tt_call *call)
{
    tt_forward(call);
    tt_note_descriptor_updates(call->scope, call->arguments);
}
