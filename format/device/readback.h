/* The two small jobs that the layer and the replayer both give a device. */
#pragma once

#include "format/device/dispatch.h"
#include "format/util/buffer.h"

typedef struct {
    const tt_functions *functions;
    const VkPhysicalDeviceMemoryProperties *memory;
    VkDevice device;
    VkQueue queue;
    uint32_t family;
    VkResult(VKAPI_PTR *adopt)(VkDevice device, void *object); /* how a layer makes a command buffer callable */
    VkImage image;
    VkImageLayout layout; /* that the image has, and keeps */
    VkFormat format;
    VkExtent2D extent;
    uint32_t wait_count; /* the copy consumes these semaphores */
    const VkSemaphore *waits;
} tt_readback;

/* Copies the first layer of a colour image to `texels`, tightly packed, and waits for that.
 * `submitted` tells whether the semaphores were consumed. */
VkResult tt_read_image(const tt_readback *job, tt_buffer *texels, bool *submitted);

/* Finds out, by one tiny copy, what the offset of a rotated copy means to a device that has
 * VK_QCOM_rotated_copy_commands enabled. It reads `device` as far as `adopt`. */
VkResult tt_probe_rotated_copies(const tt_readback *device, bool *offset_is_texel);
