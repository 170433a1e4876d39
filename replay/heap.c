#include "replay/heap.h"

#include <stdlib.h>

#include "format/codec/chain.h"

#define SHARED_BLOCK_SIZE ((VkDeviceSize)32 << 20)
#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

bool tt_find_requirements(const tt_replayer *replayer, const tt_device *device, VkBuffer buffer, VkImage image,
                          VkImageAspectFlagBits plane, bool dedicates, tt_memory_request *request)
{
    VkMemoryDedicatedRequirements dedicated = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    VkMemoryRequirements2 found = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &dedicated};
    VkImagePlaneMemoryRequirementsInfo of_plane = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, NULL, plane};
    bool has_requirements2 = replayer->gpu->properties->apiVersion >= VK_API_VERSION_1_1;
    if (buffer && has_requirements2)
        device->vk.vkGetBufferMemoryRequirements2(
            device->handle,
            &(VkBufferMemoryRequirementsInfo2){VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL, buffer},
            &found);
    else if (has_requirements2)
        device->vk.vkGetImageMemoryRequirements2(
            device->handle,
            &(VkImageMemoryRequirementsInfo2){VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
                                              plane ? &of_plane : NULL, image},
            &found);
    else if (buffer)
        device->vk.vkGetBufferMemoryRequirements(device->handle, buffer, &found.memoryRequirements);
    else
        device->vk.vkGetImageMemoryRequirements(device->handle, image, &found.memoryRequirements);
    request->requirements = found.memoryRequirements;
    request->requirements.alignment = TT_MAX(request->requirements.alignment, 1u);
    /* VUID-VkMemoryDedicatedAllocateInfo-image-01797: a disjoint image cannot have one. */
    if (dedicated.requiresDedicatedAllocation || (dedicates && has_requirements2 && !plane))
        request->dedicated = (VkMemoryDedicatedAllocateInfo){.image = image, .buffer = buffer};
    request->needs_own_block |= dedicated.requiresDedicatedAllocation;
    return dedicated.prefersDedicatedAllocation && !plane;
}

/* How well a memory type suits the request. 0 means that it cannot be used. */
static unsigned suitability(const tt_gpu *gpu, const tt_memory_request *request, uint32_t type)
{
    const VkMemoryPropertyFlags special = VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
    VkMemoryPropertyFlags has = gpu->memory.memoryTypes[type].propertyFlags,
                          differs = has ^ request->preferred_properties;
    if (!(request->requirements.memoryTypeBits >> type & 1) || has & special & differs ||
        (request->host_visible && (has & COHERENT) != COHERENT))
        return 0;
    bool local = has & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    bool wants_local = !request->host_visible || request->preferred_properties & VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    return 1 + (type == request->preferred_type ? 16u : 0) + (local == wants_local ? 8u : 0) +
           (differs & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT ? 0 : 4u) +
           (request->host_visible || !(has & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) ? 2u : 0) +
           (differs & VK_MEMORY_PROPERTY_HOST_CACHED_BIT ? 0 : 1u);
}

static uint32_t best_type(const tt_gpu *gpu, const tt_memory_request *request)
{
    uint32_t best = UINT32_MAX;
    for (uint32_t type = 0; type < gpu->memory.memoryTypeCount; type++)
        if (suitability(gpu, request, type) > (best == UINT32_MAX ? 0 : suitability(gpu, request, best)))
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
    if (device->addresses)
        tt_chain_add(&info, &flags);
    if (device->addresses && request->opaque_address) {
        flags.flags |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
        tt_chain_add(&info, &address);
    }
    VkResult result = device->vk.vkAllocateMemory(device->handle, &info, NULL, &block->memory);
    if (result != VK_SUCCESS)
        block->memory = VK_NULL_HANDLE;
    return result;
}

/* A kernel driver returns zeroed memory, and programs rely on that. A software driver reuses this process's heap.
 * Pages that are zero already stay untouched, so they cost nothing. */
static void clear(uint8_t *bytes, size_t size)
{
    static const uint8_t zeros[4096];
    for (size_t at = 0; at < size; at += sizeof zeros)
        if (memcmp(bytes + at, zeros, TT_MIN(sizeof zeros, size - at)) != 0)
            memset(bytes + at, 0, TT_MIN(sizeof zeros, size - at));
}

static void free_block(tt_device *device, tt_block *block)
{
    device->block_count -= block->memory != VK_NULL_HANDLE;
    device->vk.vkFreeMemory(device->handle, block->memory, NULL);
    free(block->used.items);
    free(block);
}

static tt_block *new_block(tt_replayer *replayer, tt_device *device, const tt_memory_request *request)
{
    const tt_gpu *gpu = replayer->gpu;
    tt_block *block = tt_allocate(1, sizeof *block, replayer->error);
    if (!block)
        return NULL;
    *block = (tt_block){.size = request->requirements.size,
                        .wanted_type = best_type(gpu, request),
                        .for_images = request->for_images,
                        .dedicated = request->dedicated.buffer || request->dedicated.image};
    /* The best type's heap may be full, so the others are tried in turn. */
    tt_memory_request rest = *request;
    VkResult result = VK_SUCCESS;
    while (!block->memory && (block->type = best_type(gpu, &rest)) != UINT32_MAX) {
        bool fits = block->size <= gpu->memory.memoryHeaps[gpu->memory.memoryTypes[block->type].heapIndex].size;
        result = fits ? allocate(device, request, block) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
        rest.requirements.memoryTypeBits &= ~(1u << block->type);
    }
    device->block_count += block->memory != VK_NULL_HANDLE;
    if (block->memory && request->host_visible)
        result = device->vk.vkMapMemory(device->handle, block->memory, 0, VK_WHOLE_SIZE, 0, (void **)&block->mapping);
    if (!tt_check_result(replayer, result) || !block->memory) {
        free_block(device, block);
        return NULL;
    }
    if (block->mapping && gpu->properties->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
        clear(block->mapping, (size_t)block->size);
    return block;
}

static bool find_gap(const tt_block *block, const VkMemoryRequirements *requirements, tt_range *found)
{
    VkDeviceSize alignment = TT_MAX(requirements->alignment, 1u);
    tt_range rest = {0, block->size};
    for (tt_range gap; !tt_range_is_empty(gap = tt_ranges_take_outside(&block->used, &rest));) {
        VkDeviceSize begin = (gap.begin + alignment - 1) / alignment * alignment;
        if (begin <= gap.end && requirements->size <= gap.end - begin) {
            *found = (tt_range){begin, begin + requirements->size};
            return true;
        }
    }
    return false;
}

/* The last eighth of the allocations that a device allows is left for shared blocks, and for what needs its own. */
static bool gets_own_block(const tt_replayer *replayer, const tt_device *device, const tt_memory_request *request)
{
    uint32_t limit = replayer->gpu->properties->limits.maxMemoryAllocationCount;
    return request->needs_own_block || request->opaque_address || request->requirements.size > SHARED_BLOCK_SIZE ||
           (request->wants_own_block && device->block_count < limit - limit / 8);
}

static tt_block *add_shared_block(tt_replayer *replayer, tt_device *device, tt_memory_request request)
{
    request.requirements.size = SHARED_BLOCK_SIZE;
    request.dedicated = (VkMemoryDedicatedAllocateInfo){0};
    tt_block *block = new_block(replayer, device, &request);
    if (block && !TT_ADD(replayer->error, &device->shared_blocks, block)) {
        free_block(device, block);
        return NULL;
    }
    if (block)
        block->is_shared = true;
    return block;
}

bool tt_heap_take(tt_replayer *replayer, tt_device *device, const tt_memory_request *request, tt_heap_part *part)
{
    *part = (tt_heap_part){.range = {0, request->requirements.size}};
    if (gets_own_block(replayer, device, request))
        return (part->block = new_block(replayer, device, request)) != NULL;
    uint32_t type = best_type(replayer->gpu, request);
    TT_FOR_EACH (each, &device->shared_blocks) {
        const tt_block *block = *each;
        if (!part->block && (block->type == type || block->wanted_type == type) &&
            suitability(replayer->gpu, request, block->type) && block->for_images == request->for_images &&
            (block->mapping != NULL) == request->host_visible && find_gap(block, &request->requirements, &part->range))
            part->block = *each;
    }
    if (part->block && part->block->mapping)
        memset(part->block->mapping + part->range.begin, 0, (size_t)request->requirements.size);
    if (!part->block && !(part->block = add_shared_block(replayer, device, *request)))
        return false;
    return tt_require_memory(replayer->error, tt_ranges_add(&part->block->used, part->range));
}

bool tt_lacks_memory(tt_replayer *replayer, const tt_memory_request *request)
{
    return tt_fail(replayer->error, TT_UNSUPPORTED, "%s has no %smemory for this resource",
                   replayer->gpu->properties->deviceName, request->host_visible ? "host-visible " : "");
}

/* An empty shared block stays, since a program that makes a resource each frame will be back for it. */
void tt_heap_give_back(tt_device *device, tt_heap_part *part)
{
    if (part->block && part->block->is_shared)
        tt_ranges_remove(&part->block->used, part->range);
    else if (part->block)
        free_block(device, part->block);
    part->block = NULL;
}

void tt_heap_free(tt_device *device)
{
    TT_FOR_EACH (block, &device->shared_blocks)
        free_block(device, *block);
    free(device->shared_blocks.items);
}
