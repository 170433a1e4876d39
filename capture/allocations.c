/* The calls that allocate, share and map memory. memory.c keeps what they tell. */
#include "capture/addresses.h"
#include "capture/cached_memory.h"
#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/stream.h"
#include "format/codec/chain.h"

static void warn_of_sharing(tt_layer_data *layer, VkExternalMemoryHandleTypeFlags types)
{
    if (types)
        tt_warn(layer,
                "memory is shared with another API or process (%s): what is written there is recorded only "
                "where the program maps it",
                types & VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID
                    ? "an Android hardware buffer"
                    : tt_enum_name(TT_VkExternalMemoryHandleTypeFlags, (int32_t)(types & -types)));
}

void tt_export_memory(const tt_call *call)
{
    const tt_vkGetMemoryFdKHR *a = call->arguments;
    if (tt_forward(call))
        warn_of_sharing(call->layer, a->pGetFdInfo->handleType);
}

/* Returns whether another API or process may come to write the memory, and warns if it already can. */
static bool note_sharing(tt_layer_data *layer, const VkMemoryAllocateInfo *info)
{
    const TT_CHAINED(VkImportMemoryFdInfoKHR, foreign, info);
    const TT_CHAINED(VkExportMemoryAllocateInfo, exported, info);
    bool is_androids = tt_chain_find(info, VK_STRUCTURE_TYPE_IMPORT_ANDROID_HARDWARE_BUFFER_INFO_ANDROID);
    VkExternalMemoryHandleTypeFlags sharing =
        (is_androids ? VK_EXTERNAL_MEMORY_HANDLE_TYPE_ANDROID_HARDWARE_BUFFER_BIT_ANDROID : 0u) |
        (foreign ? foreign->handleType : 0) | (exported ? exported->handleTypes : 0);
    /* Memory that can be exported as a file descriptor is the program's alone until tt_export_memory. */
    const VkExternalMemoryHandleTypeFlags by_fd =
        VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT | VK_EXTERNAL_MEMORY_HANDLE_TYPE_DMA_BUF_BIT_EXT;
    warn_of_sharing(layer, (foreign ? foreign->handleType : 0) | (sharing & ~by_fd));
    return sharing != 0;
}

void tt_allocate_memory(const tt_call *call)
{
    const tt_vkAllocateMemory *a = call->arguments;
    tt_layer_data *layer = call->layer;
    uint32_t cached_type = tt_allocate_cached(call);
    if ((cached_type == TT_NO_MEMORY_TYPE && !tt_forward_allocation(call)) || !tt_is_recording(layer))
        return;
    const TT_CHAINED(VkImportMemoryHostPointerInfoEXT, host, a->pAllocateInfo);
    uint32_t type = cached_type == TT_NO_MEMORY_TYPE ? a->pAllocateInfo->memoryTypeIndex : cached_type;
    VkMemoryPropertyFlags properties = layer->memory_types.memoryTypes[type % VK_MAX_MEMORY_TYPES].propertyFlags;
    bool imported = host && host->handleType, shared = note_sharing(layer, a->pAllocateInfo);
    tt_tracked_allocation *allocation = imported || properties & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
                                            ? TT_ADD_STATE(layer, VkDeviceMemory, *a->pMemory, sizeof *allocation)
                                            : NULL;
    if (!allocation)
        return;
    *allocation = (tt_tracked_allocation){
        .state = {tt_release_allocation},
        .id = TT_ID_OF(layer, VkDeviceMemory, *a->pMemory),
        .changes = {.log = &layer->memory->log, .memory = *a->pMemory, .size = a->pAllocateInfo->allocationSize},
        .coherent = properties & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
        .cached = imported || properties & VK_MEMORY_PROPERTY_HOST_CACHED_BIT,
        .imported = imported,
        .shared = shared};
    if (!imported)
        return;
    pthread_mutex_lock(&layer->lock);
    tt_start_watching(layer, allocation, host->pHostPointer, (tt_range){0, allocation->changes.size});
    pthread_mutex_unlock(&layer->lock);
}

static tt_vkMapMemory mapping_of(const tt_call *call)
{
#ifdef VK_KHR_map_memory2
    if (call->command == TT_vkMapMemory2KHR) {
        const tt_vkMapMemory2KHR *a = call->arguments;
        const VkMemoryMapInfoKHR *info = a->pMemoryMapInfo;
        return (tt_vkMapMemory){a->device, info->memory, info->offset, info->size, info->flags, a->ppData, a->result};
    }
#endif
    return *(const tt_vkMapMemory *)call->arguments;
}

/* The layer may map memory that the program has unmapped, and memory is mapped only once at a time
 * (VUID-vkMapMemory-memory-00678). So the lock is held across mapping and unmapping. */
void tt_map_memory(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    tt_vkMapMemory a = mapping_of(call);
    tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, a.memory);
    if (!allocation || allocation->changes.address) {
        tt_forward(call);
        return;
    }
    tt_range range = tt_range_part((tt_range){0, allocation->changes.size}, a.offset, a.size);
    pthread_mutex_lock(&layer->lock);
    tt_prepare_mapping(layer, allocation, range);
    if (tt_forward(call))
        tt_start_watching(layer, allocation, *a.ppData, range);
    pthread_mutex_unlock(&layer->lock);
}

static VkDeviceMemory unmapped_by(const tt_call *call)
{
#ifdef VK_KHR_map_memory2
    if (call->command == TT_vkUnmapMemory2KHR)
        return ((const tt_vkUnmapMemory2KHR *)call->arguments)->pMemoryUnmapInfo->memory;
#endif
    return ((const tt_vkUnmapMemory *)call->arguments)->memory;
}

void tt_unmap_memory(const tt_call *call)
{
    tt_layer_data *layer = call->layer;
    tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, unmapped_by(call));
    pthread_mutex_lock(&layer->lock);
    if (allocation && !allocation->imported)
        tt_stop_watching(layer, allocation);
    tt_forward(call);
    pthread_mutex_unlock(&layer->lock);
}

typedef void range_handler(tt_layer_data *layer, tt_tracked_allocation *allocation, tt_range range);

/* For the ranges whose memory is not coherent. */
static void handle_ranges(tt_layer_data *layer, uint32_t count, const VkMappedMemoryRange *ranges,
                          range_handler *handle)
{
    TT_FOR_EACH_OF (range, ranges, count) {
        tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, range->memory);
        if (allocation && !allocation->coherent && allocation->changes.address)
            handle(layer, allocation,
                   tt_range_part((tt_range){0, allocation->changes.mapped.end}, range->offset, range->size));
    }
}

void tt_flush_memory(const tt_call *call)
{
    const tt_vkFlushMappedMemoryRanges *a = call->arguments;
    pthread_mutex_lock(&call->layer->lock);
    handle_ranges(call->layer, a->memoryRangeCount, a->pMemoryRanges, tt_note_flush);
    pthread_mutex_unlock(&call->layer->lock);
    tt_forward(call);
}

/* On memory that is not coherent, this is when the GPU's writes appear. */
void tt_invalidate_memory(const tt_call *call)
{
    const tt_vkInvalidateMappedMemoryRanges *a = call->arguments;
    pthread_mutex_lock(&call->layer->lock);
    handle_ranges(call->layer, a->memoryRangeCount, a->pMemoryRanges, tt_record_range);
    tt_forward(call);
    handle_ranges(call->layer, a->memoryRangeCount, a->pMemoryRanges, tt_accept_gpu_range);
    pthread_mutex_unlock(&call->layer->lock);
}
