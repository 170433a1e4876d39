#include "replay/present/screen.h"

#include <stdlib.h>

#include "format/util/clock.h"
#include "replay/present/choice.h"
#include "replay/present/copy.h"
#include "replay/present/followers.h"
#include "replay/timer.h"

#define MOST_REAL_IMAGES 64
#define MOST_TRIES 8 /* to acquire from a window that keeps changing */

typedef struct {
    VkImage image;
    VkSemaphore is_drawn;     /* the present waits for it */
    VkCommandBuffer commands; /* the replayer's latest on this image, or null */
    uint32_t family;          /* of those */
    uint32_t presented_in;    /* the frame */
    tt_id stands_for;         /* the recorded image, from the acquire to the present; otherwise 0 */
    bool has_layout;
} real_image;

typedef struct {
    VkSemaphore handle;
    uint32_t frame; /* it is idle once that is complete */
} retired_semaphore;

struct tt_screen {
    tt_device *device;
    tt_id shown, shown_surface; /* of the trace; the first is 0 while none is shown */
    tt_id last_shown;
    tt_copy_side recorded; /* with no image */
    VkSwapchainKHR handle;
    VkSwapchainCreateInfoKHR info; /* without its pointers */
    bool copies, is_out_of_date;
    uint32_t image_count;
    real_image images[MOST_REAL_IMAGES], *prepared;
    VkCommandPool pools[TT_MOST_FAMILIES];
    bool presenting_families[TT_MOST_FAMILIES]; /* as far as they have been asked */
    uint32_t last_present_id, presents_before_loop;
    VkFence is_acquired;
    TT_ARRAY(retired_semaphore) semaphores; /* oldest first */
};

#define VK(name) screen->device->vk.name
#define DEVICE (screen->device->handle)
#define CHECK(result) tt_check_result(replayer, result)

static const tt_swapchain_plan *plan_of(const tt_replayer *replayer, const tt_recorded_swapchain *swapchain)
{
    static const tt_swapchain_plan never_acquired = {0};
    const tt_swapchain_plan *plan = tt_map_find(replayer->options->present_plan, swapchain->id);
    return plan ? plan : &never_acquired;
}

static real_image *image_for(tt_screen *screen, tt_id recorded)
{
    TT_FOR_EACH_OF (image, screen->images, screen->image_count)
        if (image->stands_for == recorded)
            return image;
    return NULL;
}

/* While no real image stands in for a recorded one, that stands in for itself. */
static void give_back(tt_replayer *replayer, real_image *image)
{
    uint64_t key = tt_object_key(TT_VkImage, image->stands_for);
    if (tt_map_get(&replayer->stand_ins, key))
        tt_map_put(replayer->error, &replayer->stand_ins, key, tt_map_get(&replayer->handles, key));
    image->stands_for = 0;
}

bool tt_screen_add_image(tt_replayer *replayer, const tt_recorded_swapchain *swapchain, tt_id image)
{
    uint64_t key = tt_object_key(TT_VkImage, image);
    return plan_of(replayer, swapchain)->why_copied ||
           tt_map_put(replayer->error, &replayer->stand_ins, key, tt_map_get(&replayer->handles, key));
}

static void destroy_swapchain(tt_replayer *replayer, tt_screen *screen)
{
    if (!screen->handle)
        return;
    VK(vkDeviceWaitIdle)(DEVICE);
    tt_drop_follower_variants(replayer);
    VK(vkDestroySwapchainKHR)(DEVICE, screen->handle, NULL);
    TT_FOR_EACH_OF (image, screen->images, screen->image_count) {
        give_back(replayer, image);
        VK(vkDestroySemaphore)(DEVICE, image->is_drawn, NULL);
        if (image->commands)
            VK(vkFreeCommandBuffers)(DEVICE, screen->pools[image->family], 1, &image->commands);
    }
    screen->handle = VK_NULL_HANDLE;
    screen->image_count = 0;
    screen->prepared = NULL;
}

static bool create_semaphore(tt_replayer *replayer, const tt_screen *screen, VkSemaphore *semaphore)
{
    const VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, NULL, 0};
    return CHECK(VK(vkCreateSemaphore)(DEVICE, &info, NULL, semaphore));
}

static bool create_swapchain(tt_replayer *replayer, tt_screen *screen, const VkSwapchainCreateInfoKHR *info)
{
    VkSwapchainKHR handle;
    VkImage images[MOST_REAL_IMAGES];
    uint32_t count = 0;
    if (!CHECK(VK(vkCreateSwapchainKHR)(DEVICE, info, NULL, &handle)))
        return false;
    screen->handle = handle;
    screen->is_out_of_date = false;
    if (!CHECK(VK(vkGetSwapchainImagesKHR)(DEVICE, handle, &count, NULL)) ||
        !CHECK(count > MOST_REAL_IMAGES ? VK_ERROR_TOO_MANY_OBJECTS
                                        : VK(vkGetSwapchainImagesKHR)(DEVICE, handle, &count, images)))
        return false;
    for (; screen->image_count < count; screen->image_count++) {
        screen->images[screen->image_count] = (real_image){.image = images[screen->image_count]};
        if (!create_semaphore(replayer, screen, &screen->images[screen->image_count].is_drawn))
            return false;
    }
    VkRefreshCycleDurationGOOGLE cycle;
    if (screen->device->has_display_timing && VK(vkGetRefreshCycleDurationGOOGLE)(DEVICE, handle, &cycle) == VK_SUCCESS)
        replayer->options->surface->refresh_ns = cycle.refreshDuration;
    return true;
}

static bool is_alike(const VkSwapchainCreateInfoKHR *a, const VkSwapchainCreateInfoKHR *b)
{
    return a->flags == b->flags && a->minImageCount == b->minImageCount && a->imageFormat == b->imageFormat &&
           tt_same_extent(a->imageExtent, b->imageExtent) && a->imageArrayLayers == b->imageArrayLayers &&
           a->imageUsage == b->imageUsage && a->imageSharingMode == b->imageSharingMode &&
           a->preTransform == b->preTransform;
}

static bool fit_swapchain(const tt_step *step, tt_screen *screen, const tt_recorded_swapchain *swapchain)
{
    tt_replayer *replayer = step->replayer;
    uint64_t start = tt_now_ns(), start_cpu = tt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    const tt_vkCreateSwapchainKHR *created = tt_decode_saved(&replayer->ids, &swapchain->created_by, replayer->error);
    VkSwapchainCreateInfoKHR *recorded = created ? tt_mutable(created->pCreateInfo) : NULL, info;
    if (!recorded || !tt_choose_swapchain(step, recorded, plan_of(replayer, swapchain), &info, &screen->copies))
        return false;
    /* A list of view formats is the same only for the same swapchain, as in the next loop. */
    if (screen->is_out_of_date || !is_alike(&info, &screen->info) ||
        (info.pNext && screen->last_shown != swapchain->id))
        destroy_swapchain(replayer, screen);
    if (!screen->handle && !create_swapchain(replayer, screen, &info))
        return false;
    screen->info = info;
    screen->recorded = (tt_copy_side){VK_NULL_HANDLE, recorded->imageFormat, recorded->imageExtent};
    screen->shown = screen->last_shown = swapchain->id;
    screen->shown_surface = swapchain->surface;
    replayer->result->presented.image_count = screen->image_count;
    replayer->result->presented.mode = info.presentMode;
    tt_discount_time(replayer, start, start_cpu);
    return true;
}

/* Leaves the screen to the swapchain that has it, unless this one replaces that. NULL then, or on failure. */
static tt_screen *screen_for(const tt_step *step, const tt_recorded_swapchain *swapchain)
{
    tt_replayer *replayer = step->replayer;
    tt_screen *screen = replayer->screen;
    if (screen && screen->shown == swapchain->id)
        return screen;
    if (screen && screen->shown && screen->shown_surface != swapchain->surface) {
        tt_add_note(&replayer->result->notes, "the program has several windows, and only the first is shown");
        return NULL;
    }
    if (screen && screen->device != step->device)
        tt_screen_free(replayer, screen->device);
    else if (screen)
        tt_screen_release(replayer, &(tt_recorded_swapchain){.id = screen->shown});
    if (!replayer->screen && (replayer->screen = tt_allocate(1, sizeof *screen, replayer->error)))
        replayer->screen->device = step->device;
    return replayer->screen && fit_swapchain(step, replayer->screen, swapchain) ? replayer->screen : NULL;
}

static bool can_present(tt_replayer *replayer, const tt_queue *queue)
{
    VkBool32 can = VK_FALSE;
    return CHECK(vkGetPhysicalDeviceSurfaceSupportKHR(replayer->gpu->handle, queue->family,
                                                      replayer->options->surface->handle, &can)) &&
           can;
}

static bool retire(tt_replayer *replayer, tt_screen *screen, VkSemaphore semaphore)
{
    if (TT_ADD(replayer->error, &screen->semaphores, (retired_semaphore){semaphore, replayer->frame}))
        return true;
    VK(vkDeviceWaitIdle)(DEVICE);
    VK(vkDestroySemaphore)(DEVICE, semaphore, NULL);
    return false;
}

static bool take_idle_semaphore(tt_replayer *replayer, tt_screen *screen, VkSemaphore *semaphore)
{
    retired_semaphore *oldest = screen->semaphores.items;
    if (!screen->semaphores.count || !tt_timer_is_complete(screen->device->timer, oldest->frame))
        return create_semaphore(replayer, screen, semaphore);
    *semaphore = oldest->handle;
    memmove(oldest, oldest + 1, --screen->semaphores.count * sizeof *oldest);
    return true;
}

static VkResult acquire_and_wait(tt_screen *screen, uint32_t *index)
{
    const VkFenceCreateInfo info = {VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, NULL, 0};
    VkResult result = screen->is_acquired ? VK(vkResetFences)(DEVICE, 1, &screen->is_acquired)
                                          : VK(vkCreateFence)(DEVICE, &info, NULL, &screen->is_acquired);
    if (result == VK_SUCCESS)
        result =
            VK(vkAcquireNextImageKHR)(DEVICE, screen->handle, UINT64_MAX, VK_NULL_HANDLE, screen->is_acquired, index);
    return result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR
               ? VK(vkWaitForFences)(DEVICE, 1, &screen->is_acquired, VK_TRUE, UINT64_MAX)
               : result;
}

/* The GPU is to wait for `semaphore` before it uses the image, unless that is left null. Between timestamps it would
 * count the wait for the compositor as its own work, so there the CPU waits. */
static real_image *acquire(const tt_step *step, tt_screen *screen, const tt_recorded_swapchain *swapchain,
                           bool gpu_can_wait, VkSemaphore *semaphore)
{
    tt_replayer *replayer = step->replayer;
    *semaphore = VK_NULL_HANDLE;
    if (gpu_can_wait && replayer->options->timing == TT_TIME_FRAMES &&
        !take_idle_semaphore(replayer, screen, semaphore))
        return NULL;
    VkResult result = VK_ERROR_OUT_OF_DATE_KHR;
    uint32_t index = 0;
    for (unsigned tries = 0; result == VK_ERROR_OUT_OF_DATE_KHR && tries < MOST_TRIES; tries++) {
        screen->is_out_of_date |= tries > 0;
        if (screen->is_out_of_date && !fit_swapchain(step, screen, swapchain))
            break;
        result = *semaphore
                     ? VK(vkAcquireNextImageKHR)(DEVICE, screen->handle, UINT64_MAX, *semaphore, VK_NULL_HANDLE, &index)
                     : acquire_and_wait(screen, &index);
    }
    if ((result == VK_SUCCESS || result == VK_SUBOPTIMAL_KHR) && index < screen->image_count)
        return &screen->images[index];
    CHECK(result < 0 ? result : VK_ERROR_UNKNOWN);
    VK(vkDestroySemaphore)(DEVICE, *semaphore, NULL);
    return NULL;
}

static bool begin_commands(tt_replayer *replayer, tt_screen *screen, real_image *image, uint32_t family)
{
    VkCommandPoolCreateInfo pool = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                    VK_COMMAND_POOL_CREATE_TRANSIENT_BIT, family};
    if (!tt_timer_wait(screen->device->timer, image->presented_in) ||
        (!screen->pools[family] && !CHECK(VK(vkCreateCommandPool)(DEVICE, &pool, NULL, &screen->pools[family]))))
        return false;
    if (image->commands)
        VK(vkFreeCommandBuffers)(DEVICE, screen->pools[image->family], 1, &image->commands);
    image->family = family;
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, screen->pools[family],
                                        VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    VkCommandBufferBeginInfo begin = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                      VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT, NULL};
    return CHECK(VK(vkAllocateCommandBuffers)(DEVICE, &info, &image->commands)) &&
           CHECK(VK(vkBeginCommandBuffer)(image->commands, &begin));
}

/* The recorded image may have been presented before, and then the program's barriers start from that layout. */
static bool give_first_layout(tt_replayer *replayer, tt_screen *screen, real_image *image, VkSemaphore wait)
{
    const tt_queue *queue = NULL;
    TT_FOR_EACH (each, &replayer->queues)
        if (!queue && (*each)->state.device == screen->device && can_present(replayer, *each))
            queue = *each;
    if (!queue)
        return tt_fail(replayer->error, TT_UNSUPPORTED, "none of the program's queues can present to this window");
    if (!begin_commands(replayer, screen, image, queue->family))
        return false;
    tt_record_first_layout(screen->device, image->commands, image->image);
    VkSubmitInfo batch = {
        VK_STRUCTURE_TYPE_SUBMIT_INFO, .waitSemaphoreCount = wait != VK_NULL_HANDLE,
        .pWaitSemaphores = &wait,      .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT},
        .commandBufferCount = 1,       .pCommandBuffers = &image->commands};
    return image->has_layout = CHECK(VK(vkEndCommandBuffer)(image->commands)) &&
                               CHECK(VK(vkQueueSubmit)(queue->handle, 1, &batch, VK_NULL_HANDLE)) &&
                               CHECK(VK(vkQueueWaitIdle)(queue->handle));
}

bool tt_screen_acquire(const tt_step *step, const tt_recorded_swapchain *swapchain, tt_id image, VkSemaphore *semaphore)
{
    tt_replayer *replayer = step->replayer;
    tt_screen *screen = screen_for(step, swapchain);
    if (screen && screen->is_out_of_date && !fit_swapchain(step, screen, swapchain))
        return false;
    uint64_t image_key = tt_object_key(TT_VkImage, image), key = TT_KEY(VkSemaphore, *semaphore);
    if (!screen || screen->copies || image_for(screen, image))
        return !replayer->error->status;
    /* The program's own semaphore may still be in use, so its id gets the one that the acquire has signalled. */
    VkSemaphore own = TT_LIVE(replayer, VkSemaphore, *semaphore), signalled;
    bool is_usable = own && tt_map_get(&step->device->objects, key) && !tt_map_get(&replayer->signals, key);
    real_image *real = acquire(step, screen, swapchain, is_usable, &signalled);
    if (!real)
        return false;
    real->stands_for = image;
    *semaphore = VK_NULL_HANDLE;
    if (!screen->copies && !tt_map_put(replayer->error, &replayer->stand_ins, image_key, TT_BITS(real->image)))
        return false;
    if (!real->has_layout)
        return (!signalled || retire(replayer, screen, signalled)) &&
               give_first_layout(replayer, screen, real, signalled);
    return !signalled || (tt_map_put(replayer->error, &replayer->handles, key, TT_BITS(signalled)) &&
                          retire(replayer, screen, own) && tt_map_put(replayer->error, &replayer->signals, key, 1));
}

static bool add_wait(tt_replayer *replayer, VkSubmitInfo *batch, VkSemaphore semaphore)
{
    VkSemaphore *waits = tt_arena_zeroed(&replayer->live.arena, batch->waitSemaphoreCount + 1ull, sizeof semaphore);
    if (!tt_require_memory(replayer->error, waits != NULL))
        return false;
    tt_copy_bytes(waits, batch->pWaitSemaphores, batch->waitSemaphoreCount * sizeof semaphore);
    waits[batch->waitSemaphoreCount++] = semaphore;
    batch->pWaitSemaphores = waits;
    return true;
}

/* The copy counts as GPU time of the frame. */
static bool add_copy(tt_replayer *replayer, tt_screen *screen, tt_queue *queue, real_image *real, tt_id image,
                     VkSubmitInfo *batch)
{
    tt_copy_side from = screen->recorded, to = {real->image, screen->info.imageFormat, screen->info.imageExtent};
    from.image = TT_HANDLE(VkImage, tt_map_get(&replayer->handles, tt_object_key(TT_VkImage, image)));
    VkCommandBuffer stamps[2] = {0};
    if (!begin_commands(replayer, screen, real, queue->family) ||
        !tt_record_copy_to_screen(replayer, queue, real->commands, from, to) ||
        !CHECK(VK(vkEndCommandBuffer)(real->commands)))
        return false;
    bool is_timed = tt_timer_stamps(screen->device->timer, queue, stamps);
    const VkCommandBuffer all[] = {stamps[0], real->commands, stamps[1]};
    batch->commandBufferCount = is_timed ? 3 : 1;
    batch->pCommandBuffers = is_timed ? tt_arena_copy(&replayer->live.arena, all, sizeof all) : &real->commands;
    return tt_require_memory(replayer->error, batch->pCommandBuffers != NULL) && !replayer->error->status;
}

bool tt_screen_prepare_present(const tt_step *step, tt_queue *queue, const tt_recorded_swapchain *swapchain,
                               tt_id image, VkSubmitInfo *batch)
{
    tt_replayer *replayer = step->replayer;
    tt_screen *screen = replayer->screen;
    /* An image of a swapchain that has been replaced is not shown, as it would not have been. */
    if (screen && screen->shown && screen->shown != swapchain->id)
        return true;
    if (!(screen = screen_for(step, swapchain)) || screen->prepared)
        return !replayer->error->status;
    real_image *real = image_for(screen, image);
    VkSemaphore signalled = VK_NULL_HANDLE;
    if (!real && !screen->copies) {
        tt_add_note(&replayer->result->notes, "a frame is not shown if its image was acquired before the replay "
                                              "began, or before the window changed");
        return true;
    }
    if (!screen->presenting_families[queue->family] && !can_present(replayer, queue))
        return tt_fail(replayer->error, TT_UNSUPPORTED, "the program's queue cannot present to this window");
    screen->presenting_families[queue->family] = true;
    if (!real && !(real = acquire(step, screen, swapchain, true, &signalled)))
        return false;
    real->stands_for = image;
    if (signalled && !(retire(replayer, screen, signalled) && add_wait(replayer, batch, signalled)))
        return false;
    /* Acquiring may have made the swapchain anew, as one that needs no copy but has not been drawn into. */
    if (!screen->copies && tt_map_get(&replayer->stand_ins, tt_object_key(TT_VkImage, image)) != TT_BITS(real->image)) {
        screen->is_out_of_date = true;
        return true;
    }
    batch->signalSemaphoreCount = 1;
    batch->pSignalSemaphores = &real->is_drawn;
    screen->prepared = real;
    return !screen->copies || add_copy(replayer, screen, queue, real, image, batch);
}

/* Android keeps the times of only ten frames, so they are taken at each. */
static bool take_shown_times(tt_replayer *replayer, const tt_screen *screen)
{
    VkPastPresentationTimingGOOGLE times[16];
    uint32_t count = TT_COUNT(times);
    if (VK(vkGetPastPresentationTimingGOOGLE)(DEVICE, screen->handle, &count, times) < 0)
        count = 0;
    /* A present's id is its number on this screen. Those from before this loop are no frames of it. */
    for (uint32_t i = 0; i < count; i++)
        if (times[i].presentID > screen->presents_before_loop &&
            !TT_ADD(replayer->error, &replayer->options->surface->shown,
                    (tt_shown_frame){times[i].presentID - screen->presents_before_loop, times[i].actualPresentTime}))
            return false;
    return true;
}

bool tt_screen_present(const tt_step *step, const tt_queue *queue)
{
    tt_replayer *replayer = step->replayer;
    tt_screen *screen = replayer->screen;
    tt_surface *surface = replayer->options->surface;
    real_image *real = screen ? screen->prepared : NULL;
    if (!real)
        return true;
    if (surface->before_present && !surface->before_present(surface, replayer->frame, replayer->error))
        return false;
    if (screen->presents_before_loop + replayer->frame <= screen->last_present_id)
        screen->presents_before_loop = screen->last_present_id;
    screen->last_present_id = screen->presents_before_loop + replayer->frame;
    VkPresentTimesInfoGOOGLE timing = {VK_STRUCTURE_TYPE_PRESENT_TIMES_INFO_GOOGLE, NULL, 1,
                                       &(VkPresentTimeGOOGLE){screen->last_present_id, 0}};
    VkPresentInfoKHR info = {VK_STRUCTURE_TYPE_PRESENT_INFO_KHR,
                             screen->device->has_display_timing ? &timing : NULL,
                             .waitSemaphoreCount = 1,
                             .pWaitSemaphores = &real->is_drawn,
                             .swapchainCount = 1,
                             .pSwapchains = &screen->handle,
                             .pImageIndices = &(uint32_t){(uint32_t)(real - screen->images)}};
    /* Android calls each present suboptimal that the compositor has to turn, so that is no reason to act. */
    VkResult result = VK(vkQueuePresentKHR)(queue->handle, &info);
    screen->is_out_of_date |= result == VK_ERROR_OUT_OF_DATE_KHR;
    screen->prepared = NULL;
    real->presented_in = replayer->frame;
    give_back(replayer, real);
    if (surface->is_closed)
        return tt_fail(replayer->error, TT_NOT_ENOUGH_DATA, "the window was closed");
    return (result == VK_ERROR_OUT_OF_DATE_KHR || CHECK(result)) && (!info.pNext || take_shown_times(replayer, screen));
}

void tt_screen_release(tt_replayer *replayer, const tt_recorded_swapchain *swapchain)
{
    tt_screen *screen = replayer->screen;
    if (!screen || !screen->shown || screen->shown != swapchain->id)
        return;
    VK(vkDeviceWaitIdle)(DEVICE);
    TT_FOR_EACH (semaphore, &screen->semaphores)
        semaphore->frame = 0;
    /* An acquired image cannot be given back but by presenting it. */
    TT_FOR_EACH_OF (image, screen->images, screen->image_count) {
        screen->is_out_of_date |= image->stands_for != 0;
        give_back(replayer, image);
    }
    screen->shown = 0;
}

void tt_screen_free(tt_replayer *replayer, const tt_device *device)
{
    tt_screen *screen = replayer->screen;
    if (!screen || screen->device != device)
        return;
    destroy_swapchain(replayer, screen);
    TT_FOR_EACH (semaphore, &screen->semaphores)
        VK(vkDestroySemaphore)(DEVICE, semaphore->handle, NULL);
    for (size_t i = 0; i < TT_MOST_FAMILIES; i++)
        if (screen->pools[i])
            VK(vkDestroyCommandPool)(DEVICE, screen->pools[i], NULL);
    VK(vkDestroyFence)(DEVICE, screen->is_acquired, NULL);
    free(screen->semaphores.items);
    free(screen);
    replayer->screen = NULL;
}
