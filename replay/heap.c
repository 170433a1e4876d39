#include "replay/heap.h"

#include <stdlib.h>

#include "format/codec/chain.h"

#define SHARED_BLOCK_SIZE ((VkDeviceSize)32 << 20)
#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

/* Higher is better, and 0 will not do. */
static unsigned merit(const tt_gpu *gpu, const tt_memory_request *request, uint32_t type)
{
    const VkMemoryPropertyFlags special = VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
    VkMemoryPropertyFlags has = gpu->memory.memoryTypes[type].propertyFlags, differs = has ^ request->like;
    if (!(request->needs.memoryTypeBits >> type & 1) || has & special & differs ||
        (request->host_visible && (has & COHERENT) != COHERENT))
        return 0;
    bool local = has & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    bool wants_local = !request->host_visible || request->like & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    return 1 + (type == request->preferred_type ? 16u : 0) + (local == wants_local ? 8u : 0) +
           (differs & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT ? 0 : 4u) +
           (request->host_visible || !(has & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) ? 2u : 0) +
           (differs & VK_MEMORY_PROPERTY_HOST_CACHED_BIT ? 0 : 1u);
}

static uint32_t best_type(const tt_gpu *gpu, const tt_memory_request *request)
{
    uint32_t best = UINT32_MAX;
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++)
        if (merit(gpu, request, type) > (best == UINT32_MAX ? 0 : merit(gpu, request, best)))
            best = type;
    return best;
}

static VkResult allocate(tt_device *device, const tt_memory_request *request, tt_block *block)
{
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, block->size, block->type};
    VkMemoryDedicatedAllocateInfo dedicated = request->dedicated;
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    VkMemoryOpaqueCaptureAddressAllocateInfo address = {VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO,
                                                        NULL, request->opaque_address};
    dedicated.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO;
    if (block->dedicated)
        tt_chain_add(&info, &dedicated);
    if (device->has_addresses)
        tt_chain_add(&info, &flags);
    if (device->has_addresses && request->opaque_address) {
        flags.flags |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
        tt_chain_add(&info, &address);
    }
    VkResult result = device->vk.vkAllocateMemory(device->handle, &info, NULL, &block->memory);
    if (result != VK_SUCCESS)
        block->memory = VK_NULL_HANDLE;
    return result;
}

/* A kernel hands out zeros, and programs come to rely on that. A software driver hands out our own freed memory.
 * Pages that are zero already stay untouched, so they cost nothing. */
static void clear(uint8_t *bytes, size_t size)
{
    static const uint8_t zeros[4096];
    for (size_t at = 0; at < size; at += sizeof zeros)
        if (memcmp(bytes + at, zeros, TT_MIN(sizeof zeros, size - at)) != 0)
            memset(bytes + at, 0, TT_MIN(sizeof zeros, size - at));
}

tt_block *tt_block_new(tt_replayer *replayer, tt_device *device, const tt_memory_request *request)
{
    const tt_gpu *gpu = replayer->gpu;
    tt_block *block = tt_allocate(1, sizeof *block, replayer->error);
    if (!block)
        return NULL;
    *block = (tt_block){.size = request->needs.size,
                        .wanted_type = best_type(gpu, request),
                        .for_images = request->for_images,
                        .dedicated = request->dedicated.buffer || request->dedicated.image};
    /* The best type may lie in a small heap, so the others get their turn. */
    tt_memory_request rest = *request;
    VkResult result = VK_SUCCESS;
    while (!block->memory && (block->type = best_type(gpu, &rest)) != UINT32_MAX) {
        bool fits = block->size <= gpu->memory.memoryHeaps[gpu->memory.memoryTypes[block->type].heapIndex].size;
        result = fits ? allocate(device, request, block) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
        rest.needs.memoryTypeBits &= ~(1u << block->type);
    }
    if (block->memory && request->host_visible)
        result = device->vk.vkMapMemory(device->handle, block->memory, 0, VK_WHOLE_SIZE, 0, (void **)&block->mapping);
    if (!tt_check_result(replayer, result) || !block->memory) {
        tt_block_free(device, block);
        return NULL;
    }
    if (block->mapping && gpu->properties->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
        clear(block->mapping, (size_t)block->size);
    return block;
}

void tt_block_free(tt_device *device, tt_block *block)
{
    if (!block)
        return;
    device->vk.vkFreeMemory(device->handle, block->memory, NULL);
    free(block->used.items);
    free(block);
}

static bool find_gap(const tt_block *block, const VkMemoryRequirements *needs, tt_range *found)
{
    VkDeviceSize alignment = TT_MAX(needs->alignment, 1u);
    tt_range rest = {0, block->size};
    for (tt_range gap; !tt_range_is_empty(gap = tt_ranges_take_outside(&block->used, &rest));) {
        VkDeviceSize begin = (gap.begin + alignment - 1) / alignment * alignment;
        if (begin <= gap.end && needs->size <= gap.end - begin) {
            *found = (tt_range){begin, begin + needs->size};
            return true;
        }
    }
    return false;
}

bool tt_heap_take(tt_replayer *replayer, tt_device *device, const tt_memory_request *request, tt_heap_part *part)
{
    bool alone = request->dedicated.buffer || request->dedicated.image || request->needs.size > SHARED_BLOCK_SIZE / 2;
    uint32_t type = best_type(replayer->gpu, request);
    *part = (tt_heap_part){.range = {0, request->needs.size}};
    TT_FOR_EACH (each, &device->heap) {
        const tt_block *block = *each;
        if (!alone && !part->block && !block->dedicated && (block->type == type || block->wanted_type == type) &&
            merit(replayer->gpu, request, block->type) && block->for_images == request->for_images &&
            (block->mapping != NULL) == request->host_visible && find_gap(block, &request->needs, &part->range))
            part->block = *each;
    }
    if (!part->block) {
        tt_memory_request whole = *request;
        whole.needs.size = alone ? request->needs.size : SHARED_BLOCK_SIZE;
        tt_block *block = tt_block_new(replayer, device, &whole);
        if (!block)
            return tt_fail(replayer->error, TT_UNSUPPORTED, "%s has no %smemory for this resource",
                           replayer->gpu->properties->deviceName, request->host_visible ? "host-visible " : "");
        if (!TT_APPEND(&device->heap, block)) {
            tt_block_free(device, block);
            return tt_has_memory(replayer, false);
        }
        part->block = block;
    }
    return tt_has_memory(replayer, tt_ranges_add(&part->block->used, part->range));
}

void tt_heap_give_back(tt_device *device, tt_heap_part *part)
{
    tt_block *block = part->block;
    part->block = NULL;
    if (!block)
        return;
    tt_ranges_remove(&block->used, part->range);
    /* An empty shared block stays, since a program that makes a resource each frame will be back for it. */
    if (block->used.count || (block->size == SHARED_BLOCK_SIZE && !block->dedicated))
        return;
    TT_FOR_EACH (each, &device->heap)
        if (*each == block)
            *each = device->heap.items[--device->heap.count];
    tt_block_free(device, block);
}

void tt_heap_free(tt_device *device)
{
    TT_FOR_EACH (block, &device->heap)
        tt_block_free(device, *block);
    free(device->heap.items);
}
