/* Descriptor update templates. Their data is a layout of the program's own choosing, full of handles,
 * so each use is recorded as the plain descriptor writes that it stands for. */
#include "capture/descriptors.h"
#include "capture/hooks.h"
#include "capture/recording.h"
#include "capture/stream.h"
#include "format/util/arena.h"

typedef struct {
    tt_object_header state;
    VkPipelineBindPoint bind_point;
    uint32_t entry_count;
    VkDescriptorUpdateTemplateEntry entries[];
} template_state;

void tt_create_template(const tt_call *call)
{
    const tt_vkCreateDescriptorUpdateTemplate *a = call->arguments;
    if (!tt_forward(call))
        return;
    size_t size = a->pCreateInfo->descriptorUpdateEntryCount * sizeof(VkDescriptorUpdateTemplateEntry);
    template_state *state =
        TT_ADD_STATE(call->layer, VkDescriptorUpdateTemplate, *a->pDescriptorUpdateTemplate, sizeof *state + size);
    if (state && size) {
        state->bind_point = a->pCreateInfo->pipelineBindPoint;
        state->entry_count = a->pCreateInfo->descriptorUpdateEntryCount;
        memcpy(state->entries, a->pCreateInfo->pDescriptorUpdateEntries, size);
    }
}

static const void *gathered(const VkDescriptorUpdateTemplateEntry *entry, const char *data, size_t size,
                            tt_arena *arena)
{
    if (entry->descriptorCount <= 1 || entry->stride == size)
        return data;
    char *packed = tt_arena_take(arena, (uint64_t)entry->descriptorCount * size);
    for (size_t i = 0; packed && i < entry->descriptorCount; i++)
        memcpy(packed + i * size, data + i * entry->stride, size);
    return packed;
}

static bool fill_write(VkWriteDescriptorSet *write, const VkDescriptorUpdateTemplateEntry *entry, const char *data,
                       tt_arena *arena)
{
    switch (tt_descriptor_class_of(entry->descriptorType)) {
    case TT_DESCRIBES_IMAGE:
        return (write->pImageInfo = gathered(entry, data, sizeof(VkDescriptorImageInfo), arena));
    case TT_DESCRIBES_BUFFER:
        return (write->pBufferInfo = gathered(entry, data, sizeof(VkDescriptorBufferInfo), arena));
    case TT_DESCRIBES_TEXELS:
        return (write->pTexelBufferView = gathered(entry, data, sizeof(VkBufferView), arena));
    case TT_DESCRIBES_STRUCTURE: {
        VkWriteDescriptorSetAccelerationStructureKHR list = {
            VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, NULL, entry->descriptorCount,
            gathered(entry, data, sizeof(VkAccelerationStructureKHR), arena)};
        return list.pAccelerationStructures && (write->pNext = tt_arena_copy(arena, &list, sizeof list));
    }
    default: {
        VkWriteDescriptorSetInlineUniformBlock block = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK,
                                                        NULL, entry->descriptorCount, data};
        return entry->descriptorType != VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK ||
               (write->pNext = tt_arena_copy(arena, &block, sizeof block));
    }
    }
}

/* NULL if memory ran out. */
static VkWriteDescriptorSet *as_writes(const template_state *state, VkDescriptorSet set, const char *data,
                                       tt_arena *arena)
{
    VkWriteDescriptorSet *writes = tt_arena_take(arena, (uint64_t)state->entry_count * sizeof *writes);
    for (uint32_t i = 0; writes && i < state->entry_count; i++) {
        const VkDescriptorUpdateTemplateEntry *entry = &state->entries[i];
        writes[i] = (VkWriteDescriptorSet){.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                           .dstSet = set,
                                           .dstBinding = entry->dstBinding,
                                           .dstArrayElement = entry->dstArrayElement,
                                           .descriptorCount = entry->descriptorCount,
                                           .descriptorType = entry->descriptorType};
        if (!fill_write(&writes[i], entry, data + entry->offset, arena))
            writes = NULL;
    }
    tt_check_memory(writes != NULL);
    return writes;
}

void tt_update_with_template(const tt_call *call)
{
    const tt_vkUpdateDescriptorSetWithTemplate *a = call->arguments;
    const template_state *state = TT_STATE(call->layer, VkDescriptorUpdateTemplate, a->descriptorUpdateTemplate);
    tt_call_next(call);
    tt_arena arena = {0};
    const VkWriteDescriptorSet *writes = state ? as_writes(state, a->descriptorSet, a->pData, &arena) : NULL;
    if (writes) {
        tt_vkUpdateDescriptorSets update = {a->device, state->entry_count, writes, 0, NULL};
        tt_note_descriptor_updates(call->layer, &update);
        tt_record_call(call->layer, TT_vkUpdateDescriptorSets, &update);
    }
    tt_arena_free(&arena);
}

static tt_vkCmdPushDescriptorSetWithTemplateKHR first_form(const tt_call *call)
{
#ifdef VK_KHR_maintenance6
    if (call->command == TT_vkCmdPushDescriptorSetWithTemplate2KHR) {
        const tt_vkCmdPushDescriptorSetWithTemplate2KHR *a = call->arguments;
        const VkPushDescriptorSetWithTemplateInfoKHR *info = a->pPushDescriptorSetWithTemplateInfo;
        return (tt_vkCmdPushDescriptorSetWithTemplateKHR){a->commandBuffer, info->descriptorUpdateTemplate,
                                                          info->layout, info->set, info->pData};
    }
#endif
    return *(const tt_vkCmdPushDescriptorSetWithTemplateKHR *)call->arguments;
}

void tt_push_with_template(const tt_call *call)
{
    tt_vkCmdPushDescriptorSetWithTemplateKHR a = first_form(call);
    const template_state *state = TT_STATE(call->layer, VkDescriptorUpdateTemplate, a.descriptorUpdateTemplate);
    tt_recording *recording = tt_recording_of(a.commandBuffer);
    tt_call_next(call);
    if (!state || !recording)
        return;
    tt_arena_reset(&recording->scratch);
    const VkWriteDescriptorSet *writes = as_writes(state, VK_NULL_HANDLE, a.pData, &recording->scratch);
    if (writes)
        TT_ENCODE(&recording->encoder, vkCmdPushDescriptorSetKHR, a.commandBuffer, state->bind_point, a.layout, a.set,
                  state->entry_count, writes);
}
