/* Command pools and descriptor pools, which free their objects when they are destroyed.
 *
 * A driver may allocate more sets than a pool was created for, and programs allocate until that fails. Where this
 * driver fails sooner than the recorded one, the remaining sets come from spare pools. */

#include "format/codec/chain.h"
#include "replay/replayer.h"

#define CORE_TYPE_COUNT (VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT + 1)
#define SETS_IN_FIRST_SPARE 64u
#define DESCRIPTORS_FOR_A_SET 8u /* of each type */
#define MOST_SPARES 9u           /* each is four times the last */

typedef struct {
    tt_object_state state;
    uint32_t family;
    bool made_in_prologue;
    tt_map children; /* by object key: for a set the handle of the pool that it came from, or else one of the next */
    tt_buffer created_by;
    VkDescriptorPool spares[MOST_SPARES];
    uint32_t spare_count;
} pool_state;

enum { IN_USE = 1, IN_USE_SINCE_PROLOGUE, KEPT_FROM_LAST_LOOP };

static void forget_children(tt_replayer *replayer, pool_state *pool)
{
    TT_FOR_EACH_ENTRY (child, &pool->children)
        tt_forget_object(replayer, pool->state.device, child->key);
    tt_map_free(&pool->children, NULL);
}

static void release_pool(tt_replayer *replayer, void *state)
{
    pool_state *pool = state;
    const tt_device *device = pool->state.device;
    forget_children(replayer, pool);
    for (uint32_t i = 0; i < pool->spare_count; i++)
        device->vk.vkDestroyDescriptorPool(device->handle, pool->spares[i], NULL);
    tt_buffer_free(&pool->created_by);
}

static bool add_children(const tt_step *step, pool_state *pool, const void *ids, uint64_t source)
{
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        if (!tt_map_put(step->replayer->error, &pool->children, key, source))
            return false;
    return true;
}

/* Returns the handle of the pool that it came from. */
static uint64_t remove_child(const tt_step *step, pool_state *pool, uint64_t key)
{
    uint64_t source = tt_map_remove(&pool->children, key);
    if (source)
        tt_forget_object(step->replayer, step->device, key);
    else
        tt_fail(step->replayer->error, TT_BAD_FILE, "%s %u is freed twice, or to a pool that it is not from",
                tt_handle_types[key >> 32].name, (tt_id)key);
    return source;
}

bool tt_on_create_command_pool(const tt_step *step)
{
    tt_vkCreateCommandPool *a = tt_live(step);
    pool_state *pool = tt_create_with_state(step, a, sizeof *pool, release_pool);
    if (pool) {
        pool->family = a->pCreateInfo->queueFamilyIndex;
        pool->made_in_prologue = step->replayer->in_prologue;
    }
    return pool != NULL;
}

uint32_t tt_family_of_commands(const tt_replayer *replayer, tt_id commands)
{
    TT_FOR_EACH_ENTRY (entry, &replayer->state) {
        const pool_state *pool = tt_pointer(entry->value);
        if (entry->key >> 32 == TT_VkCommandPool &&
            tt_map_get(&pool->children, tt_object_key(TT_VkCommandBuffer, commands)))
            return pool->family;
    }
    return UINT32_MAX;
}

static void free_command_buffer(tt_replayer *replayer, pool_state *pool, uint64_t pool_key, uint64_t key)
{
    tt_device *device = pool->state.device;
    VkCommandBuffer commands = TT_HANDLE(VkCommandBuffer, tt_map_get(&replayer->handles, key));
    tt_forget_object(replayer, device, key);
    device->vk.vkFreeCommandBuffers(device->handle, TT_HANDLE(VkCommandPool, tt_map_get(&replayer->handles, pool_key)),
                                    1, &commands);
}

bool tt_on_allocate_commands(const tt_step *step)
{
    const tt_vkAllocateCommandBuffers *ids = tt_ids(step);
    uint64_t pool_key = ids ? TT_KEY(VkCommandPool, ids->pAllocateInfo->commandPool) : 0;
    pool_state *pool = ids ? tt_state_of(step, pool_key) : NULL;
    tt_vkAllocateCommandBuffers *live = pool ? tt_live(step) : NULL;
    if (!live)
        return false;
    bool all_are_kept = true;
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        all_are_kept &= tt_map_get(&pool->children, key) == KEPT_FROM_LAST_LOOP;
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        if (!all_are_kept && tt_map_get(&pool->children, key) == KEPT_FROM_LAST_LOOP &&
            tt_map_remove(&pool->children, key))
            free_command_buffer(step->replayer, pool, pool_key, key);
    return add_children(step, pool, ids, step->replayer->in_prologue ? IN_USE_SINCE_PROLOGUE : IN_USE) &&
           (all_are_kept || tt_make_call(step, live));
}

bool tt_on_free_commands(const tt_step *step)
{
    const tt_vkFreeCommandBuffers *ids = tt_ids(step);
    pool_state *pool = ids ? tt_state_of(step, TT_KEY(VkCommandPool, ids->commandPool)) : NULL;
    void *live = pool ? tt_live(step) : NULL;
    if (!live)
        return false;
    TT_FOR_EACH_SUBJECT (key, step->command, ids)
        if ((tt_id)key && !remove_child(step, pool, key))
            return false;
    return tt_make_call(step, live);
}

bool tt_on_create_descriptor_pool(const tt_step *step)
{
    tt_vkCreateDescriptorPool *a = tt_live(step);
    pool_state *pool = tt_create_with_state(step, a, sizeof *pool, release_pool);
    if (pool)
        pool->made_in_prologue = step->replayer->in_prologue;
    return pool && tt_require_memory(step->replayer->error,
                                     tt_buffer_append(&pool->created_by, step->record->bytes, step->record->size));
}

/* Like the recorded pool, with room for the types that it lacked too. */
static bool add_spare(const tt_step *step, pool_state *pool)
{
    tt_replayer *replayer = step->replayer;
    tt_vkCreateDescriptorPool *created = tt_decode_saved(&replayer->ids, &pool->created_by, replayer->error);
    if (!created)
        return false;
    tt_drop_chained_ids(TT_vkCreateDescriptorPool, created);
    VkDescriptorPoolCreateInfo info = *created->pCreateInfo;
    VkDescriptorPoolSize *sizes =
        tt_arena_zeroed(&replayer->ids.arena, (size_t)info.poolSizeCount + CORE_TYPE_COUNT, sizeof *sizes);
    if (!tt_require_memory(replayer->error, sizes != NULL))
        return false;
    info.maxSets = SETS_IN_FIRST_SPARE << 2 * pool->spare_count;
    uint32_t room = info.maxSets * DESCRIPTORS_FOR_A_SET;
    for (uint32_t i = 0; i < info.poolSizeCount; i++)
        sizes[i] = (VkDescriptorPoolSize){info.pPoolSizes[i].type, TT_MAX(info.pPoolSizes[i].descriptorCount, room)};
    for (VkDescriptorType type = 0; type < CORE_TYPE_COUNT; type++)
        sizes[info.poolSizeCount++] = (VkDescriptorPoolSize){type, room};
    info.pPoolSizes = sizes;
    TT_CHAINED(VkDescriptorPoolInlineUniformBlockCreateInfo, blocks, &info);
    if (blocks)
        blocks->maxInlineUniformBlockBindings = room;
    bool made = tt_check_result(replayer, step->device->vk.vkCreateDescriptorPool(step->device->handle, &info, NULL,
                                                                                  &pool->spares[pool->spare_count]));
    pool->spare_count += made;
    return made;
}

/* Leaves the pool that was used in pAllocateInfo. As the specification warns, any error may mean a full pool. */
static bool allocate_sets(const tt_step *step, pool_state *pool, const tt_vkAllocateDescriptorSets *live)
{
    VkDescriptorSetAllocateInfo *info = tt_mutable(live->pAllocateInfo);
    for (uint32_t spare = 0;; spare++) {
        VkResult result = step->device->vk.vkAllocateDescriptorSets(live->device, info, live->pDescriptorSets);
        if (result >= 0 || spare == MOST_SPARES)
            return tt_check_result(step->replayer, result);
        if (spare == pool->spare_count && !add_spare(step, pool))
            return false;
        info->descriptorPool = pool->spares[spare];
    }
}

bool tt_on_allocate_sets(const tt_step *step)
{
    const tt_vkAllocateDescriptorSets *ids = tt_ids(step);
    pool_state *pool = ids ? tt_state_of(step, TT_KEY(VkDescriptorPool, ids->pAllocateInfo->descriptorPool)) : NULL;
    const tt_vkAllocateDescriptorSets *live = pool ? tt_live(step) : NULL;
    if (!live || !allocate_sets(step, pool, live) ||
        !add_children(step, pool, ids, TT_BITS(live->pAllocateInfo->descriptorPool)))
        return false;
    for (uint32_t i = 0; i < ids->pAllocateInfo->descriptorSetCount; i++)
        if (!tt_add_object(step->replayer, step->device, TT_VkDescriptorSet, TT_ID(ids->pDescriptorSets[i]),
                           TT_BITS(live->pDescriptorSets[i])))
            return false;
    return true;
}

bool tt_on_free_sets(const tt_step *step)
{
    const tt_vkFreeDescriptorSets *ids = tt_ids(step);
    pool_state *pool = ids ? tt_state_of(step, TT_KEY(VkDescriptorPool, ids->descriptorPool)) : NULL;
    const tt_vkFreeDescriptorSets *live = pool ? tt_live(step) : NULL;
    for (uint32_t i = 0; live && i < ids->descriptorSetCount; i++) {
        if (!ids->pDescriptorSets[i])
            continue;
        uint64_t source = remove_child(step, pool, TT_KEY(VkDescriptorSet, ids->pDescriptorSets[i]));
        if (!source)
            return false;
        if (pool->spare_count)
            step->device->vk.vkFreeDescriptorSets(live->device, TT_HANDLE(VkDescriptorPool, source), 1,
                                                  &live->pDescriptorSets[i]);
    }
    return live && (pool->spare_count || tt_make_call(step, tt_mutable(live)));
}

static void forget_sets(tt_replayer *replayer, pool_state *pool)
{
    const tt_device *device = pool->state.device;
    forget_children(replayer, pool);
    for (uint32_t i = 0; i < pool->spare_count; i++)
        device->vk.vkResetDescriptorPool(device->handle, pool->spares[i], 0);
}

bool tt_on_reset_descriptor_pool(const tt_step *step)
{
    const tt_vkResetDescriptorPool *ids = tt_ids(step);
    pool_state *pool = ids ? tt_state_of(step, TT_KEY(VkDescriptorPool, ids->descriptorPool)) : NULL;
    if (pool)
        forget_sets(step->replayer, pool);
    return pool && tt_make_call(step, tt_live(step));
}

/* A driver gets the memory of a pool or a command buffer as it is first used, which a running program has behind it. */
bool tt_empty_pool(tt_replayer *replayer, uint64_t key)
{
    pool_state *pool =
        key >> 32 == TT_VkCommandPool || key >> 32 == TT_VkDescriptorPool ? tt_map_find(&replayer->state, key) : NULL;
    if (!pool || !pool->made_in_prologue)
        return false;
    const tt_device *device = pool->state.device;
    uint64_t handle = tt_map_get(&replayer->handles, key);
    if (key >> 32 == TT_VkDescriptorPool) {
        forget_sets(replayer, pool);
        device->vk.vkResetDescriptorPool(device->handle, TT_HANDLE(VkDescriptorPool, handle), 0);
        return true;
    }
    tt_map children = pool->children;
    pool->children = (tt_map){0};
    TT_FOR_EACH_ENTRY (child, &children)
        if (child->value == IN_USE || !tt_map_set(&pool->children, child->key, KEPT_FROM_LAST_LOOP))
            free_command_buffer(replayer, pool, key, child->key);
    tt_map_free(&children, NULL);
    device->vk.vkResetCommandPool(device->handle, TT_HANDLE(VkCommandPool, handle), 0);
    return true;
}
