/* The real swapchain, which shows one swapchain of the trace at a time. It is made at the first acquire, and stays from
 * loop to loop. These are called only while the options have a surface, except for the last two. */
#pragma once

#include "replay/replayer.h"

/* A swapchain of the trace. */
typedef struct {
    tt_id id;
    tt_id surface;
    tt_buffer created_by; /* the record */
} tt_recorded_swapchain;

/* For each image of the swapchain, as the trace gets it. */
bool tt_screen_add_image(tt_replayer *replayer, const tt_recorded_swapchain *swapchain, tt_id image);

/* Puts a real image in the place of the recorded one, if the trace draws straight to the screen. The program's
 * semaphore then stands for that acquire alone, and is set to null here. */
bool tt_screen_acquire(const tt_step *step, const tt_recorded_swapchain *swapchain, tt_id image,
                       VkSemaphore *semaphore);

/* Adds to the submission that stands for the present, which has its waits, what the real present needs before it. */
bool tt_screen_prepare_present(const tt_step *step, tt_queue *queue, const tt_recorded_swapchain *swapchain,
                               tt_id image, VkSubmitInfo *batch);

/* Presents the image that has been prepared, if any. */
bool tt_screen_present(const tt_step *step, const tt_queue *queue);

/* For a swapchain of the trace that is going away. */
void tt_screen_release(tt_replayer *replayer, const tt_recorded_swapchain *swapchain);

/* Frees the screen, if it is on that device. */
void tt_screen_free(tt_replayer *replayer, const tt_device *device);
