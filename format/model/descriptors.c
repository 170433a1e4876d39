#include "format/model/descriptors.h"

#include <stdlib.h>

#include "format/codec/chain.h"

#define NO_INDEX ((uint64_t)INT64_MAX) /* stays outside any set when a count is added */

tt_descriptor_class tt_descriptor_class_of(VkDescriptorType type)
{
    switch (type) {
    case VK_DESCRIPTOR_TYPE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE:
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE:
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT:
    case VK_DESCRIPTOR_TYPE_SAMPLE_WEIGHT_IMAGE_QCOM:
    case VK_DESCRIPTOR_TYPE_BLOCK_MATCH_IMAGE_QCOM:
        return TT_DESCRIBES_IMAGE;
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER:
    case VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC:
    case VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC:
        return TT_DESCRIBES_BUFFER;
    case VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER:
    case VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER:
        return TT_DESCRIBES_TEXELS;
    case VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR:
        return TT_DESCRIBES_STRUCTURE;
    default:
        return TT_DESCRIBES_OTHER;
    }
}

bool tt_is_storage(VkDescriptorType type)
{
    return type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC ||
           type == VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER || type == VK_DESCRIPTOR_TYPE_STORAGE_IMAGE ||
           type == VK_DESCRIPTOR_TYPE_MUTABLE_EXT;
}

static const VkAccelerationStructureKHR *structures_in(const VkWriteDescriptorSet *write)
{
    const TT_CHAINED(VkWriteDescriptorSetAccelerationStructureKHR, list, write);
    return list && list->accelerationStructureCount >= write->descriptorCount ? list->pAccelerationStructures : NULL;
}

uint32_t tt_element_count(const VkWriteDescriptorSet *write)
{
    const void *const arrays[] = {[TT_DESCRIBES_IMAGE] = write->pImageInfo,
                                  [TT_DESCRIBES_BUFFER] = write->pBufferInfo,
                                  [TT_DESCRIBES_TEXELS] = write->pTexelBufferView,
                                  [TT_DESCRIBES_STRUCTURE] = structures_in(write),
                                  [TT_DESCRIBES_OTHER] = NULL};
    return arrays[tt_descriptor_class_of(write->descriptorType)] ? write->descriptorCount : 0;
}

tt_descriptor tt_descriptor_in(const VkWriteDescriptorSet *write, uint32_t element)
{
    tt_descriptor_class class = tt_descriptor_class_of(write->descriptorType);
    tt_descriptor found = {.type = TT_VkImageView,
                           .size = VK_WHOLE_SIZE,
                           .binding = write->dstBinding,
                           .dynamic_index = TT_NOT_DYNAMIC,
                           .is_storage = tt_is_storage(write->descriptorType)};
    if (class == TT_DESCRIBES_BUFFER) {
        found.type = TT_VkBuffer;
        found.handle = TT_BITS(write->pBufferInfo[element].buffer);
        found.offset = write->pBufferInfo[element].offset;
        found.size = write->pBufferInfo[element].range;
    } else if (class == TT_DESCRIBES_TEXELS) {
        found.type = TT_VkBufferView;
        found.handle = TT_BITS(write->pTexelBufferView[element]);
    } else if (class == TT_DESCRIBES_STRUCTURE) {
        found.type = TT_VkAccelerationStructureKHR;
        found.handle = TT_BITS(structures_in(write)[element]);
    } else if (write->descriptorType != VK_DESCRIPTOR_TYPE_SAMPLER) {
        found.handle = TT_BITS(write->pImageInfo[element].imageView);
    }
    return found;
}

static int by_binding(const void *a, const void *b)
{
    uint32_t first = ((const tt_layout_binding *)a)->binding, second = ((const tt_layout_binding *)b)->binding;
    return (first > second) - (first < second);
}

static int by_index(const void *key, const void *element)
{
    uint64_t index = *(const uint64_t *)key;
    const tt_layout_binding *binding = element;
    return index < binding->first_index ? -1 : index - binding->first_index >= binding->count;
}

void tt_read_set_layout(const VkDescriptorSetLayoutCreateInfo *info, tt_descriptor_set *layout)
{
    const TT_CHAINED(VkDescriptorSetLayoutBindingFlagsCreateInfo, flags, info);
    layout->binding_count = info->bindingCount;
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *given = &info->pBindings[i];
        bool has_flags = flags && i < flags->bindingCount && flags->pBindingFlags && flags->pBindingFlags[i];
        layout->bindings[i] = (tt_layout_binding){given->binding, given->descriptorCount, 0,
                                                  tt_is_dynamic(given->descriptorType) ? 0 : TT_NOT_DYNAMIC,
                                                  has_flags && given->descriptorCount > 1};
    }
    /* vkCmdBindDescriptorSets takes its dynamic offsets in the order of the binding numbers. */
    qsort(layout->bindings, layout->binding_count, sizeof *layout->bindings, by_binding);
    TT_FOR_EACH_OF (each, layout->bindings, layout->binding_count) {
        each->first_index = each == layout->bindings ? 0 : each[-1].first_index + each[-1].count;
        if (each->dynamic_index != TT_NOT_DYNAMIC) {
            each->dynamic_index = layout->dynamic_count;
            layout->dynamic_count += each->count;
        }
    }
}

const tt_layout_binding *tt_find_binding(const tt_descriptor_set *set, uint32_t binding)
{
    return bsearch(&(tt_layout_binding){.binding = binding}, set->bindings, set->binding_count, sizeof *set->bindings,
                   by_binding);
}

uint64_t tt_descriptor_index(const tt_descriptor_set *set, uint32_t binding, uint32_t element)
{
    const tt_layout_binding *found = tt_find_binding(set, binding);
    return found ? found->first_index + element : NO_INDEX;
}

bool tt_store_descriptor(tt_descriptor_set *set, uint64_t index, tt_descriptor descriptor)
{
    uint64_t position = tt_map_get(&set->positions, index);
    if (!position && !descriptor.handle && !descriptor.written_by)
        return true;
    const tt_layout_binding *binding = bsearch(&index, set->bindings, set->binding_count, sizeof *binding, by_index);
    if (!binding)
        return true;
    descriptor.binding = binding->binding;
    descriptor.dynamic_index = binding->dynamic_index;
    if (binding->dynamic_index != TT_NOT_DYNAMIC)
        descriptor.dynamic_index += (uint32_t)(index - binding->first_index);
    if (!position)
        return TT_APPEND(&set->descriptors, descriptor) && tt_map_set(&set->positions, index, set->descriptors.count);
    set->descriptors.items[position - 1] = descriptor;
    return true;
}

bool tt_copy_descriptors(tt_descriptor_set *to, const tt_descriptor_set *from, const VkCopyDescriptorSet *copy,
                         uint32_t written_by)
{
    uint64_t source = tt_descriptor_index(from, copy->srcBinding, copy->srcArrayElement);
    uint64_t destination = tt_descriptor_index(to, copy->dstBinding, copy->dstArrayElement);
    for (uint32_t i = 0; i < copy->descriptorCount; i++) {
        uint64_t position = tt_map_get(&from->positions, source + i);
        tt_descriptor descriptor = position ? from->descriptors.items[position - 1] : (tt_descriptor){0};
        descriptor.written_by = position ? written_by : 0;
        if (!tt_store_descriptor(to, destination + i, descriptor))
            return false;
    }
    return true;
}

void tt_release_descriptors(tt_descriptor_set *set)
{
    free(set->descriptors.items);
    tt_map_free(&set->positions, NULL);
}
