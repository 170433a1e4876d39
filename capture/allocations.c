/* The calls that allocate, share and map memory. memory.c keeps what they tell. */
#include "capture/addresses.h"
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

static void watch(tt_layer_data *layer, tt_tracked_allocation *allocation, void *address, tt_range range)
{
    pthread_mutex_lock(&layer->lock);
    tt_start_watching(layer, allocation, address, range);
    pthread_mutex_unlock(&layer->lock);
}

void tt_allocate_memory(const tt_call *call)
{
    const tt_vkAllocateMemory *a = call->arguments;
    tt_layer_data *layer = call->layer;
    if (!tt_forward_allocation(call) || !tt_is_recording(layer))
        return;
    const TT_CHAINED(VkImportMemoryHostPointerInfoEXT, host, a->pAllocateInfo);
    VkMemoryPropertyFlags properties =
        layer->memory_types.memoryTypes[a->pAllocateInfo->memoryTypeIndex % VK_MAX_MEMORY_TYPES].propertyFlags;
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
        .imported = imported,
        .shared = shared};
    if (imported)
        watch(layer, allocation, host->pHostPointer, (tt_range){0, allocation->changes.size});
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

void tt_map_memory(const tt_call *call)
{
    if (!tt_forward(call))
        return;
    tt_vkMapMemory a = mapping_of(call);
    tt_tracked_allocation *allocation = TT_STATE(call->layer, VkDeviceMemory, a.memory);
    if (allocation && !allocation->changes.address)
        watch(call->layer, allocation, *a.ppData,
              tt_range_part((tt_range){0, allocation->changes.size}, a.offset, a.size));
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
    if (allocation && !allocation->imported) {
        pthread_mutex_lock(&layer->lock);
        tt_stop_watching(layer, allocation);
        pthread_mutex_unlock(&layer->lock);
    }
    tt_forward(call);
}

tt_hook tt_flush_memory;

void tt_flush_memory(const tt_call *call)
{
    tt_forward(call);
}

/* On memory that is not coherent, this is when the GPU's writes appear. */
void tt_invalidate_memory(const tt_call *call)
{
    const tt_vkInvalidateMappedMemoryRanges *a = call->arguments;
    tt_layer_data *layer = call->layer;
    pthread_mutex_lock(&layer->lock);
    bool any = false;
    for (uint32_t i = 0; i < a->memoryRangeCount; i++) {
        const tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, a->pMemoryRanges[i].memory);
        any |= allocation && !allocation->coherent;
    }
    if (any)
        tt_record_mapped_writes(layer);
    tt_forward(call);
    for (uint32_t i = 0; any && i < a->memoryRangeCount; i++) {
        const VkMappedMemoryRange *range = &a->pMemoryRanges[i];
        tt_tracked_allocation *allocation = TT_STATE(layer, VkDeviceMemory, range->memory);
        if (!allocation || allocation->coherent)
            continue;
        tt_range whole = {0, allocation->changes.mapped.end};
        tt_accept_gpu_range(layer, allocation, tt_range_part(whole, range->offset, range->size));
    }
    pthread_mutex_unlock(&layer->lock);
}
