/* Tables of Vulkan function pointers, indexed by command, for the layer and the replayer. */
#pragma once

#include "format/codec/schema.h"

typedef struct {
    PFN_vkVoidFunction of[TT_COMMAND_COUNT];
} tt_functions;

#define TT_CALL(functions, name) ((PFN_##name)(functions)->of[TT_##name])

/* Each command gets whichever of its aliases the device has. */
void tt_load_device_functions(tt_functions *functions, const tt_functions *instance,
                              PFN_vkGetDeviceProcAddr get_address, VkDevice device);
void tt_load_instance_functions(tt_functions *functions, PFN_vkGetInstanceProcAddr get_address, VkInstance instance,
                                uint32_t api_version);

/* The first of the `allowed` types that has all the `needed` properties, or UINT32_MAX. */
uint32_t tt_find_memory_type(const VkPhysicalDeviceMemoryProperties *memory, uint32_t allowed,
                             VkMemoryPropertyFlags needed);
