/* A layer that gives any driver a window with no display, and shows what a program really presented.
 * It sits under the capture layer, so its own calls are never recorded. It shares no code with Turntable.
 *
 *   WINDOW_PICTURES=DIR   writes each presented frame to DIR/frame-N.ppm
 *   WINDOW_ORDER=DIGITS   hands the images out in this order
 *   WINDOW_LIBERTIES=1    does what the specification allows and the drivers at hand never do: see liberties.h */
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_layer.h>

#include "liberties.h"

#define IMAGE_COUNT 3

typedef struct {
    VkDevice device;
    VkQueue queue;
    VkSwapchainCreateInfoKHR info;
    VkImage images[IMAGE_COUNT];
    VkDeviceMemory memories[IMAGE_COUNT + 1];
    VkBuffer buffer;
    VkCommandPool pool;
    uint32_t acquired;
} swapchain;

/* These are the same for every instance and device of one driver. */
static PFN_vkGetInstanceProcAddr next_instance_address;
static PFN_vkGetPhysicalDeviceMemoryProperties get_memory_types;
static PFN_vkSetDeviceLoaderData set_loader_data;
static VkPhysicalDeviceMemoryProperties memory_types;
static VkInstance latest_instance;

static swapchain *swapchain_of(VkSwapchainKHR handle)
{
    return (swapchain *)(uintptr_t)handle;
}

static VkDeviceMemory allocate(VkDevice device, VkMemoryRequirements needs, VkMemoryPropertyFlags properties)
{
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size, 0};
    while (!(needs.memoryTypeBits >> info.memoryTypeIndex & 1) ||
           properties & ~memory_types.memoryTypes[info.memoryTypeIndex].propertyFlags)
        info.memoryTypeIndex++;
    VkDeviceMemory memory;
    NEXT(vkAllocateMemory)(device, &info, NULL, &memory);
    return memory;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_swapchain(VkDevice device, const VkSwapchainCreateInfoKHR *info,
                                                       const VkAllocationCallbacks *allocator, VkSwapchainKHR *handle)
{
    swapchain *self = malloc(sizeof *self);
    *handle = (VkSwapchainKHR)(uintptr_t)self;
    swapchain *old = swapchain_of(info->oldSwapchain);
    /* The old one's images may be freed here, as on Android, and new ones get their handles. */
    if (takes_liberties() && old && !memcmp(&old->info.imageExtent, &info->imageExtent, sizeof info->imageExtent)) {
        *self = *old;
        *old = (swapchain){0};
        return VK_SUCCESS;
    }
    *self = (swapchain){.device = device, .info = *info};
    VkMemoryRequirements needs;
    VkImageCreateInfo image = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                               NULL,
                               0,
                               VK_IMAGE_TYPE_2D,
                               info->imageFormat,
                               {info->imageExtent.width, info->imageExtent.height, 1},
                               1,
                               1,
                               VK_SAMPLE_COUNT_1_BIT,
                               .usage = info->imageUsage | VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
    for (size_t i = 0; i < IMAGE_COUNT; i++) {
        NEXT(vkCreateImage)(device, &image, allocator, &self->images[i]);
        NEXT(vkGetImageMemoryRequirements)(device, self->images[i], &needs);
        NEXT(vkBindImageMemory)(device, self->images[i], self->memories[i] = allocate(device, needs, 0), 0);
    }
    VkBufferCreateInfo buffer = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0,
                                 4ull * image.extent.width * image.extent.height,
                                 .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    NEXT(vkCreateBuffer)(device, &buffer, NULL, &self->buffer);
    NEXT(vkGetBufferMemoryRequirements)(device, self->buffer, &needs);
    NEXT(vkBindBufferMemory)
    (device, self->buffer, self->memories[IMAGE_COUNT] = allocate(device, needs, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT),
     0);
    NEXT(vkCreateCommandPool)
    (device, &(VkCommandPoolCreateInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO}, NULL, &self->pool);
    NEXT(vkGetDeviceQueue)(device, 0, 0, &self->queue);
    set_loader_data(device, self->queue);
    return VK_SUCCESS;
}

static VKAPI_ATTR void VKAPI_CALL destroy_swapchain(VkDevice device, VkSwapchainKHR handle,
                                                    const VkAllocationCallbacks *allocator)
{
    swapchain *self = swapchain_of(handle);
    for (size_t i = 0; self && i < IMAGE_COUNT; i++) {
        NEXT(vkDestroyImage)(device, self->images[i], allocator);
        NEXT(vkFreeMemory)(device, self->memories[i], NULL);
    }
    free(self);
}

static VKAPI_ATTR VkResult VKAPI_CALL get_images(VkDevice device, VkSwapchainKHR handle, uint32_t *count,
                                                 VkImage *images)
{
    (void)device;
    *count = IMAGE_COUNT;
    if (images)
        memcpy(images, swapchain_of(handle)->images, sizeof swapchain_of(handle)->images);
    return VK_SUCCESS;
}

/* In an order that no other swapchain would give. */
static VKAPI_ATTR VkResult VKAPI_CALL acquire(VkDevice device, VkSwapchainKHR handle, uint64_t timeout,
                                              VkSemaphore semaphore, VkFence fence, uint32_t *index)
{
    (void)timeout;
    swapchain *self = swapchain_of(handle);
    const char *order = getenv("WINDOW_ORDER") ? getenv("WINDOW_ORDER") : "2010212";
    *index = (uint32_t)(order[self->acquired++ % strlen(order)] - '0');
    return NEXT(vkQueueSubmit)(self->queue, 1,
                               &(VkSubmitInfo){.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                                               .signalSemaphoreCount = semaphore ? 1 : 0,
                                               .pSignalSemaphores = &semaphore},
                               fence);
}

static VkCommandBuffer record_copy(const swapchain *self, VkImage image)
{
    VkDevice device = self->device;
    VkCommandBuffer commands;
    NEXT(vkAllocateCommandBuffers)
    (device, &(VkCommandBufferAllocateInfo){VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, self->pool, 0, 1},
     &commands);
    set_loader_data(device, commands);
    VkImageMemoryBarrier barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    NULL,
                                    VK_ACCESS_MEMORY_WRITE_BIT,
                                    VK_ACCESS_MEMORY_READ_BIT,
                                    VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                                    VK_IMAGE_LAYOUT_GENERAL,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    VK_QUEUE_FAMILY_IGNORED,
                                    image,
                                    {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                .imageExtent = {self->info.imageExtent.width, self->info.imageExtent.height, 1}};
    NEXT(vkBeginCommandBuffer)
    (commands, &(VkCommandBufferBeginInfo){.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO});
    NEXT(vkCmdPipelineBarrier)
    (commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1,
     &barrier);
    NEXT(vkCmdCopyImageToBuffer)(commands, image, VK_IMAGE_LAYOUT_GENERAL, self->buffer, 1, &region);
    NEXT(vkEndCommandBuffer)(commands);
    return commands;
}

static void write_picture(const swapchain *self, const char *folder)
{
    static unsigned frame;
    VkDevice device = self->device;
    const unsigned char *texel;
    char path[4096];
    snprintf(path, sizeof path, "%s/frame-%u.ppm", folder, ++frame);
    FILE *file = fopen(path, "wb");
    if (!file)
        abort();
    bool blue_first =
        self->info.imageFormat == VK_FORMAT_B8G8R8A8_UNORM || self->info.imageFormat == VK_FORMAT_B8G8R8A8_SRGB;
    NEXT(vkMapMemory)(device, self->memories[IMAGE_COUNT], 0, VK_WHOLE_SIZE, 0, (void **)&texel);
    fprintf(file, "P6\n# %u\n%u %u\n255\n", self->info.preTransform, self->info.imageExtent.width,
            self->info.imageExtent.height);
    for (uint32_t i = 0; i < self->info.imageExtent.width * self->info.imageExtent.height; i++, texel += 4)
        fwrite((unsigned char[]){texel[blue_first ? 2 : 0], texel[1], texel[blue_first ? 0 : 2]}, 3, 1, file);
    NEXT(vkUnmapMemory)(device, self->memories[IMAGE_COUNT]);
    fclose(file);
}

static VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR *info)
{
    const swapchain *self = swapchain_of(info->pSwapchains[0]);
    VkDevice device = self->device;
    const char *folder = getenv("WINDOW_PICTURES");
    VkCommandBuffer copy = folder ? record_copy(self, self->images[info->pImageIndices[0]]) : VK_NULL_HANDLE;
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    NEXT(vkQueueSubmit)
    (queue, 1,
     &(VkSubmitInfo){VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, info->waitSemaphoreCount, info->pWaitSemaphores, &stage,
                     folder ? 1 : 0, &copy, 0, NULL},
     VK_NULL_HANDLE);
    if (folder) {
        NEXT(vkQueueWaitIdle)(queue);
        write_picture(self, folder);
    }
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_surface(VkInstance instance, const void *info, const void *allocator,
                                                     VkSurfaceKHR *surface)
{
    static uintptr_t count;
    (void)instance, (void)info, (void)allocator;
    *surface = (VkSurfaceKHR)(16 * ++count);
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL get_capabilities(VkPhysicalDevice gpu, VkSurfaceKHR surface,
                                                       VkSurfaceCapabilitiesKHR *capabilities)
{
    (void)gpu, (void)surface;
    *capabilities = (VkSurfaceCapabilitiesKHR){.minImageCount = IMAGE_COUNT,
                                               .supportedTransforms = 0xFF,
                                               .currentTransform = VK_SURFACE_TRANSFORM_ROTATE_90_BIT_KHR,
                                               .supportedUsageFlags = 0xFF};
    return VK_SUCCESS;
}

static void *loader_struct(const void *create_info, VkStructureType stype, VkLayerFunction function)
{
    const VkLayerInstanceCreateInfo *node = create_info;
    while (node->sType != stype || node->function != function)
        node = node->pNext;
    return (void *)node;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info,
                                                      const VkAllocationCallbacks *allocator, VkInstance *instance)
{
    VkLayerInstanceCreateInfo *link =
        loader_struct(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
    next_instance_address = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result =
        ((PFN_vkCreateInstance)next_instance_address(NULL, "vkCreateInstance"))(info, allocator, instance);
    if (result == VK_SUCCESS)
        get_memory_types = (PFN_vkGetPhysicalDeviceMemoryProperties)next_instance_address(
            latest_instance = *instance, "vkGetPhysicalDeviceMemoryProperties");
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo *info,
                                                    const VkAllocationCallbacks *allocator, VkDevice *device)
{
    VkLayerDeviceCreateInfo *link =
        loader_struct(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, VK_LAYER_LINK_INFO);
    set_loader_data = ((VkLayerDeviceCreateInfo *)loader_struct(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO,
                                                                VK_LOADER_DATA_CALLBACK))
                          ->u.pfnSetDeviceLoaderData;
    next_device_address = link->u.pLayerInfo->pfnNextGetDeviceProcAddr;
    PFN_vkCreateDevice create =
        (PFN_vkCreateDevice)link->u.pLayerInfo->pfnNextGetInstanceProcAddr(latest_instance, "vkCreateDevice");
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    get_memory_types(gpu, &memory_types);
    return create(gpu, info, allocator, device);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_address(VkDevice device, const char *name);
static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_address(VkInstance instance, const char *name);

static PFN_vkVoidFunction own_function(const char *name)
{
#define OWN(vulkan_name, function) \
    if (!strcmp(name, #vulkan_name)) \
    return (PFN_vkVoidFunction)(function)
    OWN(vkGetInstanceProcAddr, get_instance_address);
    OWN(vkGetDeviceProcAddr, get_device_address);
    OWN(vkCreateInstance, create_instance);
    OWN(vkCreateDevice, create_device);
    OWN(vkCreateHeadlessSurfaceEXT, create_surface);
    OWN(vkGetPhysicalDeviceSurfaceCapabilitiesKHR, get_capabilities);
    OWN(vkCreateSwapchainKHR, create_swapchain);
    OWN(vkDestroySwapchainKHR, destroy_swapchain);
    OWN(vkGetSwapchainImagesKHR, get_images);
    OWN(vkAcquireNextImageKHR, acquire);
    OWN(vkQueuePresentKHR, present);
    if (!takes_liberties())
        return NULL;
    OWN(vkCreateGraphicsPipelines, create_graphics_pipelines);
    OWN(vkCreateComputePipelines, create_compute_pipelines);
    OWN(vkCreateImage, create_image);
    OWN(vkGetImageMemoryRequirements, get_image_needs);
    OWN(vkSetEvent, set_event);
    return NULL;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_address(VkDevice device, const char *name)
{
    PFN_vkVoidFunction own = own_function(name);
    return own ? own : next_device_address(device, name);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_address(VkInstance instance, const char *name)
{
    /* The specification gives no answer for a global command with an instance, and Android's loader logs an error.
     * The desktop's loader itself asks for vkCreateInstance that way. */
    if (instance && !strncmp(name, "vkEnumerateInstance", strlen("vkEnumerateInstance"))) {
        fprintf(stderr, "window layer: %s is asked for with an instance\n", name);
        abort();
    }
    PFN_vkVoidFunction own = own_function(name);
    return own || !instance ? own : next_instance_address(instance, name);
}

__attribute__((visibility("default"))) VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_address;
    pVersionStruct->pfnGetDeviceProcAddr = get_device_address;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
