/* The virtual swapchain: plain images, handed out in the recorded order. It needs no display. With a surface,
 * present/screen.h puts a real one behind it. */
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/model/swapchain.h"
#include "format/util/clock.h"
#include "replay/heap.h"
#include "replay/present/screen.h"
#include "replay/screenshots.h"
#include "replay/sync.h"
#include "replay/timer.h"
#include "replay/unpresented.h"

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
    tt_recorded_swapchain recorded;
    tt_drawn_image shape; /* with no image */
    TT_ARRAY(swapchain_image) images;
    uint64_t present_count;
    uint32_t presented_frames[MOST_IMAGES]; /* a ring, by present number */
    VkSemaphore ordering;                   /* for acquires that have only a fence; made on first use */
    tt_reference reference;
} swapchain;

static void release_swapchain(tt_replayer *replayer, void *state)
{
    swapchain *self = state;
    tt_device *device = self->state.device;
    tt_screen_release(replayer, &self->recorded);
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
    tt_buffer_free(&self->recorded.created_by);
    tt_buffer_free(&self->reference.storage);
}

bool tt_on_create_swapchain(const tt_step *step)
{
    const tt_vkCreateSwapchainKHR *a = tt_ids(step);
    swapchain *self =
        a ? tt_new_state(step, TT_KEY(VkSwapchainKHR, *a->pSwapchain), sizeof *self, release_swapchain) : NULL;
    if (!self)
        return false;
    self->recorded.id = TT_ID(*a->pSwapchain);
    self->recorded.surface = TT_ID(a->pCreateInfo->surface);
    self->shape = (tt_drawn_image){.format = a->pCreateInfo->imageFormat,
                                   .extent = a->pCreateInfo->imageExtent,
                                   .transform = a->pCreateInfo->preTransform,
                                   .layout = tt_present_layout(step->replayer->gpu)};
    return tt_require_memory(step->replayer->error,
                             tt_buffer_append(&self->recorded.created_by, step->record->bytes, step->record->size));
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
        !TT_ADD(replayer->error, &self->images, (swapchain_image){.id = id}) ||
        (replayer->options->surface && !tt_screen_add_image(replayer, &self->recorded, id)))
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
        self ? tt_decode_saved(&step->replayer->ids, &self->recorded.created_by, step->replayer->error) : NULL;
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
    tt_acquire acquire;
    if (!ids || !tt_read_acquire(step->command, ids, &acquire))
        return ids != NULL;
    swapchain *self = tt_state_of(step, TT_KEY(VkSwapchainKHR, acquire.swapchain));
    if (!self || !tt_take_fence_as_done(step, acquire.fence))
        return false;
    if (acquire.index >= self->images.count)
        return true;
    const swapchain_image *image = &self->images.items[acquire.index];
    return (!step->replayer->options->surface ||
            tt_screen_acquire(step, &self->recorded, image->id, &acquire.semaphore)) &&
           wait_for_image(step, self, image, acquire.semaphore);
}

bool tt_on_reference(const tt_step *step)
{
    const tt_ttReferencePicture *a = tt_ids(step);
    if (a && !a->swapchain)
        return tt_keep_unpresented_reference(step->replayer, a);
    swapchain *self = a ? tt_state_of(step, TT_KEY(VkSwapchainKHR, a->swapchain)) : NULL;
    return self && tt_keep_reference(step->replayer, &self->reference, a);
}

static bool take_screenshot(const tt_step *step, const tt_queue *queue, swapchain *self, const swapchain_image *image,
                            uint32_t window)
{
    tt_drawn_image drawn = self->shape;
    drawn.image = image->id;
    return !tt_wants_screenshot(step->replayer, &self->reference) ||
           (tt_timer_wait(step->device->timer, image->presented_in) &&
            tt_take_screenshot(step->replayer, queue, &drawn, &self->reference, window));
}

static swapchain_image *presented_image(const tt_step *step, const VkPresentInfoKHR *info, uint32_t which,
                                        swapchain **owner)
{
    *owner = tt_state_of(step, TT_KEY(VkSwapchainKHR, info->pSwapchains[which]));
    if (*owner && info->pImageIndices[which] < (*owner)->images.count)
        return &(*owner)->images.items[info->pImageIndices[which]];
    tt_fail(step->replayer->error, TT_BAD_FILE, "the swapchain has no image %u", info->pImageIndices[which]);
    return NULL;
}

/* A frame that is late does not hurry the next, as it would not in a game that limits its rate. */
static void keep_pace(tt_replayer *replayer)
{
    const tt_replay_options *options = replayer->options;
    if (replayer->frame > options->paced_frame_count)
        return;
    uint64_t now = tt_now_ns();
    uint64_t due = replayer->present_due_ns ? replayer->present_due_ns + options->pace_ns[replayer->frame - 1] : now;
    replayer->present_due_ns = TT_MAX(due, now);
    atomic_store_explicit(&replayer->breadcrumb->in_driver, false, memory_order_relaxed);
    if (due > now)
        tt_sleep_ns(due - now);
    atomic_store_explicit(&replayer->breadcrumb->in_driver, true, memory_order_relaxed);
}

static bool submit_present(const tt_step *step, tt_queue *queue, const VkPresentInfoKHR *info)
{
    tt_replayer *replayer = step->replayer;
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO, .waitSemaphoreCount = info->waitSemaphoreCount,
                          .pWaitSemaphores = info->pWaitSemaphores};
    tt_semaphore_lists lists = tt_lists_of_submit(&batch);
    if (!tt_prepare_semaphores(replayer, queue, &lists))
        return false;
    keep_pace(replayer);
    for (uint32_t i = 0; replayer->options->surface && i < info->swapchainCount; i++) {
        swapchain *self;
        const swapchain_image *image = presented_image(step, info, i, &self);
        if (!image || !tt_screen_prepare_present(step, queue, &self->recorded, image->id, &batch))
            return false;
    }
    return tt_timer_present(step->device->timer, queue, batch);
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
    if (!submit_present(step, queue, info))
        return false;
    for (uint32_t i = 0; i < info->swapchainCount; i++) {
        swapchain *self;
        swapchain_image *image = presented_image(step, info, i, &self);
        if (!image)
            return false;
        image->present_number = ++self->present_count;
        image->presented_in = self->presented_frames[image->present_number % MOST_IMAGES] = replayer->frame;
        image->presented_on = TT_ID(a->queue);
        image->present_id = ids && ids->pPresentIds && i < ids->swapchainCount ? ids->pPresentIds[i] : 0;
        if (!take_screenshot(step, queue, self, image, i))
            return false;
    }
    if (replayer->options->surface && !tt_screen_present(step, queue))
        return false;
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
