/* A driver's bug, as a layer: it leaves out each draw whose triangle has the tint in the file SPOILED_FILE.
 * With SPOILED_ONLY_WHEN_TALL, it does so only in a framebuffer that is taller than wide.
 * With SPOILED_TRANSFORM, it claims VK_QCOM_render_pass_transform, and turns nothing but the render area. */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

static PFN_vkGetInstanceProcAddr next_instance_address;
static PFN_vkGetDeviceProcAddr next_device_address;
static PFN_vkCmdPushConstants next_push;
static PFN_vkCmdDraw next_draw;
static PFN_vkCmdBeginRenderPass next_begin;
static PFN_vkEnumerateDeviceExtensionProperties next_extensions;
static bool has_tint, is_tall;

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info,
                                                      const VkAllocationCallbacks *allocator, VkInstance *instance)
{
    VkLayerInstanceCreateInfo *link = (void *)info->pNext;
    while (link->sType != VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO || link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    next_instance_address = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result =
        ((PFN_vkCreateInstance)next_instance_address(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result == VK_SUCCESS)
        next_extensions = (PFN_vkEnumerateDeviceExtensionProperties)next_instance_address(
            *instance, "vkEnumerateDeviceExtensionProperties");
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL list_extensions(VkPhysicalDevice gpu, const char *layer, uint32_t *count,
                                                      VkExtensionProperties *extensions)
{
    uint32_t room = extensions ? *count : UINT32_MAX;
    VkResult result = next_extensions(gpu, layer, count, extensions);
    if (result != VK_SUCCESS || layer || !getenv("SPOILED_TRANSFORM"))
        return result;
    if (*count == room)
        return VK_INCOMPLETE;
    if (extensions)
        extensions[*count] = (VkExtensionProperties){VK_QCOM_RENDER_PASS_TRANSFORM_EXTENSION_NAME, 3};
    ++*count;
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                                                    const VkAllocationCallbacks *allocator, VkDevice *device)
{
    VkLayerDeviceCreateInfo *link = (void *)info->pNext;
    while (link->sType != VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO || link->function != VK_LAYER_LINK_INFO)
        link = (void *)link->pNext;
    PFN_vkCreateDevice create =
        (PFN_vkCreateDevice)link->u.pLayerInfo->pfnNextGetInstanceProcAddr(NULL, "vkCreateDevice");
    next_device_address = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = create(gpu, info, allocator, device);
    if (result == VK_SUCCESS) {
        next_push = (PFN_vkCmdPushConstants)next_device_address(*device, "vkCmdPushConstants");
        next_draw = (PFN_vkCmdDraw)next_device_address(*device, "vkCmdDraw");
        next_begin = (PFN_vkCmdBeginRenderPass)next_device_address(*device, "vkCmdBeginRenderPass");
    }
    return result;
}

static VKAPI_ATTR void VKAPI_CALL begin(VkCommandBuffer commands, const VkRenderPassBeginInfo *info,
                                        VkSubpassContents contents)
{
    /* The render area has to lie within the framebuffer, or the driver below writes past it. */
    VkRenderPassBeginInfo turned = *info;
    for (const VkRenderPassTransformBeginInfoQCOM *next = info->pNext; next; next = next->pNext)
        if (next->sType == VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM &&
            next->transform & (VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR | VK_SURFACE_TRANSFORM_ROTATE_270_BIT_KHR))
            turned.renderArea.extent = (VkExtent2D){info->renderArea.extent.height, info->renderArea.extent.width};
    is_tall = turned.renderArea.extent.height > turned.renderArea.extent.width;
    next_begin(commands, &turned, contents);
}

static VKAPI_ATTR void VKAPI_CALL push(VkCommandBuffer commands, VkPipelineLayout layout, VkShaderStageFlags stages,
                                       uint32_t offset, uint32_t size, const void *values)
{
    float tint;
    memcpy(&tint, (const char *)values + size - sizeof tint, sizeof tint);
    char text[32] = "";
    FILE *file = getenv("SPOILED_FILE") ? fopen(getenv("SPOILED_FILE"), "r") : NULL;
    has_tint = file && fgets(text, sizeof text, file) && tint > 0 && tint == strtof(text, NULL);
    if (file)
        fclose(file);
    next_push(commands, layout, stages, offset, size, values);
}

static VKAPI_ATTR void VKAPI_CALL draw(VkCommandBuffer commands, uint32_t vertices, uint32_t instances,
                                       uint32_t first_vertex, uint32_t first_instance)
{
    if (!has_tint || (getenv("SPOILED_ONLY_WHEN_TALL") && !is_tall))
        next_draw(commands, vertices, instances, first_vertex, first_instance);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL device_address(VkDevice device, const char *name)
{
    return !strcmp(name, "vkGetDeviceProcAddr")    ? (PFN_vkVoidFunction)device_address
           : !strcmp(name, "vkCmdPushConstants")   ? (PFN_vkVoidFunction)push
           : !strcmp(name, "vkCmdDraw")            ? (PFN_vkVoidFunction)draw
           : !strcmp(name, "vkCmdBeginRenderPass") ? (PFN_vkVoidFunction)begin
                                                   : next_device_address(device, name);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL instance_address(VkInstance instance, const char *name)
{
    return !strcmp(name, "vkGetInstanceProcAddr")                  ? (PFN_vkVoidFunction)instance_address
           : !strcmp(name, "vkCreateInstance")                     ? (PFN_vkVoidFunction)create_instance
           : !strcmp(name, "vkCreateDevice")                       ? (PFN_vkVoidFunction)create_device
           : !strcmp(name, "vkEnumerateDeviceExtensionProperties") ? (PFN_vkVoidFunction)list_extensions
                                                                   : next_instance_address(instance, name);
}

__attribute__((visibility("default"))) VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = instance_address;
    pVersionStruct->pfnGetDeviceProcAddr = device_address;
    return VK_SUCCESS;
}
