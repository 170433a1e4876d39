/* The loader's interface, and what the GPU says of itself. */
#include <stdio.h>

#include "format/util/map.h"
#include "tests/null_driver/audit.h"
#include "tests/null_driver/timed.h"

#define EXPORT __attribute__((visibility("default"))) VKAPI_ATTR

static _Atomic bool is_audited;

const char *setting(const char *name)
{
    const char *value = getenv(name);
    return value ? value : "";
}

bool poses_as(const char *prefix)
{
    return !strncmp(setting("NULL_DRIVER_POSE"), prefix, strlen(prefix));
}

/* Dispatchable objects need the loader's mark, and the others do not mind it until they are filled in. */
void *new_object(size_t size)
{
    void *object = calloc(1, TT_MAX(size, sizeof(VK_LOADER_DATA)));
    require(object != NULL, "there is memory");
    set_loader_magic_value(object);
    return object;
}

void require(bool holds, const char *rule)
{
    if (!holds) {
        fprintf(stderr, "null driver: broken rule: %s\n", rule);
        abort();
    }
}

void log_line(const char *line)
{
    FILE *log = fopen(setting("NULL_DRIVER_LOG"), "a");
    if (log) {
        fprintf(log, "%s\n", line);
        fclose(log);
    }
}

static VkResult give(const void *items, uint32_t available, size_t size, uint32_t *count, void *out)
{
    bool all = !out || *count >= available;
    *count = all ? available : *count;
    if (out)
        memcpy(out, items, *count * size);
    return all ? VK_SUCCESS : VK_INCOMPLETE;
}

DRIVER_FUNCTION VkResult list_instance_extensions(const char *layer, uint32_t *count, VkExtensionProperties *out)
{
    static const VkExtensionProperties extensions[] = {{VK_KHR_SURFACE_EXTENSION_NAME, 1},
                                                       {VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME, 1}};
    return layer ? VK_ERROR_LAYER_NOT_PRESENT : give(extensions, TT_COUNT(extensions), sizeof *out, count, out);
}

DRIVER_FUNCTION VkResult get_version(uint32_t *version)
{
    *version = VK_API_VERSION_1_3;
    return VK_SUCCESS;
}

typedef struct {
    VK_LOADER_DATA loader, gpu;
} instance;

DRIVER_FUNCTION VkResult create_instance(const void *info, const void *allocator, VkInstance *handle)
{
    (void)info, (void)allocator;
    instance *self = new_object(sizeof *self);
    set_loader_magic_value(&self->gpu);
    is_audited = *setting("NULL_DRIVER_AUDIT");
    *handle = (VkInstance)self;
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult list_gpus(VkInstance handle, uint32_t *count, VkPhysicalDevice *gpus)
{
    return give(&(void *){&((instance *)handle)->gpu}, 1, sizeof(void *), count, gpus);
}

DRIVER_FUNCTION VkResult list_groups(VkInstance handle, uint32_t *count, VkPhysicalDeviceGroupProperties *groups)
{
    *count = 1;
    return groups ? list_gpus(handle, (groups->physicalDeviceCount = 1, &groups->physicalDeviceCount),
                              groups->physicalDevices)
                  : VK_SUCCESS;
}

/* Every one that these headers know, and one that no headers do. */
DRIVER_FUNCTION VkResult list_device_extensions(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                                VkExtensionProperties *out)
{
    (void)gpu, (void)layer;
    static VkExtensionProperties extensions[TT_EXTENSION_COUNT + 1] = {{"VK_TEST_from_the_future", 1}};
    uint32_t available = 1;
    for (const tt_extension *each = tt_extensions; each < tt_extensions + TT_EXTENSION_COUNT; each++)
        if (!each->for_instance && !strstr(each->name, "portability") &&
            (!poses_as("bare") || each->core <= (poses_as("bare-1.3") ? 3 : 2)) &&
            (!strstr(each->name, "QCOM") || poses_as("adreno") || poses_as("turnip")))
            snprintf(extensions[available++].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%s", each->name);
    return give(extensions, available, sizeof *out, count, out);
}

static void switch_all_on(const tt_struct *layout, void *data)
{
    for (unsigned i = 0; layout && !poses_as("bare") && i < layout->member_count; i++)
        if (layout->members[i].kind == TT_KIND_BOOL)
            tt_store((char *)data + layout->members[i].offset, sizeof(VkBool32), VK_TRUE);
}

DRIVER_FUNCTION void get_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures *features)
{
    (void)gpu;
    switch_all_on(&tt_structs[TT_VkPhysicalDeviceFeatures], features);
}

DRIVER_FUNCTION void get_features2(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2 *features)
{
    get_features(gpu, &features->features);
    for (VkBaseOutStructure *node = features->pNext; node; node = node->pNext)
        switch_all_on(tt_struct_of(node->sType), node);
}

static void set_limits(VkPhysicalDeviceLimits *limits)
{
    const tt_struct *layout = &tt_structs[TT_VkPhysicalDeviceLimits];
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++)
        for (size_t i = 0; member->kind == TT_KIND_UINT && i < TT_MAX(member->fixed_count, 1u); i++)
            tt_store((char *)limits + member->offset + i * member->size, member->size,
                     member->limit != TT_LIMIT_UPPER ? 16
                     : poses_as("bare")              ? 4096
                                                     : 1 << 27);
    limits->framebufferColorSampleCounts = limits->framebufferDepthSampleCounts =
        VK_SAMPLE_COUNT_1_BIT | VK_SAMPLE_COUNT_4_BIT;
    limits->maxMemoryAllocationCount = poses_as("unified-memory") ? MOST_ALLOCATIONS : limits->maxMemoryAllocationCount;
    if (poses_as("wide-offsets"))
        limits->minUniformBufferOffsetAlignment = limits->minStorageBufferOffsetAlignment = 256;
    limits->maxSamplerAnisotropy = 16;
    limits->timestampPeriod = 4;
}

DRIVER_FUNCTION void get_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties *properties)
{
    (void)gpu;
    bool adreno = poses_as("adreno");
    *properties = (VkPhysicalDeviceProperties){
        .apiVersion = poses_as("future")                             ? VK_MAKE_API_VERSION(0, 1, 9, 0)
                      : poses_as("bare-1.0")                         ? VK_API_VERSION_1_0
                      : poses_as("bare-1.2") || poses_as("full-1.2") ? VK_API_VERSION_1_2
                                                                     : VK_API_VERSION_1_3,
        .driverVersion = adreno ? 512u << 22 | (uint32_t)atoi(strchr(setting("NULL_DRIVER_POSE"), '.') + 1) << 12
                                : VK_MAKE_API_VERSION(0, 24, 1, 0),
        .vendorID = adreno || poses_as("turnip") ? 0x5143 : 0xFFFF,
        .deviceType = VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU};
    snprintf(properties->deviceName, sizeof properties->deviceName, "Null driver%s%s",
             *setting("NULL_DRIVER_POSE") ? " as " : "", setting("NULL_DRIVER_POSE"));
    set_limits(&properties->limits);
}

DRIVER_FUNCTION void get_properties2(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2 *properties)
{
    get_properties(gpu, &properties->properties);
    VkPhysicalDeviceDriverProperties *driver =
        tt_chain_find(properties, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES);
    VkPhysicalDeviceSubgroupProperties *subgroups =
        tt_chain_find(properties, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SUBGROUP_PROPERTIES);
    if (driver)
        *driver = (VkPhysicalDeviceDriverProperties){driver->sType,
                                                     driver->pNext,
                                                     poses_as("adreno") ? VK_DRIVER_ID_QUALCOMM_PROPRIETARY
                                                     : poses_as("bare") ? VK_DRIVER_ID_GOOGLE_SWIFTSHADER
                                                                        : VK_DRIVER_ID_MESA_TURNIP,
                                                     "null",
                                                     "",
                                                     {0}};
    if (subgroups)
        subgroups->supportedOperations = 0xFF;
    TT_CHAINED(VkPhysicalDeviceDescriptorIndexingProperties, indexing, properties);
    if (indexing)
        indexing->robustBufferAccessUpdateAfterBind = !poses_as("frail-updates");
    TT_CHAINED(VkPhysicalDeviceRayTracingPipelinePropertiesKHR, rays, properties);
    if (rays)
        rays->maxRayRecursionDepth = 31;
}

/* A counter of 36 bits, as on some real GPUs. */
DRIVER_FUNCTION void get_families(VkPhysicalDevice gpu, uint32_t *count, VkQueueFamilyProperties *families)
{
    (void)gpu;
    static const VkQueueFamilyProperties all[] = {
        {VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1, 36, {1, 1, 1}},
        {VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT, 1, 36, {1, 1, 1}},
        {VK_QUEUE_TRANSFER_BIT, 1, 0, {1, 1, 1}}};
    give(all, TT_COUNT(all), sizeof *all, count, families);
    for (uint32_t i = 0; families && poses_as("no-timestamps") && i < *count; i++)
        families[i].timestampValidBits = 0;
}

DRIVER_FUNCTION void get_memory_types(VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties *types)
{
    (void)gpu;
    *types = (VkPhysicalDeviceMemoryProperties){
        3,
        {{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, 0},
         {VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, 0},
         {VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, 0}},
        1,
        {{(VkDeviceSize)2 << 30, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}}};
    if (!poses_as("unified-memory"))
        return;
    const VkMemoryPropertyFlags always = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    types->memoryTypes[0].propertyFlags = always | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    types->memoryTypes[1].propertyFlags =
        always | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    types->memoryTypes[2].propertyFlags = always | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
}

DRIVER_FUNCTION void get_format(VkPhysicalDevice gpu, VkFormat format, VkFormatProperties *properties)
{
    (void)gpu;
    bool is_missing =
        poses_as("bare") && (format == VK_FORMAT_B8G8R8A8_UNORM || format == VK_FORMAT_D24_UNORM_S8_UINT ||
                             format > VK_FORMAT_D32_SFLOAT_S8_UINT);
    *properties = is_missing
                      ? (VkFormatProperties){0}
                      : (VkFormatProperties){0x1FFFF, 0x1FFFF,
                                             0x78 | VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR};
    if (poses_as("bare-1.3") && format >= VK_FORMAT_D16_UNORM)
        properties->optimalTilingFeatures &= ~(VkFormatFeatureFlags)VK_FORMAT_FEATURE_BLIT_DST_BIT;
}

DRIVER_FUNCTION VkResult get_image_format(VkPhysicalDevice gpu, VkFormat format, VkImageType type, VkImageTiling tiling,
                                          VkImageUsageFlags usage, VkImageCreateFlags flags,
                                          VkImageFormatProperties *properties)
{
    (void)gpu, (void)format, (void)type, (void)tiling, (void)usage, (void)flags;
    *properties = (VkImageFormatProperties){
        {16384, 16384, 2048}, 15, 2048, VK_SAMPLE_COUNT_1_BIT | VK_SAMPLE_COUNT_4_BIT, (VkDeviceSize)1 << 31};
    return VK_SUCCESS;
}

DRIVER_FUNCTION VkResult do_nothing(void)
{
    return VK_SUCCESS;
}

/* Most objects are made this way, and need no state. */
DRIVER_FUNCTION VkResult create_plain(VkDevice handle, const void *info, const void *allocator, uint64_t *made)
{
    static _Atomic uint64_t count;
    (void)handle, (void)info, (void)allocator;
    *made = 16 * ++count;
    return VK_SUCCESS;
}

/* A fuzzer makes a device for each input, and asks by the same constant strings each time. */
static tt_command_id command_named(const char *name)
{
    static _Atomic uint16_t guesses[4096];
    _Atomic uint16_t *guess = &guesses[tt_hash_key((uintptr_t)name) % TT_COUNT(guesses)];
    tt_command_id command = *guess;
    for (const char *const *alias = tt_commands[command].names; *alias; alias++)
        if (!strcmp(*alias, name))
            return command;
    command = tt_command_named(name, strlen(name));
    *guess = command == TT_UNKNOWN_COMMAND ? 0 : (uint16_t)command;
    return command;
}

static bool is_name_of(tt_command_id command, const char *name)
{
    for (const char *const *alias = tt_commands[command].names; *alias; alias++)
        if (!strcmp(*alias, name))
            return true;
    return false;
}

DRIVER_FUNCTION PFN_vkVoidFunction get_address(void *object, const char *name)
{
    (void)object;
    const entry *const lists[] = {is_timed() ? timed_entries : gpu_entries,
                                  gpu_entries,
                                  object_entries,
                                  command_entries,
                                  pass_entries,
                                  copy_entries,
                                  executable_entries,
                                  compiler_entries};
    tt_command_id command = command_named(name);
    if (is_audited && audited_function(command))
        return audited_function(command);
    for (size_t i = 0; i < TT_COUNT(lists); i++)
        for (const entry *each = lists[i]; each->name; each++)
            if (command == TT_UNKNOWN_COMMAND ? !strcmp(each->name, name) : is_name_of(command, each->name))
                return each->function;
    if (command == TT_UNKNOWN_COMMAND ||
        (!tt_command_is(command, TT_COMMAND_ON_DEVICE) && tt_commands[command].arguments.origin->core != 0))
        return NULL;
    return tt_command_is(command, TT_COMMAND_CREATES) ? (PFN_vkVoidFunction)create_plain
                                                      : (PFN_vkVoidFunction)do_nothing;
}

DRIVER_FUNCTION void destroy_dispatchable(void *object, const void *allocator)
{
    (void)allocator;
    free(object);
}

const entry gpu_entries[] = {
    ENTRY(vkGetInstanceProcAddr, get_address),
    ENTRY(vkGetDeviceProcAddr, get_address),
    ENTRY(vkEnumerateInstanceExtensionProperties, list_instance_extensions),
    ENTRY(vkEnumerateInstanceVersion, get_version),
    ENTRY(vkCreateInstance, create_instance),
    ENTRY(vkDestroyInstance, destroy_dispatchable),
    ENTRY(vkDestroyDevice, destroy_dispatchable),
    ENTRY(vkEnumeratePhysicalDevices, list_gpus),
    ENTRY(vkEnumeratePhysicalDeviceGroups, list_groups),
    ENTRY(vkEnumerateDeviceExtensionProperties, list_device_extensions),
    ENTRY(vkGetPhysicalDeviceFeatures, get_features),
    ENTRY(vkGetPhysicalDeviceFeatures2, get_features2),
    ENTRY(vkGetPhysicalDeviceProperties, get_properties),
    ENTRY(vkGetPhysicalDeviceProperties2, get_properties2),
    ENTRY(vkGetPhysicalDeviceQueueFamilyProperties, get_families),
    ENTRY(vkGetPhysicalDeviceMemoryProperties, get_memory_types),
    ENTRY(vkGetPhysicalDeviceFormatProperties, get_format),
    ENTRY(vkGetPhysicalDeviceImageFormatProperties, get_image_format),
    {0},
};

EXPORT VkResult VKAPI_CALL vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *pVersion)
{
    *pVersion = TT_MIN(*pVersion, 5u);
    return VK_SUCCESS;
}

EXPORT PFN_vkVoidFunction VKAPI_CALL vk_icdGetInstanceProcAddr(VkInstance instance, const char *pName)
{
    return get_address(instance, pName);
}
