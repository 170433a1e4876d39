/* Reading an image back to the host, and probing a driver that way. Both the layer and the replayer do this. */
#pragma once

#include "format/device/dispatch.h"
#include "format/util/buffer.h"

typedef struct {
    const tt_functions *functions;
    const VkPhysicalDeviceMemoryProperties *memory;
    VkDevice device;
    VkQueue queue;
    uint32_t family;
    VkResult(VKAPI_PTR *adopt)(VkDevice device, void *object); /* a layer's vkSetDeviceLoaderData, or NULL */
    VkImage image;
    VkImageLayout layout; /* the image's layout, both before and after */
    VkFormat format;
    VkExtent2D extent;
    uint32_t level, layer;
    uint32_t wait_count; /* the copy waits on these semaphores */
    const VkSemaphore *waits;
} tt_readback;

/* Copies one level and layer of a colour image to `texels`, tightly packed, and waits for the copy. `submitted` is set
 * if the submission was made, and so has waited on the semaphores. */
VkResult tt_read_image(const tt_readback *job, tt_buffer *texels, bool *submitted);

/* Finds out, by one tiny copy, what the offset of a rotated copy means to a device that has
 * VK_QCOM_rotated_copy_commands enabled. Only the members of `device` up to `adopt` are read. */
VkResult tt_probe_rotated_copies(const tt_readback *device, bool *offset_is_texel);
