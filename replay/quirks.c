#include "replay/quirks.h"

#include "format/codec/chain.h"
#include "format/device/readback.h"

#define QUALCOMM 0x5143
#define ADRENO_VERSION(major, minor) ((uint32_t)(major) << 22 | (uint32_t)(minor) << 12)

bool tt_gpu_swaps_qcom_stypes(const tt_gpu *gpu)
{
    const VkPhysicalDeviceDriverProperties *driver = tt_gpu_driver(gpu);
    uint32_t version = gpu->properties->driverVersion;
    bool is_qualcomms = driver ? driver->driverID == VK_DRIVER_ID_QUALCOMM_PROPRIETARY
                               : gpu->properties->vendorID == QUALCOMM && version >= ADRENO_VERSION(512, 0);
    return is_qualcomms && version < ADRENO_VERSION(512, 469);
}

/* format/model/passes.c asserts that both forms of vkCmdBeginRenderPass start alike. */
void tt_swap_qcom_stypes(tt_command_id command, void *arguments)
{
    const VkStructureType begin = VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM;
    const VkStructureType inheritance = VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDER_PASS_TRANSFORM_INFO_QCOM;
    bool begins_pass = command == TT_vkCmdBeginRenderPass || command == TT_vkCmdBeginRenderPass2;
    const void *parent = begins_pass ? (const void *)((tt_vkCmdBeginRenderPass *)arguments)->pRenderPassBegin
                         : command == TT_vkBeginCommandBuffer
                             ? ((tt_vkBeginCommandBuffer *)arguments)->pBeginInfo->pInheritanceInfo
                             : NULL;
    VkBaseOutStructure *node = parent ? tt_chain_find(parent, begins_pass ? begin : inheritance) : NULL;
    if (node)
        node->sType = begins_pass ? inheritance : begin;
}

bool tt_gpu_ignores_undeclared_distances(const tt_gpu *gpu)
{
    const VkPhysicalDeviceDriverProperties *driver = tt_gpu_driver(gpu);
    return driver && driver->driverID == VK_DRIVER_ID_GOOGLE_SWIFTSHADER;
}

bool tt_gpu_anisotropy_jumps(const tt_gpu *gpu)
{
    const VkPhysicalDeviceDriverProperties *driver = tt_gpu_driver(gpu);
    return driver && driver->driverID == VK_DRIVER_ID_MESA_LLVMPIPE;
}

bool tt_find_copy_convention(const tt_gpu *gpu, bool *offset_is_texel)
{
    const char *extensions[3] = {VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME};
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, 0, 1, &(float){1}};
    VkDeviceCreateInfo info = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &queue, 0, NULL, 1, extensions, NULL};
    if (tt_has_extension(&gpu->capabilities, VK_KHR_COPY_COMMANDS_2_EXTENSION_NAME))
        extensions[info.enabledExtensionCount++] = VK_KHR_COPY_COMMANDS_2_EXTENSION_NAME;
    if (gpu->has_swapchains)
        extensions[info.enabledExtensionCount++] = VK_KHR_SWAPCHAIN_EXTENSION_NAME;
    tt_functions functions;
    tt_readback job = {.functions = &functions, .memory = &gpu->memory};
    if (!tt_has_extension(&gpu->capabilities, extensions[0]) ||
        vkCreateDevice(gpu->handle, &info, NULL, &job.device) != VK_SUCCESS)
        return false;
    tt_load_device_functions(&functions, &gpu->instance->functions, vkGetDeviceProcAddr, job.device);
    TT_CALL(&functions, vkGetDeviceQueue)(job.device, 0, 0, &job.queue);
    bool found = tt_probe_rotated_copies(&job, offset_is_texel) == VK_SUCCESS;
    TT_CALL(&functions, vkDestroyDevice)(job.device, NULL);
    return found;
}
