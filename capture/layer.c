/* What the loader sees of the layer. The desktop's negotiates; Android's looks the other exports up by name. */
#include <string.h>

#include "capture/intercept.h"

#define EXPORT __attribute__((visibility("default"))) VKAPI_ATTR

static const VkLayerProperties layer_properties = {TT_LAYER_NAME, VK_HEADER_VERSION_COMPLETE, 1,
                                                   "Records Vulkan calls for Turntable"};

static VKAPI_ATTR VkResult VKAPI_CALL list_instance_layers(uint32_t *count, VkLayerProperties *properties)
{
    if (properties && !*count)
        return VK_INCOMPLETE;
    if (properties)
        *properties = layer_properties;
    *count = 1;
    return VK_SUCCESS;
}

static bool is_this_layer(const char *name)
{
    return name && !strcmp(name, TT_LAYER_NAME);
}

static VKAPI_ATTR VkResult VKAPI_CALL list_device_layers(TT_UNUSED VkPhysicalDevice gpu, uint32_t *count,
                                                         VkLayerProperties *properties)
{
    return list_instance_layers(count, properties);
}

static VKAPI_ATTR VkResult VKAPI_CALL list_instance_extensions(const char *layer_name, uint32_t *count,
                                                               TT_UNUSED VkExtensionProperties *properties)
{
    *count = 0;
    return is_this_layer(layer_name) ? VK_SUCCESS : VK_ERROR_LAYER_NOT_PRESENT;
}

static VKAPI_ATTR VkResult VKAPI_CALL list_device_extensions(VkPhysicalDevice gpu, const char *layer_name,
                                                             uint32_t *count, VkExtensionProperties *properties)
{
    if (!gpu || is_this_layer(layer_name))
        return list_instance_extensions(layer_name, count, properties);
    const tt_layer_data *layer = tt_layer_data_of(gpu);
    const PFN_vkVoidFunction *functions = layer && layer->is_left_out ? layer->next.of : tt_entries;
    return ((PFN_vkEnumerateDeviceExtensionProperties)functions[TT_vkEnumerateDeviceExtensionProperties])(
        gpu, layer_name, count, properties);
}

static bool is_intercepted(const tt_layer_data *layer, tt_command_id command)
{
    return !layer->is_left_out || command == TT_vkDestroyDevice || command == TT_vkDestroyInstance;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_address(VkDevice device, const char *name)
{
    if (!strcmp(name, "vkGetDeviceProcAddr"))
        return (PFN_vkVoidFunction)get_device_address;
    const tt_layer_data *layer = tt_layer_data_of(device);
    PFN_vkVoidFunction next = layer ? layer->get_device_address(device, name) : NULL;
    tt_command_id command = tt_command_named(name, strlen(name));
    return next && tt_command_is(command, TT_COMMAND_ON_DEVICE) && is_intercepted(layer, command) ? tt_entries[command]
                                                                                                  : next;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_address(VkInstance instance, const char *name)
{
    const struct {
        const char *name;
        PFN_vkVoidFunction function;
    } always[] = {
        {"vkGetInstanceProcAddr", (PFN_vkVoidFunction)get_instance_address},
        {"vkGetDeviceProcAddr", (PFN_vkVoidFunction)get_device_address},
        {"vkCreateInstance", tt_entries[TT_vkCreateInstance]},
        {"vkCreateDevice", tt_entries[TT_vkCreateDevice]},
        {"vkEnumerateInstanceLayerProperties", (PFN_vkVoidFunction)list_instance_layers},
        {"vkEnumerateInstanceExtensionProperties", (PFN_vkVoidFunction)list_instance_extensions},
        {"vkEnumerateDeviceLayerProperties", (PFN_vkVoidFunction)list_device_layers},
        {"vkEnumerateDeviceExtensionProperties", (PFN_vkVoidFunction)list_device_extensions},
    };
    for (size_t i = 0; i < sizeof always / sizeof *always; i++)
        if (!strcmp(name, always[i].name))
            return always[i].function;
    const tt_layer_data *layer = tt_layer_data_of(instance);
    PFN_vkVoidFunction next = layer ? layer->get_instance_address(instance, name) : NULL;
    tt_command_id command = tt_command_named(name, strlen(name));
    bool is_ours = next && command != TT_UNKNOWN_COMMAND && is_intercepted(layer, command) &&
                   (layer->next.of[command] || tt_command_is(command, TT_COMMAND_ON_DEVICE));
    return is_ours ? tt_entries[command] : next;
}

EXPORT VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    if (pVersionStruct->loaderLayerInterfaceVersion < 2)
        return VK_ERROR_INITIALIZATION_FAILED;
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_address;
    pVersionStruct->pfnGetDeviceProcAddr = get_device_address;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}

/* The loader has functions of the same names, so the layer never refers to these itself. */
#define EXPORT_AS(name, function) EXPORT __typeof__(name)(name) __attribute__((alias(#function)))
EXPORT_AS(vkGetInstanceProcAddr, get_instance_address);
EXPORT_AS(vkGetDeviceProcAddr, get_device_address);
EXPORT_AS(vkEnumerateInstanceLayerProperties, list_instance_layers);
EXPORT_AS(vkEnumerateDeviceLayerProperties, list_device_layers);
EXPORT_AS(vkEnumerateInstanceExtensionProperties, list_instance_extensions);
EXPORT_AS(vkEnumerateDeviceExtensionProperties, list_device_extensions);
