/* The replayer's own Vulkan instance, and the GPUs that it finds. A trace's instances all stand for this one. */
#pragma once

#include <volk.h>

#include "format/device/capabilities.h"
#include "format/util/error.h"

#define TT_MOST_FAMILIES 64

typedef struct {
    const VkApplicationInfo *program; /* drivers pick workarounds by its names; may be NULL */
    bool validate;
    /* Called for each error of the validation layer, on any thread. */
    void (*on_validation_error)(void *context, const char *message);
    void *context;
    const char *surface_extension; /* of the window system to present to, or NULL */
} tt_instance_options;

typedef struct {
    tt_instance_options options;
    VkInstance handle;
    VkDebugUtilsMessengerEXT messenger;
    tt_functions functions;
    uint32_t version;
    bool has_surfaces, has_debug_utils;
    uint32_t gpu_count;
    VkPhysicalDevice gpus[64];
} tt_instance;

typedef struct {
    const tt_instance *instance;
    VkPhysicalDevice handle;
    tt_arena arena;
    tt_capabilities capabilities;
    const VkPhysicalDeviceProperties *properties; /* with the apiVersion that the instance lets us use */
    VkPhysicalDeviceProperties reported;          /* with the driver's own, for showing */
    VkPhysicalDeviceMemoryProperties memory;
    uint32_t family_count;
    VkQueueFamilyProperties families[TT_MOST_FAMILIES];
    bool has_swapchains;
} tt_gpu;

/* Each must stay where it is while it is open. Close it whatever the result. */
bool tt_instance_open(tt_instance *instance, const tt_instance_options *options, tt_error *error);
void tt_instance_close(tt_instance *instance);

/* The first discrete GPU, or else the first integrated or virtual one. TT_BEST_GPU stands for it. */
uint32_t tt_best_gpu(const tt_instance *instance);

#define TT_BEST_GPU UINT32_MAX

bool tt_gpu_open(tt_gpu *gpu, const tt_instance *instance, uint32_t index, tt_error *error);
void tt_gpu_close(tt_gpu *gpu);

/* From now on it counts as lacking bufferDeviceAddressCaptureReplay. */
void tt_gpu_forgo_recorded_addresses(tt_gpu *gpu);

/* NULL on a driver too old to say. */
const VkPhysicalDeviceDriverProperties *tt_gpu_driver(const tt_gpu *gpu);

/* Whether it is the model and the driver that were recorded, so that memory layouts and opaque addresses stay valid. */
bool tt_is_same_gpu(const tt_gpu *gpu, const VkPhysicalDeviceProperties *recorded);

/* What stands for VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, which only exists with VK_KHR_swapchain. */
static inline VkImageLayout tt_present_layout(const tt_gpu *gpu)
{
    return gpu->has_swapchains ? VK_IMAGE_LAYOUT_PRESENT_SRC_KHR : VK_IMAGE_LAYOUT_GENERAL;
}
