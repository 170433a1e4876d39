/* Device memory: whole blocks chosen by property, and a heap that hands out parts of shared ones. */
#pragma once

#include "replay/replayer.h"

struct tt_block {
    VkDeviceMemory memory;
    VkDeviceSize size;
    uint32_t type, wanted_type; /* they differ where the wanted one's heap was full */
    uint8_t *mapping;           /* NULL unless the host was to see it; always coherent */
    bool for_images;            /* optimal images stay apart from all else, which settles bufferImageGranularity */
    bool dedicated;
    tt_ranges used;
};

typedef struct {
    VkMemoryRequirements needs;
    VkMemoryPropertyFlags like; /* the recorded properties */
    uint32_t preferred_type;    /* or UINT32_MAX */
    bool host_visible;
    bool for_images;
    VkMemoryDedicatedAllocateInfo dedicated; /* counts if it names a buffer or an image */
    uint64_t opaque_address;
} tt_memory_request;

/* NULL with no error if no memory type fits. */
tt_block *tt_block_new(tt_replayer *replayer, tt_device *device, const tt_memory_request *request);
void tt_block_free(tt_device *device, tt_block *block);

typedef struct {
    tt_block *block;
    tt_range range;
} tt_heap_part;

bool tt_heap_take(tt_replayer *replayer, tt_device *device, const tt_memory_request *request, tt_heap_part *part);
void tt_heap_give_back(tt_device *device, tt_heap_part *part);
void tt_heap_free(tt_device *device);
