/* Instances and devices: joining the loader's chain, and describing the GPU in the trace. */

#include "capture/addresses.h"
#include "capture/hooks.h"
#include "capture/ignored_pointers.h"
#include "capture/memory.h"
#include "capture/platform.h"
#include "capture/refusals.h"
#include "capture/stream.h"
#include "capture/targets.h"
#include "capture/unpresented.h"
#include "format/device/readback.h"
#include "format/model/extensions.h"

/* The loader's structs for instances and for devices start alike. */
_Static_assert(offsetof(VkLayerInstanceCreateInfo, function) == offsetof(VkLayerDeviceCreateInfo, function), "");
static void *loader_struct(const void *create_info, VkStructureType stype, VkLayerFunction function)
{
    const VkLayerInstanceCreateInfo *node = (const void *)((const VkBaseInStructure *)create_info)->pNext;
    while (node && (node->sType != stype || node->function != function))
        node = node->pNext;
    return (void *)node;
}

static void before_record(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    tt_warn_of_refusal(layer, command, arguments);
    tt_follow_unpresented_call(layer, command, arguments);
}

static void warn_of_hidden(tt_layer_data *layer, uint32_t count, const char *const *names)
{
    for (uint32_t i = 0; i < count; i++) {
        tt_extension_id id = tt_extension_named(names[i]);
        const char *reason = tt_why_hidden(id);
        if (reason)
            tt_warn(layer, "the program enables %s, which is not recorded: %s", names[i], reason);
    }
}

/* The desktop's loader would refuse these itself, and in silence, if the manifest did not claim them. Android's lets
 * them through, so that there the program runs, and warn_of_hidden has the word. */
static bool refuses_hidden(TT_UNUSED const VkDeviceCreateInfo *info)
{
    bool refuses = false;
#ifndef __ANDROID__
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++) {
        tt_extension_id id = tt_extension_named(info->ppEnabledExtensionNames[i]);
        if (id != TT_EXTENSION_COUNT && tt_extensions[id].hidden_because) {
            tt_say("the program failed to enable %s, which is hidden: %s", tt_extensions[id].name,
                   tt_extensions[id].hidden_because);
            refuses = true;
        }
    }
#endif
    return refuses;
}

/* Android draws an app's views with an instance of its own (libs/hwui/renderthread/VulkanManager.cpp). */
static bool is_android_ui_renderer(const VkApplicationInfo *program)
{
    return program && program->pEngineName && !strcmp(program->pEngineName, "android framework");
}

void tt_create_instance(const tt_call *call)
{
    tt_vkCreateInstance *a = call->arguments;
    VkLayerInstanceCreateInfo *link =
        loader_struct(a->pCreateInfo, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
    tt_layer_data *layer = link ? tt_layer_data_new() : NULL;
    if (!layer) {
        a->result = link ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_INITIALIZATION_FAILED;
        return;
    }
    layer->instance = layer;
    layer->prepare_encoder = tt_prepare_encoder;
    layer->before_record = before_record;
    layer->is_left_out = is_android_ui_renderer(a->pCreateInfo->pApplicationInfo);
    layer->get_instance_address = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    tt_invoke(call->command, layer->get_instance_address(VK_NULL_HANDLE, "vkCreateInstance"), a);
    if (a->result == VK_SUCCESS) {
        const VkApplicationInfo *program = a->pCreateInfo->pApplicationInfo;
        layer->api_version = program && program->apiVersion ? program->apiVersion : VK_API_VERSION_1_0;
        layer->instance_handle = *a->pInstance;
        /* Asked later, the loader would answer with the top of the chain. */
        tt_load_instance_functions(&layer->next, layer->get_instance_address, *a->pInstance, layer->api_version);
        if (!tt_layer_data_enter(layer, *a->pInstance)) {
            TT_NEXT(layer, vkDestroyInstance)(*a->pInstance, a->pAllocator);
            a->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        }
    }
    if (a->result != VK_SUCCESS) {
        tt_layer_data_free(layer);
        return;
    }
    layer->stream = layer->is_left_out ? TT_NO_RECORDING : tt_join_recording();
    if (layer->is_left_out)
        return;
    tt_name_object(layer, TT_VkInstance, TT_BITS(*a->pInstance));
    tt_record_call(layer, call->command, a);
}

void tt_destroy_instance(const tt_call *call)
{
    tt_layer_data_leave(((tt_vkDestroyInstance *)call->arguments)->instance);
    tt_forward(call);
    tt_leave_recording(call->layer->stream);
    tt_layer_data_free(call->layer);
}

static void describe_gpu(tt_layer_data *device)
{
    tt_layer_data *instance = device->instance;
    VkPhysicalDeviceDriverProperties driver = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DRIVER_PROPERTIES};
    VkPhysicalDeviceProperties2 properties = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
                                              .pNext = &driver};
    TT_NEXT(instance, vkGetPhysicalDeviceProperties)(device->gpu, &properties.properties);
    if (instance->api_version >= VK_API_VERSION_1_1 && properties.properties.apiVersion >= VK_API_VERSION_1_2)
        TT_NEXT(instance, vkGetPhysicalDeviceProperties2)(device->gpu, &properties);
    VkQueueFamilyProperties families[64];
    uint32_t family_count = TT_COUNT(families);
    TT_NEXT(instance, vkGetPhysicalDeviceQueueFamilyProperties)(device->gpu, &family_count, families);
    TT_NEXT(instance, vkGetPhysicalDeviceMemoryProperties)(device->gpu, &device->memory_types);
    TT_RECORD(instance, ttDescribeGpu, device->gpu, &properties.properties, driver.driverID ? &driver : NULL,
              &device->memory_types, family_count, families);
}

/* The specification has said two things of a rotated copy's offset, so the trace has to say which was meant. */
static void describe_copies(tt_layer_data *device, const VkDeviceCreateInfo *info)
{
    bool offset_is_texel;
    if (!tt_enables_extension(info, VK_QCOM_ROTATED_COPY_COMMANDS_EXTENSION_NAME) || !tt_is_recording(device) ||
        info->pQueueCreateInfos->flags)
        return;
    tt_readback job = {&device->next, &device->memory_types, device->device,
                       .family = info->pQueueCreateInfos->queueFamilyIndex, .adopt = device->set_loader_data};
    TT_NEXT(device, vkGetDeviceQueue)(device->device, job.family, 0, &job.queue);
    if (job.adopt(job.device, job.queue) == VK_SUCCESS && tt_probe_rotated_copies(&job, &offset_is_texel) == VK_SUCCESS)
        TT_RECORD(device, ttDescribeCopies, offset_is_texel);
    else
        tt_warn(device, "cannot tell what this driver means by the offset of a rotated copy; taking it for a corner");
}

/* For a loader that gives no callback. It starts its objects the same way. */
static VKAPI_ATTR VkResult VKAPI_CALL copy_dispatch(VkDevice device, void *object)
{
    *(void **)object = *(void **)device;
    return VK_SUCCESS;
}

static void free_device(tt_layer_data *device)
{
    tt_memory_state *memory = device->memory;
    tt_layer_data_free(device);
    tt_memory_state_free(memory);
}

/* The layers of a device are a legacy, whose names must not be accessed. */
static void record_creation(const tt_call *call)
{
    tt_vkCreateDevice arguments = *(const tt_vkCreateDevice *)call->arguments;
    VkDeviceCreateInfo info = *arguments.pCreateInfo;
    info.enabledLayerCount = 0;
    info.ppEnabledLayerNames = NULL;
    arguments.pCreateInfo = &info;
    tt_record_call(call->layer, call->command, &arguments);
}

static void create_on_next(const tt_call *call, tt_layer_data *device, PFN_vkVoidFunction create)
{
    tt_vkCreateDevice *a = call->arguments;
    tt_arena arena = {0};
    device->captures_addresses = !device->is_left_out && tt_enable_address_capture(call->layer, a, &arena);
    tt_invoke(call->command, create, a);
    if (a->result == VK_SUCCESS) {
        device->device = *a->pDevice;
        tt_load_device_functions(&device->next, &call->layer->next, device->get_device_address, device->device);
        if (!tt_layer_data_enter(device, device->device)) {
            TT_NEXT(device, vkDestroyDevice)(device->device, a->pAllocator);
            a->result = VK_ERROR_OUT_OF_HOST_MEMORY;
        } else if (!device->is_left_out) {
            describe_gpu(device);
            describe_copies(device, a->pCreateInfo);
            tt_name_object(device, TT_VkDevice, TT_BITS(device->device));
            record_creation(call);
            warn_of_hidden(device, a->pCreateInfo->enabledExtensionCount, a->pCreateInfo->ppEnabledExtensionNames);
        }
    }
    tt_arena_free(&arena);
}

void tt_create_device(const tt_call *call)
{
    tt_vkCreateDevice *a = call->arguments;
    if (refuses_hidden(a->pCreateInfo)) {
        a->result = VK_ERROR_EXTENSION_NOT_PRESENT;
        return;
    }
    const VkStructureType stype = VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO;
    VkLayerDeviceCreateInfo *link = loader_struct(a->pCreateInfo, stype, VK_LAYER_LINK_INFO);
    const VkLayerDeviceCreateInfo *callback = loader_struct(a->pCreateInfo, stype, VK_LOADER_DATA_CALLBACK);
    a->result = link ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_INITIALIZATION_FAILED;
    tt_layer_data *device = link ? tt_layer_data_new() : NULL;
    if (!device)
        return;
    device->instance = call->layer;
    device->prepare_encoder = tt_prepare_encoder;
    device->before_record = before_record;
    device->stream = call->layer->stream;
    device->is_left_out = call->layer->is_left_out;
    device->gpu = a->physicalDevice;
    device->set_loader_data = callback ? callback->u.pfnSetDeviceLoaderData : copy_dispatch;
    device->get_device_address = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    PFN_vkVoidFunction create =
        link->u.pLayerInfo->pfnNextGetInstanceProcAddr(call->layer->instance_handle, "vkCreateDevice");
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    device->memory = tt_memory_state_new(device);
    if (device->memory)
        create_on_next(call, device, create);
    if (a->result != VK_SUCCESS)
        free_device(device);
}

void tt_destroy_device(const tt_call *call)
{
    tt_layer_data *device = call->layer;
    PFN_vkVoidFunction destroy = device->next.of[call->command];
    tt_record_made_call(call);
    tt_retire_object(device, TT_VkDevice, TT_BITS(device->device));
    tt_layer_data_leave(device->device);
    /* First, because the memory that the program leaked is still being watched. */
    free_device(device);
    tt_invoke(call->command, destroy, call->arguments);
}
