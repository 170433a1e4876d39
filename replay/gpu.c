#include "replay/gpu.h"

#include <stdlib.h>
#include <string.h>

#include "format/codec/chain.h"

#define VALIDATION_LAYER "VK_LAYER_KHRONOS_validation"
#define NO_DRIVER "no Vulkan driver works on this machine"
#define INSTALL_ONE "install your GPU's driver, or mesa-vulkan-drivers for a software one"

/* The replayer asks the GPU about every struct that it knows, and an older validation layer does not know them all.
 * A trace's own queries are never made. */
static bool is_of_capability_query(const char *vuid)
{
    return vuid && (!strcmp(vuid, "VUID-VkPhysicalDeviceProperties2-pNext-pNext") ||
                    !strcmp(vuid, "VUID-VkPhysicalDeviceFeatures2-pNext-pNext"));
}

static VKAPI_ATTR VkBool32 VKAPI_CALL on_message(TT_UNUSED VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                                 TT_UNUSED VkDebugUtilsMessageTypeFlagsEXT type,
                                                 const VkDebugUtilsMessengerCallbackDataEXT *data, void *context)
{
    const tt_instance_options *options = context;
    if (!is_of_capability_query(data->pMessageIdName))
        options->on_validation_error(options->context, data->pMessage);
    return VK_FALSE;
}

/* A trace never chooses instance extensions or layers. Returns how many were chosen. */
static uint32_t choose_extensions(tt_instance *instance, const char **chosen, VkInstanceCreateFlags *flags,
                                  tt_error *error)
{
    const char *for_surface = instance->options.surface_extension;
    const char *const wanted[] = {
        VK_KHR_SURFACE_EXTENSION_NAME,
        VK_EXT_DEBUG_UTILS_EXTENSION_NAME,
        VK_KHR_PORTABILITY_ENUMERATION_EXTENSION_NAME,
        VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME,
        VK_EXT_DEBUG_REPORT_EXTENSION_NAME, /* which VK_EXT_debug_marker rests on */
        for_surface,
    };
    uint32_t count = 0, chosen_count = 0;
    vkEnumerateInstanceExtensionProperties(NULL, &count, NULL);
    VkExtensionProperties *offered = tt_allocate(count, sizeof *offered, error);
    if (!offered || vkEnumerateInstanceExtensionProperties(NULL, &count, offered) < 0)
        count = 0;
    bool found[TT_COUNT(wanted)] = {0};
    for (size_t w = 0; w < TT_COUNT(wanted); w++) {
        for (uint32_t i = 0; wanted[w] && i < count; i++)
            found[w] |= !strcmp(offered[i].extensionName, wanted[w]);
        if (found[w])
            chosen[chosen_count++] = wanted[w];
    }
    free(offered);
    if (for_surface && count && !found[TT_COUNT(wanted) - 1])
        tt_fail(error, TT_UNSUPPORTED, "--present needs %s, which no driver here has", for_surface);
    instance->has_surfaces = found[0];
    instance->has_debug_utils = found[1];
    *flags = found[2] ? VK_INSTANCE_CREATE_ENUMERATE_PORTABILITY_BIT_KHR : 0;
    return chosen_count;
}

static bool create_instance(tt_instance *instance, tt_error *error)
{
    VkApplicationInfo program = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .pApplicationName = "turntable"};
    if (instance->options.program)
        program = *instance->options.program;
    program.pNext = NULL;
    program.apiVersion = instance->version;
    const char *extensions[8], *layer = VALIDATION_LAYER;
    VkInstanceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO,
                                 .pApplicationInfo = &program,
                                 .enabledLayerCount = instance->options.validate,
                                 .ppEnabledLayerNames = &layer,
                                 .ppEnabledExtensionNames = extensions};
    info.enabledExtensionCount = choose_extensions(instance, extensions, &info.flags, error);
    if (error->status)
        return false;
    VkResult result = vkCreateInstance(&info, NULL, &instance->handle);
    if (result == VK_SUCCESS)
        return true;
    instance->handle = VK_NULL_HANDLE;
    if (result == VK_ERROR_LAYER_NOT_PRESENT && instance->options.validate)
        return tt_fail(error, TT_UNSUPPORTED, "--validate needs " VALIDATION_LAYER ": install vulkan-validationlayers");
    return tt_fail(error, TT_UNSUPPORTED, NO_DRIVER " (%s): " INSTALL_ONE, tt_enum_name(TT_VkResult, result));
}

bool tt_instance_open(tt_instance *instance, const tt_instance_options *options, tt_error *error)
{
    *instance = (tt_instance){.options = *options};
    if (volkInitialize() != VK_SUCCESS)
        return tt_fail(error, TT_UNSUPPORTED, "this machine has no Vulkan loader: install libvulkan1 and a driver");
    /* A 1.0 loader refuses any later version. Later ones take any, and leave the limit to each device. */
    instance->version =
        volkGetInstanceVersion() < VK_API_VERSION_1_1 ? VK_API_VERSION_1_0 : VK_HEADER_VERSION_COMPLETE & ~0xFFFu;
    if (!create_instance(instance, error))
        return false;
    volkLoadInstanceOnly(instance->handle);
    tt_load_instance_functions(&instance->functions, vkGetInstanceProcAddr, instance->handle, instance->version);
    VkDebugUtilsMessengerCreateInfoEXT messenger = {.sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
                                                    .messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT,
                                                    .messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT,
                                                    .pfnUserCallback = on_message,
                                                    .pUserData = &instance->options};
    if (options->validate && (!instance->has_debug_utils ||
                              vkCreateDebugUtilsMessengerEXT(instance->handle, &messenger, NULL, &instance->messenger)))
        return tt_fail(error, TT_UNSUPPORTED, "--validate needs VK_EXT_debug_utils, which this loader lacks");
    instance->gpu_count = TT_COUNT(instance->gpus);
    if (vkEnumeratePhysicalDevices(instance->handle, &instance->gpu_count, instance->gpus) < 0 || !instance->gpu_count)
        return tt_fail(error, TT_UNSUPPORTED, NO_DRIVER " (none finds a GPU): " INSTALL_ONE);
    return true;
}

void tt_instance_close(tt_instance *instance)
{
    if (instance->messenger)
        vkDestroyDebugUtilsMessengerEXT(instance->handle, instance->messenger, NULL);
    if (instance->handle)
        vkDestroyInstance(instance->handle, NULL);
    instance->messenger = VK_NULL_HANDLE;
    instance->handle = VK_NULL_HANDLE;
}

uint32_t tt_best_gpu(const tt_instance *instance)
{
    static const VkPhysicalDeviceType order[] = {VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU,
                                                 VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
                                                 VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU};
    for (size_t rank = 0; rank < TT_COUNT(order); rank++) {
        for (uint32_t i = 0; i < instance->gpu_count; i++) {
            VkPhysicalDeviceProperties properties;
            vkGetPhysicalDeviceProperties(instance->gpus[i], &properties);
            if (properties.deviceType == order[rank])
                return i;
        }
    }
    return 0;
}

bool tt_gpu_open(tt_gpu *gpu, const tt_instance *instance, uint32_t index, tt_error *error)
{
    *gpu = (tt_gpu){.instance = instance, .family_count = TT_MOST_FAMILIES};
    if (index == TT_BEST_GPU)
        index = tt_best_gpu(instance);
    if (index >= instance->gpu_count)
        return tt_fail(error, TT_BAD_USAGE, "there is no GPU %u: `turntable devices` lists the %u here, from 0", index,
                       instance->gpu_count);
    gpu->handle = instance->gpus[index];
    if (!tt_query_capabilities(&instance->functions, gpu->handle, instance->version, &gpu->arena, &gpu->capabilities))
        return tt_out_of_memory(error);
    gpu->properties = &gpu->capabilities.pProperties->properties;
    gpu->has_swapchains =
        instance->has_surfaces && tt_has_extension(&gpu->capabilities, VK_KHR_SWAPCHAIN_EXTENSION_NAME);
    vkGetPhysicalDeviceProperties(gpu->handle, &gpu->reported);
    vkGetPhysicalDeviceMemoryProperties(gpu->handle, &gpu->memory);
    vkGetPhysicalDeviceQueueFamilyProperties(gpu->handle, &gpu->family_count, gpu->families);
    return true;
}

void tt_gpu_close(tt_gpu *gpu)
{
    tt_arena_free(&gpu->arena);
}

void tt_gpu_forgo_recorded_addresses(tt_gpu *gpu)
{
    TT_CHAINED(VkPhysicalDeviceVulkan12Features, core, gpu->capabilities.pFeatures);
    TT_CHAINED(VkPhysicalDeviceBufferDeviceAddressFeatures, own, gpu->capabilities.pFeatures);
    if (core)
        core->bufferDeviceAddressCaptureReplay = VK_FALSE;
    if (own)
        own->bufferDeviceAddressCaptureReplay = VK_FALSE;
}

const VkPhysicalDeviceDriverProperties *tt_gpu_driver(const tt_gpu *gpu)
{
    return tt_find_capabilities(&gpu->capabilities, &tt_structs[TT_VkPhysicalDeviceDriverProperties]);
}

bool tt_is_same_gpu(const tt_gpu *gpu, const VkPhysicalDeviceProperties *recorded)
{
    const VkPhysicalDeviceProperties *own = gpu->properties;
    return own->vendorID == recorded->vendorID && own->deviceID == recorded->deviceID &&
           own->driverVersion == recorded->driverVersion && !strcmp(own->deviceName, recorded->deviceName) &&
           !memcmp(own->pipelineCacheUUID, recorded->pipelineCacheUUID, VK_UUID_SIZE);
}
