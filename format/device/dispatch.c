#include "format/device/dispatch.h"

/* Device commands of instance extensions, such as the labels of VK_EXT_debug_utils. The loader gives these only through
 * vkGetInstanceProcAddr. */
static bool comes_from_instance(tt_command_id id)
{
    const tt_origin *origin = tt_commands[id].arguments.origin;
    return origin->core == TT_NO_CORE && origin->extension_count && tt_extensions[origin->extensions[0]].for_instance;
}

void tt_load_device_functions(tt_functions *functions, const tt_functions *instance,
                              PFN_vkGetDeviceProcAddr get_address, VkDevice device)
{
    /* A command's extension aliases are tried before its core name, since they resolve only if the extension is
     * enabled. */
    for (tt_command_id id = 0; id < TT_COMMAND_COUNT; id++) {
        functions->of[id] = comes_from_instance(id) ? instance->of[id] : NULL;
        if (tt_command_is(id, TT_COMMAND_ON_DEVICE))
            for (const char *const *name = tt_commands[id].names; *name && !functions->of[id]; name++)
                functions->of[id] = get_address(device, *name);
    }
}

/* vkGetInstanceProcAddr answers for these only without an instance. Android's loader logs an error otherwise. */
static bool is_global(tt_command_id id)
{
    return id == TT_vkCreateInstance || id == TT_vkEnumerateInstanceVersion ||
           id == TT_vkEnumerateInstanceExtensionProperties || id == TT_vkEnumerateInstanceLayerProperties;
}

void tt_load_instance_functions(tt_functions *functions, PFN_vkGetInstanceProcAddr get_address, VkInstance instance,
                                uint32_t api_version)
{
    for (tt_command_id id = 0; id < TT_COMMAND_COUNT; id++) {
        functions->of[id] = NULL;
        if (is_global(id) || (tt_command_is(id, TT_COMMAND_ON_DEVICE | TT_COMMAND_OWN) && !comes_from_instance(id)))
            continue;
        if (tt_commands[id].arguments.origin->core <= VK_API_VERSION_MINOR(api_version))
            functions->of[id] = get_address(instance, tt_name_of(id));
        for (const char *const *name = tt_commands[id].names; *name && !functions->of[id]; name++)
            functions->of[id] = get_address(instance, *name);
    }
}

uint32_t tt_find_memory_type(const VkPhysicalDeviceMemoryProperties *memory, uint32_t allowed,
                             VkMemoryPropertyFlags needed)
{
    for (uint32_t i = 0; i < memory->memoryTypeCount && i < VK_MAX_MEMORY_TYPES; i++)
        if (allowed >> i & 1 && (memory->memoryTypes[i].propertyFlags & needed) == needed)
            return i;
    return UINT32_MAX;
}
