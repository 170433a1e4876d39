#include "capture/unpresented.h"

#include "capture/references.h"
#include "capture/stream.h"
#include "format/device/readback.h"
#include "format/model/extensions.h"
#include "format/model/last_drawn.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_uint ended_stream = TT_NO_RECORDING; /* the recording in which no more pictures are taken */

static struct {
    unsigned stream;
    uint32_t submit_count;
    tt_drawing_follower follower;
    tt_encoder encoder;
    tt_map readable;   /* by object key: the handles of images, and a mark for swapchains */
    tt_map windowless; /* by address: the layer data of devices that cannot present */
} state;

static void take_lock(void)
{
    pthread_mutex_lock(&lock);
}

static void release_lock(void)
{
    pthread_mutex_unlock(&lock);
}

static void guard_against_fork(void)
{
    pthread_atfork(take_lock, release_lock, release_lock);
}

static void forget(void)
{
    tt_drawing_follower_free(&state.follower);
    tt_buffer_free(&state.encoder.out);
    tt_map_free(&state.readable, NULL);
    tt_map_free(&state.windowless, NULL);
    memset(&state, 0, sizeof state);
}

/* Takes the lock if pictures are wanted. */
static bool enter(const tt_layer_data *layer)
{
    if (!tt_reference_frames()->count || ended_stream == layer->stream || !tt_is_recording(layer))
        return false;
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, guard_against_fork);
    take_lock();
    if (state.stream != layer->stream)
        forget();
    state.stream = layer->stream;
    return true;
}

static void end(const tt_layer_data *layer)
{
    ended_stream = layer->stream;
    forget();
}

/* The model takes ids, which the encoder puts in the place of the handles. */
static bool follow(tt_layer_data *layer, tt_command_id command, const void *arguments, tt_error *error)
{
    tt_record record;
    tt_encoder_clear(&state.encoder);
    layer->prepare_encoder(&state.encoder, layer);
    tt_encode(&state.encoder, command, arguments);
    tt_cursor encoded = tt_cursor_over(state.encoder.out.data, state.encoder.out.size);
    return tt_require_memory(error, !state.encoder.out.failed && tt_take_record(&encoded, &record)) &&
           tt_follow_drawing(&state.follower, &record, error);
}

/* Images keep their usage wherever the program might present. */
static bool gains_usage(const tt_layer_data *layer, const VkImageCreateInfo *info)
{
    return tt_map_get(&state.windowless, (uintptr_t)layer) && tt_may_be_picture(info);
}

static bool note_readable(tt_layer_data *layer, tt_handle_type type, uint64_t handle)
{
    return tt_map_set(&state.readable, tt_object_key(type, tt_id_of(layer, type, handle)), handle);
}

/* False if memory ran out. */
static bool note_images(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    const tt_vkCreateImage *image = arguments;
    const tt_vkCreateSwapchainKHR *swapchain = arguments;
    const tt_vkGetSwapchainImagesKHR *images = arguments;
    if (command == TT_vkCreateImage && tt_may_be_picture(image->pCreateInfo) &&
        (image->pCreateInfo->usage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT || gains_usage(layer, image->pCreateInfo)))
        return note_readable(layer, TT_VkImage, TT_BITS(*image->pImage));
    if (command == TT_vkCreateSwapchainKHR) {
        VkSurfaceCapabilitiesKHR surface = {0};
        TT_NEXT(layer->instance, vkGetPhysicalDeviceSurfaceCapabilitiesKHR)
        (layer->gpu, swapchain->pCreateInfo->surface, &surface);
        return !(surface.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_SRC_BIT) ||
               note_readable(layer, TT_VkSwapchainKHR, TT_BITS(*swapchain->pSwapchain));
    }
    if (command == TT_vkGetSwapchainImagesKHR && images->pSwapchainImages &&
        tt_map_get(&state.readable,
                   tt_object_key(TT_VkSwapchainKHR, TT_ID_OF(layer, VkSwapchainKHR, images->swapchain))))
        for (uint32_t i = 0; i < *images->pSwapchainImageCount; i++)
            if (!note_readable(layer, TT_VkImage, TT_BITS(images->pSwapchainImages[i])))
                return false;
    if (command == TT_vkCreateDevice) {
        const tt_vkCreateDevice *device = arguments;
        return tt_map_set(&state.windowless, (uintptr_t)tt_layer_data_of(*device->pDevice),
                          !tt_enables_extension(device->pCreateInfo, VK_KHR_SWAPCHAIN_EXTENSION_NAME));
    }
    return true;
}

static void give_up(tt_layer_data *layer, const tt_error *error)
{
    if (error->status)
        tt_warn(layer, "no more reference pictures are taken before the first present: %s", error->message);
}

void tt_follow_unpresented_call(tt_layer_data *layer, tt_command_id command, const void *arguments)
{
    tt_error error = {0};
    if (tt_command_is(command, TT_COMMAND_SUBMITS) ||
        (tt_command_is(command, TT_COMMAND_OWN) && command != TT_ttRecordCommands) || !enter(layer))
        return;
    if (command == TT_vkQueuePresentKHR ||
        (tt_result_of(command, arguments) >= 0 && !(follow(layer, command, arguments, &error) &&
                                                    tt_require_memory(&error, note_images(layer, command, arguments)))))
        end(layer);
    release_lock();
    give_up(layer, &error);
}

bool tt_forward_image(const tt_call *call)
{
    tt_vkCreateImage *a = call->arguments;
    const VkImageCreateInfo *original = a->pCreateInfo;
    VkImageCreateInfo info = *original;
    if (enter(call->layer)) {
        info.usage |= gains_usage(call->layer, original) ? VK_IMAGE_USAGE_TRANSFER_SRC_BIT : 0;
        release_lock();
    }
    a->pCreateInfo = &info;
    bool made = tt_call_next(call);
    a->pCreateInfo = original;
    tt_record_made_call(call);
    return made;
}

/* Follows the submission. Returns whether its picture is to be taken, and then completes the job. */
static bool plan_picture(const tt_call *call, tt_readback *job, tt_drawn_image *drawn)
{
    tt_layer_data *layer = call->layer;
    tt_error error = {0};
    if (!enter(layer))
        return false;
    bool is_followed = follow(layer, call->command, call->arguments, &error);
    const tt_queue_info *queue = tt_map_find(&state.follower.walker.objects.by_key,
                                             tt_object_key(TT_VkQueue, TT_ID_OF(layer, VkQueue, job->queue)));
    *drawn = state.follower.last;
    job->image = TT_HANDLE(VkImage, tt_map_get(&state.readable, tt_object_key(TT_VkImage, drawn->image)));
    job->family = queue ? queue->family : 0;
    bool is_wanted = tt_frame_list_has(tt_reference_frames(), ++state.submit_count) && is_followed && queue &&
                     job->image && drawn->layout != VK_IMAGE_LAYOUT_PRESENT_SRC_KHR;
    if (is_wanted && state.follower.has_waited_early)
        tt_fail(&error, TT_UNSUPPORTED,
                "work is submitted before its signal, so waiting for it could hang the program");
    if (error.status)
        end(layer);
    release_lock();
    give_up(layer, &error);
    return is_wanted && !error.status;
}

/* Makes the submission in two parts: all its work, or else its last batch's signals and its fence. */
static VkResult submit_part(const tt_call *call, bool is_work)
{
    const tt_vkQueueSubmit *first = call->arguments;
    const tt_vkQueueSubmit2 *second = call->arguments;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = is_work ? 0 : first->submitCount - 1; i < first->submitCount && result == VK_SUCCESS; i++) {
        bool signals = !is_work || i + 1 < first->submitCount;
        VkFence fence = is_work ? VK_NULL_HANDLE : first->fence;
        if (call->command == TT_vkQueueSubmit) {
            VkSubmitInfo batch = first->pSubmits[i];
            batch.waitSemaphoreCount *= is_work;
            batch.commandBufferCount *= is_work;
            batch.signalSemaphoreCount *= signals;
            result = TT_NEXT(call->layer, vkQueueSubmit)(first->queue, 1, &batch, fence);
        } else {
            VkSubmitInfo2 batch = second->pSubmits[i];
            batch.waitSemaphoreInfoCount *= is_work;
            batch.commandBufferInfoCount *= is_work;
            batch.signalSemaphoreInfoCount *= signals;
            result = TT_NEXT(call->layer, vkQueueSubmit2)(first->queue, 1, &batch, fence);
        }
    }
    return result;
}

/* The picture stands before its submission in the trace, as it does before a present. The signals come last, so that no
 * other thread learns of the work before it is recorded, or destroys the image while it is read. */
void tt_forward_submission(const tt_call *call)
{
    tt_vkQueueSubmit *a = call->arguments; /* the second form differs only in its batches */
    tt_layer_data *layer = call->layer;
    tt_readback job = {&layer->next, &layer->memory_types, layer->device, a->queue, .adopt = layer->set_loader_data};
    tt_drawn_image drawn;
    if (!plan_picture(call, &job, &drawn)) {
        tt_forward(call);
        return;
    }
    job.layout = drawn.layout;
    job.format = drawn.format;
    job.extent = drawn.extent;
    job.level = drawn.level;
    job.layer = drawn.layer;
    tt_buffer texels = {0};
    bool submitted;
    a->result = submit_part(call, true);
    VkResult read = a->result ? a->result : tt_read_image(&job, &texels, &submitted);
    if (read == VK_SUCCESS)
        TT_RECORD(layer, ttReferencePicture, VK_NULL_HANDLE, drawn.format, drawn.extent, drawn.transform, texels.size,
                  texels.data);
    else
        tt_warn(layer, "a reference picture could not be taken: %s", tt_enum_name(TT_VkResult, read));
    tt_buffer_free(&texels);
    tt_record_made_call(call);
    if (a->result == VK_SUCCESS)
        a->result = submit_part(call, false);
}
