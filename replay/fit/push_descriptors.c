/* Each push becomes a new descriptor set that holds all descriptors pushed so far. A command buffer's sets come from a
 * pool of its own, which is destroyed when it is recorded again. */
#include <stdlib.h>

#include "format/model/binds.h"
#include "replay/fit/fitter.h"

#define TYPE_COUNT (VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1)
#define MOST_WRITES 1024 /* maxPushDescriptors is 32 on most GPUs */

/* fitter->push_layouts has one for each push descriptor set layout, and for each pipeline layout that uses one. */
typedef struct {
    VkDescriptorSetLayout set_layout;
    uint64_t definition; /* a hash of the bindings: pushed descriptors stay valid across compatible layouts */
    uint32_t counts[TYPE_COUNT];
} push_layout;

typedef TT_ARRAY(VkWriteDescriptorSet) write_list;

struct tt_push_state {
    struct {
        uint64_t definition;
        write_list writes;
    } points[2];
    TT_ARRAY(VkDescriptorSetLayout) layouts;
    TT_ARRAY(VkDescriptorSet) sets;
    write_list writes;
    uint32_t counts[TYPE_COUNT];
};

static push_layout *add_layout(tt_fitter *fitter, uint64_t key)
{
    return tt_map_require(fitter->stage.error, &fitter->push_layouts, key, sizeof(push_layout));
}

void tt_fit_set_layout(tt_fitter *fitter, const tt_vkCreateDescriptorSetLayout *call)
{
    VkDescriptorSetLayoutCreateInfo *info = tt_mutable(call->pCreateInfo);
    bool is_push_layout = info->flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR;
    push_layout *layout =
        is_push_layout && !tt_gpu_has(fitter, tt_commands[TT_vkCmdPushDescriptorSetKHR].arguments.origin)
            ? add_layout(fitter, TT_KEY(VkDescriptorSetLayout, *call->pSetLayout))
            : NULL;
    if (!layout)
        return;
    *layout = (push_layout){.set_layout = *call->pSetLayout};
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        const VkDescriptorSetLayoutBinding *slot = &info->pBindings[i];
        if ((uint32_t)slot->descriptorType < TYPE_COUNT)
            layout->counts[slot->descriptorType] += slot->descriptorCount;
        layout->definition += TT_PURPOSE(VkDescriptorSetLayout, "binding", slot->binding, slot->descriptorType,
                                         slot->descriptorCount, slot->stageFlags);
    }
    info->flags &= ~(VkDescriptorSetLayoutCreateFlags)VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT_KHR;
    fitter->changed = true;
}

void tt_track_pipeline_layout(tt_fitter *fitter, const tt_vkCreatePipelineLayout *call)
{
    for (uint32_t i = 0; i < call->pCreateInfo->setLayoutCount; i++) {
        const push_layout *set =
            tt_map_find(&fitter->push_layouts, TT_KEY(VkDescriptorSetLayout, call->pCreateInfo->pSetLayouts[i]));
        push_layout *layout = set ? add_layout(fitter, TT_KEY(VkPipelineLayout, *call->pPipelineLayout)) : NULL;
        if (layout)
            *layout = *set;
    }
}

/* A program may destroy the set layout before it pushes, but the sets that stand in are allocated with it. */
bool tt_keeps_set_layout(const tt_fitter *fitter, VkDescriptorSetLayout layout)
{
    return tt_map_get(&fitter->push_layouts, TT_KEY(VkDescriptorSetLayout, layout)) != 0;
}

static bool add_write(write_list *writes, const VkWriteDescriptorSet *write)
{
    size_t kept = 0;
    TT_FOR_EACH (old, writes)
        if (old->dstBinding != write->dstBinding || old->dstArrayElement != write->dstArrayElement ||
            old->descriptorCount > write->descriptorCount)
            writes->items[kept++] = *old;
    writes->count = kept;
    return TT_APPEND(writes, *write);
}

static bool push(tt_fitter *fitter, tt_push_state *state, unsigned point, const push_layout *layout,
                 const tt_set_bind *bind)
{
    write_list *current = &state->points[point].writes;
    VkDescriptorSet set = TT_HANDLE(VkDescriptorSet, tt_added_id(&fitter->added, &fitter->stage));
    bool has_memory = TT_APPEND(&state->layouts, layout->set_layout) && TT_APPEND(&state->sets, set);
    if (state->points[point].definition != layout->definition)
        current->count = 0;
    state->points[point].definition = layout->definition;
    for (uint32_t i = 0; i < bind->write_count && current->count <= MOST_WRITES; i++)
        has_memory = has_memory && add_write(current, &bind->writes[i]);
    if (current->count > MOST_WRITES || state->writes.count > TT_DESCRIPTOR_LIMIT)
        tt_fail(fitter->stage.error, TT_BAD_FILE,
                "pushes are past the limit of %d writes in a set, or %u in a command buffer", MOST_WRITES,
                TT_DESCRIPTOR_LIMIT);
    TT_FOR_EACH (write, current) {
        write->dstSet = set;
        has_memory = has_memory && TT_APPEND(&state->writes, *write);
    }
    for (size_t type = 0; type < TYPE_COUNT; type++)
        state->counts[type] += layout->counts[type];
    TT_ENCODE(&fitter->body, vkCmdBindDescriptorSets, VK_NULL_HANDLE, (VkPipelineBindPoint)point, bind->layout,
              bind->first_set, 1, &set, 0, NULL);
    return has_memory;
}

bool tt_replace_push(tt_fitter *fitter, tt_push_state **state, tt_command_id command, const void *arguments)
{
    tt_set_bind bind;
    const push_layout *layout = tt_read_set_bind(command, arguments, &bind) && bind.writes
                                    ? tt_map_find(&fitter->push_layouts, TT_KEY(VkPipelineLayout, bind.layout))
                                    : NULL;
    if (!layout || (!*state && !(*state = tt_allocate(1, sizeof **state, fitter->stage.error))))
        return false;
    for (unsigned point = 0; point < TT_COUNT((*state)->points); point++)
        if (bind.bind_points >> point & 1)
            tt_require_memory(fitter->stage.error, push(fitter, *state, point, layout, &bind));
    return true;
}

static void emit_sets(tt_fitter *fitter, const tt_push_state *state, const tt_queue_info *parent, tt_id commands)
{
    VkDescriptorPoolSize sizes[TYPE_COUNT];
    VkDescriptorPoolCreateInfo pool = {.maxSets = (uint32_t)state->sets.count, .pPoolSizes = sizes};
    for (VkDescriptorType type = 0; type < TYPE_COUNT; type++)
        if (state->counts[type])
            sizes[pool.poolSizeCount++] = (VkDescriptorPoolSize){type, state->counts[type]};
    uint64_t purpose = TT_PURPOSE(VkDescriptorPool, "pushes", commands);
    VkDevice device = TT_HANDLE(VkDevice, parent->device);
    VkDescriptorSetAllocateInfo sets = {.descriptorSetCount = pool.maxSets, .pSetLayouts = state->layouts.items};
    sets.descriptorPool =
        TT_HANDLE(VkDescriptorPool, tt_added_new(&fitter->added, &fitter->stage, purpose, TT_VkDescriptorPool,
                                                 parent->device, tt_object_key(TT_VkCommandBuffer, commands)));
    TT_ENCODE(&fitter->stage.out, vkCreateDescriptorPool, device, &pool, NULL, &sets.descriptorPool, VK_SUCCESS);
    TT_ENCODE(&fitter->stage.out, vkAllocateDescriptorSets, device, &sets, state->sets.items, VK_SUCCESS);
    TT_ENCODE(&fitter->stage.out, vkUpdateDescriptorSets, device, (uint32_t)state->writes.count, state->writes.items, 0,
              NULL);
    tt_add_note(fitter->notes, "ordinary descriptor sets stand in for VK_KHR_push_descriptor");
}

void tt_finish_pushes(tt_fitter *fitter, tt_push_state *state, tt_id commands)
{
    const tt_queue_info *parent = tt_map_find(&fitter->objects.by_key, tt_object_key(TT_VkCommandBuffer, commands));
    if (!state)
        return;
    if (parent && state->sets.count && !fitter->stage.error->status)
        emit_sets(fitter, state, parent, commands);
    for (size_t i = 0; i < TT_COUNT(state->points); i++)
        free(state->points[i].writes.items);
    free(state->layouts.items);
    free(state->sets.items);
    free(state->writes.items);
    free(state);
}
