#include "replay/screenshots.h"

#include "format/device/readback.h"
#include "format/util/clock.h"
#include "replay/present/redirect.h"

bool tt_keep_reference(tt_replayer *replayer, tt_reference *reference, const tt_ttReferencePicture *call)
{
    if (!replayer->options->shoots_references)
        return true;
    reference->storage.size = 0;
    if (!tt_require_memory(replayer->error, tt_buffer_append(&reference->storage, call->pTexels, call->texelsSize)))
        return false;
    reference->picture =
        (tt_texels){call->format, call->extent, call->transform, reference->storage.data, call->texelsSize};
    return true;
}

bool tt_wants_screenshot(const tt_replayer *replayer, const tt_reference *reference)
{
    const tt_frame_list *shots = replayer->options->shots;
    return reference->picture.texels || (shots && tt_frame_list_has(shots, replayer->frame));
}

bool tt_take_screenshot(tt_replayer *replayer, const tt_queue *queue, const tt_drawn_image *drawn,
                        tt_reference *reference, uint32_t window)
{
    const tt_device *device = queue->state.device;
    uint64_t start = tt_now_ns(), start_cpu = tt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    uint64_t key = tt_object_key(TT_VkImage, drawn->image);
    tt_readback job = {.functions = &device->functions,
                       .memory = &replayer->gpu->memory,
                       .device = device->handle,
                       .queue = queue->handle,
                       .family = queue->family,
                       .image = TT_HANDLE(VkImage, tt_redirected_handle(replayer, key)),
                       .layout = drawn->layout,
                       .format = drawn->format,
                       .extent = drawn->extent,
                       .level = drawn->level,
                       .layer = drawn->layer};
    tt_buffer texels = {0};
    bool submitted;
    VkResult result = tt_map_get(&device->objects, key) ? tt_read_image(&job, &texels, &submitted) : VK_ERROR_UNKNOWN;
    bool taken =
        tt_require_memory(replayer->error, result != VK_ERROR_OUT_OF_HOST_MEMORY) && tt_check_result(replayer, result);
    tt_shot shot = {replayer->frame,
                    window,
                    {drawn->format, drawn->extent, drawn->transform, texels.data, texels.size},
                    reference->picture.texels ? &reference->picture : NULL,
                    device->same_gpu};
    atomic_store_explicit(&replayer->breadcrumb->in_driver, false, memory_order_relaxed);
    taken = taken && replayer->options->on_shot(replayer->options->context, &shot, replayer->error);
    reference->picture.texels = NULL;
    tt_buffer_free(&texels);
    tt_discount_time(replayer, start, start_cpu);
    return taken;
}
