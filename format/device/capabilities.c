#include "format/device/capabilities.h"

#include <string.h>

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "format/util/error.h"

bool tt_has_extension(const tt_capabilities *capabilities, const char *name)
{
    for (uint32_t i = 0; i < capabilities->extensionCount; i++)
        if (!strcmp(capabilities->ppExtensions[i], name))
            return true;
    return false;
}

bool tt_has_origin(const tt_capabilities *capabilities, const tt_origin *origin)
{
    if (origin->core <= VK_API_VERSION_MINOR(capabilities->pProperties->properties.apiVersion))
        return true;
    for (unsigned i = 0; i < origin->extension_count; i++) {
        const tt_extension *extension = &tt_extensions[origin->extensions[i]];
        if (extension->for_instance || tt_has_extension(capabilities, extension->name))
            return true;
    }
    return false;
}

const void *tt_find_capabilities(const tt_capabilities *capabilities, const tt_struct *layout)
{
    if (layout == &tt_structs[TT_VkPhysicalDeviceFeatures])
        return &capabilities->pFeatures->features;
    if (layout == &tt_structs[TT_VkPhysicalDeviceProperties])
        return &capabilities->pProperties->properties;
    return tt_chain_find(layout->role == TT_ROLE_FEATURES ? (const void *)capabilities->pFeatures
                                                          : capabilities->pProperties,
                         layout->stype);
}

typedef struct {
    const char *name;
    bool found;
} feature_search;

static void check_feature(void *context, const tt_member *member, void *value)
{
    feature_search *search = context;
    search->found |= member->kind == TT_KIND_BOOL && *(VkBool32 *)value && !strcmp(member->name, search->name);
}

bool tt_has_feature(const tt_capabilities *capabilities, const char *name)
{
    feature_search search = {name, false};
    tt_visit(&(tt_visitor){.on_value = check_feature, .context = &search}, &tt_structs[TT_VkPhysicalDeviceFeatures2],
             (void *)capabilities->pFeatures);
    return search.found;
}

VkFormatProperties tt_format_support(const tt_capabilities *capabilities, VkFormat format)
{
    for (uint32_t i = 0; i < capabilities->formatCount; i++)
        if (capabilities->pFormats[i].format == format)
            return capabilities->pFormats[i].properties;
    return (VkFormatProperties){0};
}

VkFormatFeatureFlags tt_features_for_usage(VkImageUsageFlags usage)
{
    return (usage & VK_IMAGE_USAGE_SAMPLED_BIT ? VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT : 0u) |
           (usage & VK_IMAGE_USAGE_STORAGE_BIT ? VK_FORMAT_FEATURE_STORAGE_IMAGE_BIT : 0u) |
           (usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT ? VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT : 0u) |
           (usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT ? VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT : 0u);
}

static bool query_extensions(const tt_functions *instance, VkPhysicalDevice gpu, tt_arena *arena, tt_capabilities *out)
{
    uint32_t count = 0;
    TT_CALL(instance, vkEnumerateDeviceExtensionProperties)(gpu, NULL, &count, NULL);
    VkExtensionProperties *extensions = tt_arena_zeroed(arena, count, sizeof *extensions);
    const char **names = tt_arena_zeroed(arena, count, sizeof *names);
    if (!extensions || !names)
        return false;
    TT_CALL(instance, vkEnumerateDeviceExtensionProperties)(gpu, NULL, &count, extensions);
    for (uint32_t i = 0; i < count; i++)
        names[i] = extensions[i].extensionName;
    out->extensionCount = count;
    out->ppExtensions = names;
    return true;
}

static bool has_pointer(const tt_struct *layout)
{
    for (unsigned i = 0; i < layout->member_count; i++)
        if (layout->members[i].pointer)
            return true;
    return false;
}

static bool chain_all(const tt_capabilities *capabilities, tt_role role, void *head, tt_arena *arena)
{
    for (const tt_struct *layout = tt_structs + TT_STRUCT_COUNT; layout-- > tt_structs;) {
        if (layout->role != role || !tt_has_origin(capabilities, layout->origin) || has_pointer(layout))
            continue;
        VkBaseOutStructure *node = tt_arena_zeroed(arena, 1, layout->size);
        if (!node)
            return false;
        node->sType = layout->stype;
        tt_chain_add(head, node);
    }
    return true;
}

static bool query_formats(const tt_functions *instance, VkPhysicalDevice gpu, tt_arena *arena, tt_capabilities *out)
{
    TtFormatSupport *formats = tt_arena_zeroed(arena, tt_known_format_count, sizeof *formats);
    out->pFormats = formats;
    for (size_t i = 0; formats && i < tt_known_format_count; i++) {
        TtFormatSupport support = {.format = tt_known_formats[i].format};
        if (tt_has_origin(out, tt_enum_value_of(TT_VkFormat, (uint32_t)support.format)->origin))
            TT_CALL(instance, vkGetPhysicalDeviceFormatProperties)(gpu, support.format, &support.properties);
        if (memcmp(&support.properties, &(VkFormatProperties){0}, sizeof support.properties) != 0)
            formats[out->formatCount++] = support;
    }
    return formats != NULL;
}

uint32_t tt_usable_version(uint32_t device_version, uint32_t instance_version)
{
    uint32_t patch = VK_API_VERSION_PATCH(device_version);
    return TT_MIN(device_version, instance_version - VK_API_VERSION_PATCH(instance_version) + patch);
}

bool tt_query_capabilities(const tt_functions *instance, VkPhysicalDevice gpu, uint32_t instance_version,
                           tt_arena *arena, tt_capabilities *capabilities)
{
    VkPhysicalDeviceProperties2 *properties = tt_arena_zeroed(arena, 1, sizeof *properties);
    VkPhysicalDeviceFeatures2 *features = tt_arena_zeroed(arena, 1, sizeof *features);
    *capabilities = (tt_capabilities){.pProperties = properties, .pFeatures = features};
    if (!properties || !features || !query_extensions(instance, gpu, arena, capabilities))
        return false;
    properties->sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2;
    features->sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2;
    TT_CALL(instance, vkGetPhysicalDeviceProperties)(gpu, &properties->properties);
    TT_CALL(instance, vkGetPhysicalDeviceFeatures)(gpu, &features->features);
    uint32_t version = tt_usable_version(properties->properties.apiVersion, instance_version);
    properties->properties.apiVersion = version;
    if (instance->of[TT_vkGetPhysicalDeviceProperties2] && instance->of[TT_vkGetPhysicalDeviceFeatures2]) {
        if (!chain_all(capabilities, TT_ROLE_PROPERTIES, properties, arena) ||
            !chain_all(capabilities, TT_ROLE_FEATURES, features, arena))
            return false;
        TT_CALL(instance, vkGetPhysicalDeviceProperties2)(gpu, properties);
        TT_CALL(instance, vkGetPhysicalDeviceFeatures2)(gpu, features);
        properties->properties.apiVersion = version;
    }
    return query_formats(instance, gpu, arena, capabilities);
}
