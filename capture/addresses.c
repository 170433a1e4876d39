#include "capture/addresses.h"

#include "format/codec/chain.h"
#include "format/model/addresses.h"

/* Copies the chain of `head`, a struct of our own, as far as the wanted struct, and returns that copy.
 * NULL if it is not there, or a struct of unknown size stands before it. */
static void *make_editable(void *head, VkStructureType wanted, tt_arena *arena)
{
    if (!tt_chain_find(head, wanted))
        return NULL;
    for (VkBaseOutStructure *node = head; node->sType != wanted; node = node->pNext) {
        const tt_struct *layout = tt_struct_of(node->pNext->sType);
        size_t size = node->pNext->sType == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO
                          ? sizeof(VkLayerDeviceCreateInfo)
                      : layout ? layout->size
                               : 0;
        void *copy = size ? tt_arena_copy(arena, node->pNext, size) : NULL;
        if (!copy)
            return NULL;
        node->pNext = copy;
    }
    return tt_chain_find(head, wanted);
}

bool tt_enable_address_capture(tt_layer_data *instance, tt_vkCreateDevice *call, tt_arena *arena)
{
    const VkStructureType core_type = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES;
    VkPhysicalDeviceBufferDeviceAddressFeatures offered = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES};
    if (!tt_device_has_addresses(call->pCreateInfo))
        return false;
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, .pNext = &offered};
    if (TT_NEXT(instance, vkGetPhysicalDeviceFeatures2))
        TT_NEXT(instance, vkGetPhysicalDeviceFeatures2)(call->physicalDevice, &features);
    VkDeviceCreateInfo *info = tt_arena_copy(arena, call->pCreateInfo, sizeof *info);
    if (!offered.bufferDeviceAddressCaptureReplay || !info)
        return false;
    VkPhysicalDeviceVulkan12Features *core = make_editable(info, core_type, arena);
    VkPhysicalDeviceBufferDeviceAddressFeatures *own = core ? NULL : make_editable(info, offered.sType, arena);
    if (core)
        core->bufferDeviceAddressCaptureReplay = VK_TRUE;
    else if (own)
        own->bufferDeviceAddressCaptureReplay = VK_TRUE;
    else
        return false;
    call->pCreateInfo = info;
    return true;
}

bool tt_forward_buffer(const tt_call *call)
{
    tt_vkCreateBuffer *a = call->arguments;
    const VkBufferCreateInfo *original = a->pCreateInfo;
    VkBufferOpaqueCaptureAddressCreateInfo address = {.sType =
                                                          VK_STRUCTURE_TYPE_BUFFER_OPAQUE_CAPTURE_ADDRESS_CREATE_INFO};
    if (!call->layer->captures_addresses || !tt_buffer_has_address(original) || tt_chain_find(original, address.sType))
        return tt_forward(call);
    VkBufferCreateInfo info = *original;
    info.flags |= VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
    a->pCreateInfo = &info;
    bool made = tt_call_next(call);
    if (made) {
        VkBufferDeviceAddressInfo which = {.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO,
                                           .buffer = *a->pBuffer};
        address.opaqueCaptureAddress = TT_NEXT(call->layer, vkGetBufferOpaqueCaptureAddress)(a->device, &which);
        tt_chain_add(&info, &address);
    }
    tt_record_made_call(call);
    a->pCreateInfo = original;
    return made;
}

bool tt_forward_allocation(const tt_call *call)
{
    tt_vkAllocateMemory *a = call->arguments;
    const VkMemoryAllocateInfo *original = a->pAllocateInfo;
    VkMemoryOpaqueCaptureAddressAllocateInfo address = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO};
    if (!call->layer->captures_addresses || tt_chain_find(original, address.sType))
        return tt_forward(call);
    tt_arena arena = {0};
    VkMemoryAllocateInfo info = *original;
    VkMemoryAllocateFlagsInfo *flags = make_editable(&info, VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, &arena);
    bool addressed = flags && flags->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT;
    if (addressed)
        flags->flags |= VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT;
    a->pAllocateInfo = &info;
    bool made = tt_call_next(call);
    if (made && addressed) {
        VkDeviceMemoryOpaqueCaptureAddressInfo which = {
            .sType = VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, .memory = *a->pMemory};
        address.opaqueCaptureAddress = TT_NEXT(call->layer, vkGetDeviceMemoryOpaqueCaptureAddress)(a->device, &which);
        tt_chain_add(&info, &address);
    }
    tt_record_made_call(call);
    a->pAllocateInfo = original;
    tt_arena_free(&arena);
    return made;
}
