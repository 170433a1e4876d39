/* The virtual swapchain: plain images, handed out in the recorded order. It needs no display. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/device/readback.h"
#include "format/model/swapchain.h"
#include "format/util/clock.h"
#include "replay/heap.h"
#include "replay/sync.h"
#include "replay/timer.h"

#define MOST_IMAGES 64

typedef struct {
    tt_id id;
    tt_heap_part memory;
    uint32_t presented_in;   /* the frame, or 0 */
    uint64_t present_number; /* from 1, among the swapchain's presents */
    tt_id presented_on;      /* the queue */
    uint64_t present_id;     /* the program's, or 0 */
} swapchain_image;

typedef struct {
    tt_object_state state;
    tt_buffer created_by; /* the record */
    tt_texels shape;      /* with no texels */
    TT_ARRAY(swapchain_image) images;
    uint64_t present_count;
    uint32_t presented_frames[MOST_IMAGES]; /* a ring, by present number */
    VkSemaphore ordering;                   /* for acquires that have only a fence; made on first use */
    tt_texels reference;                    /* for the next present, if it has texels */
    tt_buffer reference_texels;
} swapchain;

static void release_swapchain(tt_replayer *replayer, void *state)
{
    swapchain *self = state;
    tt_device *device = self->state.device;
    TT_FOR_EACH (image, &self->images) {
        tt_timer_wait(device->timer, image->presented_in);
        tt_destroy_object(replayer, device, tt_object_key(TT_VkImage, image->id));
        tt_heap_give_back(device, &image->memory);
    }
    if (self->ordering) {
        device->vk.vkDeviceWaitIdle(device->handle);
        device->vk.vkDestroySemaphore(device->handle, self->ordering, NULL);
    }
    free(self->images.items);
    tt_buffer_free(&self->created_by);
    tt_buffer_free(&self->reference_texels);
}

bool tt_on_create_swapchain(const tt_step *step)
{
    const tt_vkCreateSwapchainKHR *a = tt_ids(step);
    swapchain *self =
        a ? tt_new_state(step, TT_KEY(VkSwapchainKHR, *a->pSwapchain), sizeof *self, release_swapchain) : NULL;
    if (!self)
        return false;
    self->shape =
        (tt_texels){a->pCreateInfo->imageFormat, a->pCreateInfo->imageExtent, a->pCreateInfo->preTransform, NULL, 0};
    return tt_require_memory(step->replayer->error,
                             tt_buffer_append(&self->created_by, step->record->bytes, step->record->size));
}

static bool add_image(const tt_step *step, swapchain *self, const VkImageCreateInfo *info, tt_id id)
{
    tt_replayer *replayer = step->replayer;
    tt_device *device = step->device;
    if (!id || tt_map_get(&replayer->handles, tt_object_key(TT_VkImage, id)) || self->images.count == MOST_IMAGES)
        return tt_fail(replayer->error, TT_BAD_FILE, "a swapchain has too many images, or another's");
    VkImage image;
    if (!tt_check_result(replayer, device->vk.vkCreateImage(device->handle, info, NULL, &image)) ||
        !tt_add_object(replayer, device, TT_VkImage, id, TT_BITS(image)) ||
        !TT_ADD(replayer->error, &self->images, (swapchain_image){.id = id}))
        return false;
    tt_heap_part *part = &self->images.items[self->images.count - 1].memory;
    /* As in a real swapchain, each image has an allocation of its own. */
    tt_memory_request request = {.preferred_type = UINT32_MAX, .for_images = true, .wants_own_block = true};
    tt_find_requirements(replayer, device, VK_NULL_HANDLE, image, 0, true, &request);
    return (tt_heap_take(replayer, device, &request, part) || tt_lacks_memory(replayer, &request)) &&
           tt_check_result(replayer,
                           device->vk.vkBindImageMemory(device->handle, image, part->block->memory, part->range.begin));
}

bool tt_on_get_swapchain_images(const tt_step *step)
{
    const tt_vkGetSwapchainImagesKHR *a = tt_ids(step);
    swapchain *self = a ? tt_state_of(step, TT_KEY(VkSwapchainKHR, a->swapchain)) : NULL;
    const tt_vkCreateSwapchainKHR *created =
        self ? tt_decode_saved(&step->replayer->ids, &self->created_by, step->replayer->error) : NULL;
    if (!created)
        return false;
    VkImageCreateInfo info = tt_swapchain_image_info(created->pCreateInfo);
    info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    while (a->pSwapchainImages && self->images.count < *a->pSwapchainImageCount)
        if (!add_image(step, self, &info, TT_ID(a->pSwapchainImages[self->images.count])))
            return false;
    return true;
}

bool tt_on_destroy_swapchain(const tt_step *step)
{
    const tt_vkDestroySwapchainKHR *a = tt_ids(step);
    if (!a || (a->swapchain && !tt_state_of(step, TT_KEY(VkSwapchainKHR, a->swapchain))))
        return false;
    tt_forget_object(step->replayer, step->device, TT_KEY(VkSwapchainKHR, a->swapchain));
    return true;
}

/* Orders the program's next use of the image after its last one, on the GPU. */
static bool signal_after_present(const tt_step *step, const swapchain_image *image, VkSemaphore id)
{
    tt_replayer *replayer = step->replayer;
    tt_queue *queue = tt_state_of(step, tt_object_key(TT_VkQueue, image->presented_on));
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &id};
    tt_semaphore_lists lists = tt_lists_of_submit(&batch);
    return queue && tt_prepare_semaphores(replayer, queue, &lists) &&
           tt_check_result(replayer, step->device->vk.vkQueueSubmit(queue->handle, 1, &batch, VK_NULL_HANDLE));
}

/* The same where the program gave no semaphore: a wait on one holds back all later work of its queue. */
static bool order_after_present(const tt_step *step, swapchain *self, const swapchain_image *image)
{
    const tt_device *device = step->device;
    const tt_queue *queue = tt_state_of(step, tt_object_key(TT_VkQueue, image->presented_on));
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, NULL, 0};
    VkSemaphore made = self->ordering;
    if (!queue ||
        (!made && !tt_check_result(step->replayer, device->vk.vkCreateSemaphore(device->handle, &info, NULL, &made))))
        return false;
    self->ordering = made;
    const VkSubmitInfo batches[] = {
        {VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &made},
        {VK_STRUCTURE_TYPE_SUBMIT_INFO, .waitSemaphoreCount = 1, .pWaitSemaphores = &made,
         .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}}};
    return tt_check_result(step->replayer, device->vk.vkQueueSubmit(queue->handle, 2, batches, VK_NULL_HANDLE));
}

/* A real swapchain lets the CPU run ahead by as many frames as it has images, whichever of them it hands out. Where
 * the recorded one gave an image back sooner than that, its last frame may still be in flight here. */
static bool wait_for_image(const tt_step *step, swapchain *self, const swapchain_image *image, VkSemaphore semaphore)
{
    tt_timer *timer = step->device->timer;
    uint64_t oldest = self->present_count >= self->images.count ? self->present_count - self->images.count + 1 : 0;
    if (oldest && !tt_timer_wait(timer, self->presented_frames[oldest % MOST_IMAGES]))
        return false;
    if (image->present_number <= oldest)
        return true;
    if (step->replayer->options->defers_waits)
        return semaphore ? signal_after_present(step, image, semaphore) : order_after_present(step, self, image);
    uint64_t start = tt_now_ns();
    bool waited = tt_timer_wait(timer, image->presented_in);
    tt_count_added_wait(step->replayer, TT_WAIT_FOR_IMAGE, start);
    return waited;
}

/* The fence gets no signal, and mostly the semaphore gets none either, so nothing will wait for them. */
bool tt_on_acquire(const tt_step *step)
{
    const void *ids = tt_ids(step);
    if (!ids)
        return false;
    const tt_vkAcquireNextImageKHR *first = ids;
    const tt_vkAcquireNextImage2KHR *second = ids;
    bool is_first = step->command == TT_vkAcquireNextImageKHR;
    VkResult result = tt_result_of(step->command, ids);
    if (result != VK_SUCCESS && result != VK_SUBOPTIMAL_KHR)
        return true;
    swapchain *self =
        tt_state_of(step, TT_KEY(VkSwapchainKHR, is_first ? first->swapchain : second->pAcquireInfo->swapchain));
    uint32_t index = is_first ? *first->pImageIndex : *second->pImageIndex;
    return self && tt_take_fence_as_done(step, is_first ? first->fence : second->pAcquireInfo->fence) &&
           (index >= self->images.count ||
            wait_for_image(step, self, &self->images.items[index],
                           is_first ? first->semaphore : second->pAcquireInfo->semaphore));
}

bool tt_on_reference(const tt_step *step)
{
    const tt_ttReferencePicture *a = tt_ids(step);
    swapchain *self = a ? tt_state_of(step, TT_KEY(VkSwapchainKHR, a->swapchain)) : NULL;
    if (!self || !step->replayer->options->shoots_references)
        return self != NULL;
    self->reference_texels.size = 0;
    if (!tt_require_memory(step->replayer->error, tt_buffer_append(&self->reference_texels, a->pTexels, a->texelsSize)))
        return false;
    self->reference = (tt_texels){a->format, a->extent, a->transform, self->reference_texels.data, a->texelsSize};
    return true;
}

static bool take_screenshot(const tt_step *step, const tt_queue *queue, swapchain *self, const swapchain_image *image,
                            uint32_t window)
{
    tt_replayer *replayer = step->replayer;
    const tt_replay_options *options = replayer->options;
    tt_texels reference = self->reference;
    self->reference.texels = NULL;
    if (!reference.texels && !(options->shots && tt_frame_list_has(options->shots, replayer->frame)))
        return true;
    if (!tt_timer_wait(step->device->timer, image->presented_in))
        return false;
    uint64_t start = tt_now_ns(), start_cpu = tt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    tt_readback job = {.functions = &step->device->functions,
                       .memory = &replayer->gpu->memory,
                       .device = step->device->handle,
                       .queue = queue->handle,
                       .family = queue->family,
                       .image =
                           TT_HANDLE(VkImage, tt_map_get(&replayer->handles, tt_object_key(TT_VkImage, image->id))),
                       .layout = tt_present_layout(replayer->gpu),
                       .format = self->shape.format,
                       .extent = self->shape.extent};
    tt_buffer texels = {0};
    bool submitted;
    VkResult result = job.image ? tt_read_image(&job, &texels, &submitted) : VK_ERROR_UNKNOWN;
    bool taken =
        tt_require_memory(replayer->error, result != VK_ERROR_OUT_OF_HOST_MEMORY) && tt_check_result(replayer, result);
    tt_shot shot = {replayer->frame, window, self->shape, reference.texels ? &reference : NULL, step->device->same_gpu};
    shot.drawn.texels = texels.data;
    shot.drawn.size = texels.size;
    atomic_store_explicit(&replayer->breadcrumb->in_driver, false, memory_order_relaxed);
    taken = taken && options->on_shot(options->context, &shot, replayer->error);
    tt_buffer_free(&texels);
    tt_discount_time(replayer, start, start_cpu);
    return taken;
}

bool tt_on_present(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    tt_queue *queue = tt_queue_of(step);
    const tt_vkQueuePresentKHR *a = queue && tt_release_held(replayer, queue->held.size != 0) ? tt_ids(step) : NULL;
    if (!a)
        return false;
    const VkPresentInfoKHR *info = a->pPresentInfo;
    const TT_CHAINED(VkPresentIdKHR, ids, info);
    VkSubmitInfo waits = {.waitSemaphoreCount = info->waitSemaphoreCount, .pWaitSemaphores = info->pWaitSemaphores};
    tt_semaphore_lists lists = tt_lists_of_submit(&waits);
    if (!tt_prepare_semaphores(replayer, queue, &lists) ||
        !tt_timer_present(step->device->timer, queue, waits.waitSemaphoreCount, waits.pWaitSemaphores))
        return false;
    for (uint32_t i = 0; i < info->swapchainCount; i++) {
        swapchain *self = tt_state_of(step, TT_KEY(VkSwapchainKHR, info->pSwapchains[i]));
        if (!self || info->pImageIndices[i] >= self->images.count)
            return tt_fail(replayer->error, TT_BAD_FILE, "the swapchain has no image %u", info->pImageIndices[i]);
        swapchain_image *image = &self->images.items[info->pImageIndices[i]];
        image->present_number = ++self->present_count;
        image->presented_in = self->presented_frames[image->present_number % MOST_IMAGES] = replayer->frame;
        image->presented_on = TT_ID(a->queue);
        image->present_id = ids && ids->pPresentIds && i < ids->swapchainCount ? ids->pPresentIds[i] : 0;
        if (!take_screenshot(step, queue, self, image, i))
            return false;
    }
    /* Such a fence tells the program that the semaphores are free again. */
    const TT_CHAINED(VkSwapchainPresentFenceInfoEXT, fences, info);
    for (uint32_t i = 0; fences && fences->pFences && i < fences->swapchainCount; i++) {
        VkFence fence = tt_prepare_fence(step, fences->pFences[i]);
        if (fence && !tt_check_result(replayer, step->device->vk.vkQueueSubmit(queue->handle, 0, NULL, fence)))
            return false;
    }
    return true;
}

/* Once a present has been shown, its work and that of all earlier presents is complete. */
bool tt_on_wait_for_present(const tt_step *step)
{
    const tt_vkWaitForPresentKHR *a = tt_ids(step);
    const swapchain *self = a ? tt_state_of(step, TT_KEY(VkSwapchainKHR, a->swapchain)) : NULL;
    if (!self || a->result == VK_TIMEOUT)
        return self != NULL;
    TT_FOR_EACH (image, &self->images)
        if (image->present_id && image->present_id <= a->presentId &&
            !tt_timer_wait(step->device->timer, image->presented_in))
            return false;
    return true;
}
