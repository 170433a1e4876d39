/* Device memory. A resource gets a VkDeviceMemory of its own, or a part of a shared one. */
#pragma once

#include "replay/replayer.h"

/* One VkDeviceMemory. */
struct tt_block {
    VkDeviceMemory memory;
    VkDeviceSize size;
    uint32_t type, wanted_type; /* they differ where the wanted one's heap was full */
    uint8_t *mapping;           /* NULL unless the host was to see it; always coherent */
    bool for_images;            /* optimal images stay apart from all else, which settles bufferImageGranularity */
    bool is_shared, dedicated;
    tt_ranges used;
};

typedef struct {
    VkMemoryRequirements requirements;
    VkMemoryPropertyFlags preferred_properties;
    uint32_t preferred_type; /* or UINT32_MAX */
    bool host_visible;
    bool for_images;
    /* `wants_own_block` is ignored near the device's maxMemoryAllocationCount. */
    bool wants_own_block, needs_own_block;
    VkMemoryDedicatedAllocateInfo dedicated; /* for a block of its own; counts if it names a buffer or an image */
    uint64_t opaque_address;
} tt_memory_request;

typedef struct {
    tt_block *block;
    tt_range range;
} tt_heap_part;

/* Fills in the requirements of a buffer or an image, and asks for a dedicated allocation if the driver requires one or
 * the caller `dedicates`. Returns whether the driver prefers one. `plane` is that of a disjoint image, or 0. */
bool tt_find_requirements(const tt_replayer *replayer, const tt_device *device, VkBuffer buffer, VkImage image,
                          VkImageAspectFlagBits plane, bool dedicates, tt_memory_request *request);

/* Host-visible memory comes zeroed. False with no error if no memory type fits. */
bool tt_heap_take(tt_replayer *replayer, tt_device *device, const tt_memory_request *request, tt_heap_part *part);

/* The error for when no memory type fits. */
bool tt_lacks_memory(tt_replayer *replayer, const tt_memory_request *request);

void tt_heap_give_back(tt_device *device, tt_heap_part *part);
void tt_heap_free(tt_device *device);
