/* Swapchains and presents, and the reference pictures of `capture --reference`. */
#include <stdlib.h>

#include "capture/hooks.h"
#include "capture/memory.h"
#include "capture/references.h"
#include "capture/resources.h"
#include "capture/stream.h"
#include "format/device/readback.h"

typedef struct {
    VkImage handle;
    tt_id id;
} swapchain_image;

typedef struct {
    tt_object_header state;
    VkFormat format;
    VkExtent2D extent;
    VkSurfaceTransformFlagBitsKHR transform;
    bool readable;
    TT_ARRAY(swapchain_image) images;
} swapchain_state;

typedef struct {
    tt_object_header state;
    uint32_t family;
} queue_state;

void tt_get_queue(const tt_call *call)
{
    const tt_vkGetDeviceQueue *first = call->arguments;
    const tt_vkGetDeviceQueue2 *second = call->arguments;
    bool is_first = call->command == TT_vkGetDeviceQueue;
    tt_forward(call);
    queue_state *state = TT_ADD_STATE(call->layer, VkQueue, is_first ? *first->pQueue : *second->pQueue, sizeof *state);
    if (state)
        state->family = is_first ? first->queueFamilyIndex : second->pQueueInfo->queueFamilyIndex;
}

static void release_swapchain(tt_layer_data *layer, void *state)
{
    swapchain_state *swapchain = state;
    /* Once a swapchain is retired, the handles of its images may go to others. */
    TT_FOR_EACH (image, &swapchain->images)
        if (TT_ID_OF(layer, VkImage, image->handle) == image->id)
            tt_retire_object(layer, TT_VkImage, TT_BITS(image->handle));
    free(swapchain->images.items);
}

void tt_create_swapchain(const tt_call *call)
{
    tt_vkCreateSwapchainKHR *a = call->arguments;
    const VkSwapchainCreateInfoKHR *original = a->pCreateInfo;
    VkSurfaceCapabilitiesKHR surface = {.currentTransform = original->preTransform};
    TT_NEXT(call->layer->instance, vkGetPhysicalDeviceSurfaceCapabilitiesKHR)
    (call->layer->gpu, original->surface, &surface);
    VkSwapchainCreateInfoKHR info = *original;
    if (tt_reference_frames()->count)
        info.imageUsage |= surface.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    a->pCreateInfo = &info;
    bool made = tt_call_next(call);
    a->pCreateInfo = original;
    TT_RECORD(call->layer, ttDescribeSurface, info.surface, surface.currentTransform);
    tt_record_made_call(call);
    swapchain_state *state = made ? TT_ADD_STATE(call->layer, VkSwapchainKHR, *a->pSwapchain, sizeof *state) : NULL;
    if (state)
        *state = (swapchain_state){.state = {release_swapchain},
                                   .format = info.imageFormat,
                                   .extent = info.imageExtent,
                                   .transform = info.preTransform,
                                   .readable = info.imageUsage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT &&
                                               !(info.flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR)};
}

/* A program may ask any number of times, and gets the same images. */
void tt_get_swapchain_images(const tt_call *call)
{
    tt_vkGetSwapchainImagesKHR *a = call->arguments;
    swapchain_state *state = TT_STATE(call->layer, VkSwapchainKHR, a->swapchain);
    tt_invoke(call->command, call->layer->next.of[call->command], a);
    while (state && a->result >= 0 && a->pSwapchainImages && state->images.count < *a->pSwapchainImageCount) {
        VkImage image = a->pSwapchainImages[state->images.count];
        tt_id id = tt_name_object(call->layer, TT_VkImage, TT_BITS(image));
        tt_note_image_format(call->layer, image, state->format);
        if (!tt_check_memory(TT_APPEND(&state->images, (swapchain_image){image, id})))
            break;
    }
    tt_record_made_call(call);
}

/* The first copy waits in the present's stead, so `present` loses its semaphores. */
static void record_reference(tt_layer_data *layer, VkQueue queue, VkPresentInfoKHR *present, uint32_t index)
{
    const swapchain_state *swapchain = TT_STATE(layer, VkSwapchainKHR, present->pSwapchains[index]);
    const queue_state *queue_info = TT_STATE(layer, VkQueue, queue);
    tt_buffer texels = {0};
    VkResult result = VK_ERROR_FEATURE_NOT_PRESENT;
    if (swapchain && queue_info && swapchain->readable && present->pImageIndices[index] < swapchain->images.count) {
        tt_readback job = {.functions = &layer->next,
                           .memory = &layer->memory_types,
                           .device = layer->device,
                           .queue = queue,
                           .family = queue_info->family,
                           .adopt = layer->set_loader_data,
                           .image = swapchain->images.items[present->pImageIndices[index]].handle,
                           .layout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR,
                           .format = swapchain->format,
                           .extent = swapchain->extent,
                           .wait_count = present->waitSemaphoreCount,
                           .waits = present->pWaitSemaphores};
        bool submitted;
        result = tt_read_image(&job, &texels, &submitted);
        if (submitted)
            present->waitSemaphoreCount = 0;
        if (result == VK_SUCCESS)
            TT_RECORD(layer, ttReferencePicture, present->pSwapchains[index], swapchain->format, swapchain->extent,
                      swapchain->transform, texels.size, texels.data);
    }
    if (result != VK_SUCCESS)
        tt_warn(layer, "a reference picture could not be taken: %s", tt_enum_name(TT_VkResult, result));
    tt_buffer_free(&texels);
}

void tt_present(const tt_call *call)
{
    tt_vkQueuePresentKHR *a = call->arguments;
    const VkPresentInfoKHR *original = a->pPresentInfo;
    VkPresentInfoKHR present = *original;
    uint32_t frame = tt_count_frame();
    if (tt_frame_list_has(tt_reference_frames(), frame))
        for (uint32_t i = 0; i < present.swapchainCount; i++)
            record_reference(call->layer, a->queue, &present, i);
    tt_memory_end_frame(call->layer);
    tt_record_made_call(call);
    a->pPresentInfo = &present;
    tt_call_next(call);
    a->pPresentInfo = original;
}
