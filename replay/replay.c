/* The loop over the records, and the table of handlers. A call that has none goes to the driver as it is. */
#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "replay/addresses/addresses.h"
#include "replay/addresses/table.h"
#include "replay/compile_queue.h"
#include "replay/present/redirect.h"
#include "replay/timer.h"
#include "replay/unpresented.h"

static bool on_warning(const tt_step *step)
{
    const tt_ttWarn *a = tt_ids(step);
    if (a)
        tt_add_note(&step->replayer->result->notes, "when it was recorded: %s", a->pMessage);
    return a != NULL;
}

/* Not every object exists at replay. */
static bool on_name_object(const tt_step *step)
{
    const tt_vkSetDebugUtilsObjectNameEXT *ids = tt_ids(step);
    if (!ids || !step->replayer->gpu->instance->has_debug_utils)
        return ids != NULL;
    const VkDebugUtilsObjectNameInfoEXT *info = ids->pNameInfo;
    if (info->objectType == VK_OBJECT_TYPE_PIPELINE &&
        tt_name_after_compile(step->replayer, tt_object_key(TT_VkPipeline, (tt_id)info->objectHandle),
                              info->pObjectName))
        return true;
    tt_vkSetDebugUtilsObjectNameEXT *live = tt_live(step);
    return live && (!live->pNameInfo->objectHandle || tt_make_call(step, live));
}

static void start_frame(tt_replayer *replayer);

/* The first frame's clock starts when all that leads up to it is done. */
static bool on_end_of_prologue(const tt_step *step)
{
    tt_replayer *replayer = step->replayer;
    if (!tt_replay_settle(replayer, replayer->error))
        return false;
    tt_touch_written_pages(replayer);
    replayer->result->load_ms = tt_ms(tt_now_ns() - replayer->frame_start_ns);
    start_frame(replayer);
    return true;
}

static tt_handler *const handlers[TT_COMMAND_COUNT] = {
    [TT_ttEndPrologue] = on_end_of_prologue,
    [TT_ttWarn] = on_warning,
    [TT_ttDescribeGpu] = tt_on_describe_gpu,
    [TT_ttDescribeImage] = tt_on_describe_image,
    [TT_ttRecordCommands] = tt_on_record_commands,
    [TT_ttWriteMemory] = tt_on_write_memory,
    [TT_ttCopyMemoryToImage] = tt_on_copy_memory_to_image,
    [TT_ttReferencePicture] = tt_on_reference,
    [TT_vkCreateDevice] = tt_on_create_device,
    [TT_vkDestroyDevice] = tt_on_destroy_device,
    [TT_vkGetDeviceQueue] = tt_on_get_queue,
    [TT_vkGetDeviceQueue2] = tt_on_get_queue,
    [TT_vkQueueBeginDebugUtilsLabelEXT] = tt_on_queue_label,
    [TT_vkQueueEndDebugUtilsLabelEXT] = tt_on_queue_label,
    [TT_vkSetDebugUtilsObjectNameEXT] = on_name_object,
    [TT_vkCreateCommandPool] = tt_on_create_command_pool,
    [TT_vkAllocateCommandBuffers] = tt_on_allocate_commands,
    [TT_vkFreeCommandBuffers] = tt_on_free_commands,
    [TT_vkCreateDescriptorPool] = tt_on_create_descriptor_pool,
    [TT_vkAllocateDescriptorSets] = tt_on_allocate_sets,
    [TT_vkFreeDescriptorSets] = tt_on_free_sets,
    [TT_vkResetDescriptorPool] = tt_on_reset_descriptor_pool,
    [TT_vkCreateShaderModule] = tt_on_create_pipelines,
    [TT_vkCreateGraphicsPipelines] = tt_on_create_pipelines,
    [TT_vkCreateComputePipelines] = tt_on_create_pipelines,
#ifdef VK_EXT_shader_object
    [TT_vkCreateShadersEXT] = tt_on_create_pipelines,
#endif
    [TT_vkCreateRayTracingPipelinesKHR] = tt_on_create_pipelines,
    [TT_vkGetRayTracingShaderGroupHandlesKHR] = tt_on_get_group_handles,
    [TT_ttSizeStructure] = tt_on_size_structure,
    [TT_vkCreateAccelerationStructureKHR] = tt_on_create_structure,
    [TT_vkGetAccelerationStructureDeviceAddressKHR] = tt_on_get_structure_address,
    [TT_vkCreatePipelineCache] = tt_on_create_cache,
    [TT_vkAllocateMemory] = tt_on_allocate_memory,
    [TT_vkFreeMemory] = tt_on_free_memory,
    [TT_vkQueueBindSparse] = tt_on_bind_sparse,
    [TT_vkCreateBuffer] = tt_on_create_buffer,
    [TT_vkCreateImage] = tt_on_create_image,
    [TT_vkCreateImageView] = tt_on_create_view,
    [TT_vkBindBufferMemory] = tt_on_bind_memory,
    [TT_vkBindBufferMemory2] = tt_on_bind_memory,
    [TT_vkBindImageMemory] = tt_on_bind_memory,
    [TT_vkBindImageMemory2] = tt_on_bind_memory,
    [TT_vkGetBufferDeviceAddress] = tt_on_get_address,
    [TT_vkCreateFence] = tt_on_create_fence,
    [TT_vkResetFences] = tt_on_reset_fences,
    [TT_vkWaitForFences] = tt_on_wait_for_fences,
    [TT_vkGetFenceStatus] = tt_on_wait_for_fences,
    [TT_vkImportFenceFdKHR] = tt_on_import_fence,
    [TT_vkCreateSemaphore] = tt_on_create_semaphore,
    [TT_vkSignalSemaphore] = tt_on_signal_semaphore,
    [TT_vkWaitSemaphores] = tt_on_wait_for_semaphores,
    [TT_vkGetSemaphoreCounterValue] = tt_on_wait_for_semaphores,
    [TT_vkQueueWaitIdle] = tt_on_wait_idle,
    [TT_vkDeviceWaitIdle] = tt_on_wait_idle,
    [TT_vkGetEventStatus] = tt_on_poll_event,
    [TT_vkCreateQueryPool] = tt_on_create_query_pool,
    [TT_vkResetQueryPool] = tt_on_reset_queries,
    [TT_vkGetQueryPoolResults] = tt_on_get_query_results,
    [TT_vkQueueSubmit] = tt_on_submit,
    [TT_vkQueueSubmit2] = tt_on_submit,
    [TT_vkCreateSwapchainKHR] = tt_on_create_swapchain,
    [TT_vkGetSwapchainImagesKHR] = tt_on_get_swapchain_images,
    [TT_vkDestroySwapchainKHR] = tt_on_destroy_swapchain,
    [TT_vkAcquireNextImageKHR] = tt_on_acquire,
    [TT_vkAcquireNextImage2KHR] = tt_on_acquire,
    [TT_vkQueuePresentKHR] = tt_on_present,
    [TT_vkWaitForPresentKHR] = tt_on_wait_for_present,
};

static bool waits_or_polls(tt_command_id command)
{
    tt_handler *handler = handlers[command];
    return handler == tt_on_wait_for_fences || handler == tt_on_wait_for_semaphores || handler == tt_on_poll_event ||
           handler == tt_on_get_query_results;
}

static bool run(tt_replayer *replayer, const tt_record *record)
{
    tt_step step = {replayer, NULL, record->command, record};
    if (record->command == TT_UNKNOWN_COMMAND)
        return tt_ids(&step) != NULL; /* which says why not */
    if (tt_record_failed(record) || (replayer->options->loops && tt_is_skipped_in_loop(&step)))
        return !replayer->error->status;
    tt_handler *handler = handlers[record->command];
    if (!handler && !tt_has_effect(record->command))
        return true;
    if (tt_command_is(record->command, TT_COMMAND_IN_BODY))
        return tt_fail(replayer->error, TT_BAD_FILE, "the call stands outside a command buffer");
    const tt_member *dispatchable = tt_dispatchable_of(record->command);
    if (dispatchable) {
        step.device =
            tt_map_find(&replayer->devices, tt_object_key(dispatchable->type, tt_record_dispatchable(record)));
        if (!step.device)
            return tt_fail(replayer->error, TT_BAD_FILE, "the call is made on a %s that does not exist",
                           tt_handle_types[dispatchable->type].name);
    }
    tt_arena_reset(&replayer->ids.arena);
    tt_arena_reset(&replayer->live.arena);
    if (tt_command_is(record->command, TT_COMMAND_SIGNALS) && !tt_publish_addresses(replayer, step.device))
        return false;
    if (waits_or_polls(record->command))
        return tt_wait_or_poll(&step, handler);
    if (tt_is_redirected(replayer, record->command))
        return tt_run_redirected(&step, handler);
    return handler ? handler(&step) : tt_make_call(&step, tt_live(&step));
}

static void start_frame(tt_replayer *replayer)
{
    replayer->frame = (uint32_t)replayer->result->frames.count + 1;
    replayer->frame_start_ns = tt_now_ns();
    replayer->frame_start_cpu_ns = tt_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    replayer->unfinished = (tt_frame_time){0};
    atomic_store_explicit(&replayer->breadcrumb->frame, replayer->frame, memory_order_relaxed);
}

static bool end_frame(tt_replayer *replayer)
{
    tt_frame_time time = replayer->unfinished;
    time.wall_ms = tt_ms(tt_now_ns() - replayer->frame_start_ns);
    time.cpu_ms = tt_ms(tt_clock_ns(CLOCK_THREAD_CPUTIME_ID) - replayer->frame_start_cpu_ns);
    if (replayer->result->lost_gpu_times)
        time.gpu_ms = time.apart_ms = NAN;
    if (!TT_ADD(replayer->error, &replayer->result->frames, time))
        return false;
    uint32_t frame = replayer->frame;
    start_frame(replayer);
    TT_FOR_EACH (queue, &replayer->queues)
        if (!tt_timer_end_frame((*queue)->state.device->timer, frame))
            return false;
    return true;
}

static void enter(tt_replayer *replayer, tt_command_id command)
{
    tt_breadcrumb *at = replayer->breadcrumb;
    atomic_store_explicit(&at->command, command, memory_order_relaxed);
    atomic_fetch_add_explicit(&at->steps, 1, memory_order_relaxed);
    atomic_store_explicit(&at->in_driver, true, memory_order_relaxed);
}

static void leave(tt_replayer *replayer)
{
    atomic_store_explicit(&replayer->breadcrumb->in_driver, false, memory_order_relaxed);
}

bool tt_replay(tt_replayer *replayer, tt_source *source, tt_error *error)
{
    replayer->error = error;
    if (!tt_start_unpresented(replayer, source))
        return false;
    start_frame(replayer);
    tt_record record;
    uint32_t last = replayer->options->last_frame;
    const tt_wait_plan *plan = replayer->options->defers_waits ? replayer->options->wait_plan : &(tt_wait_plan){0};
    size_t next_wait = 0;
    for (uint64_t index = 0; (!last || replayer->frame <= last) && source->next(source, &record, error); index++) {
        enter(replayer, record.command);
        uint32_t frame = replayer->frame;
        replayer->in_prologue = source->in_prologue;
        while (next_wait < plan->waits.count && plan->waits.items[next_wait].record == index &&
               tt_make_planned_wait(replayer, &plan->waits.items[next_wait]))
            next_wait++;
        if (error->status || !run(replayer, &record) || !tt_follow_unpresented(replayer, &record) ||
            (tt_ends_frame(source, record.command) && !end_frame(replayer))) {
            tt_command_id failed = replayer->breadcrumb->command;
            tt_locate_error(error, "frame %u, %s", frame,
                            failed == TT_UNKNOWN_COMMAND ? tt_record_name(&record).text : tt_name_of(failed));
            return false;
        }
        leave(replayer);
    }
    return !error->status;
}

bool tt_replay_settle(tt_replayer *replayer, tt_error *error)
{
    replayer->error = error;
    enter(replayer, TT_vkDeviceWaitIdle);
    if (!tt_await_all_pipelines(replayer))
        return false;
    TT_FOR_EACH (queue, &replayer->queues) {
        if (!tt_settle_device(replayer, (*queue)->state.device)) {
            tt_locate_error(error, "frame %u, vkDeviceWaitIdle", replayer->frame - 1);
            return false;
        }
    }
    leave(replayer);
    return true;
}

tt_replayer *tt_replayer_new(const tt_gpu *gpu, const tt_replay_options *options, tt_replay_result *result,
                             tt_error *error)
{
    tt_replayer *replayer = tt_allocate(1, sizeof *replayer, error);
    if (!replayer)
        return NULL;
    replayer->gpu = gpu;
    replayer->options = options;
    replayer->result = result;
    replayer->record_body = tt_record_body;
    replayer->breadcrumb = options->breadcrumb ? options->breadcrumb : &replayer->unwatched;
    replayer->live.handles = replayer->body.handles = &replayer->handles;
    return replayer;
}

static tt_device *any_device(const tt_replayer *replayer)
{
    const tt_map_entry *entry = tt_map_next(&replayer->devices, NULL);
    return entry ? tt_pointer(entry->value) : NULL;
}

void tt_replayer_free(tt_replayer *replayer)
{
    if (!replayer)
        return;
    tt_error ignored = {0};
    replayer->error = &ignored;
    enter(replayer, TT_vkDestroyDevice);
    for (tt_device *device; (device = any_device(replayer));) {
        tt_settle_device(replayer, device);
        tt_free_device(replayer, device);
    }
    leave(replayer);
    tt_compile_queue_free(replayer);
    tt_arena_free(&replayer->ids.arena);
    tt_arena_free(&replayer->live.arena);
    tt_arena_free(&replayer->body.arena);
    tt_map_free(&replayer->handles, NULL);
    tt_map_free(&replayer->devices, NULL);
    tt_map_free(&replayer->state, NULL);
    tt_map_free(&replayer->signals, NULL);
    tt_map_free(&replayer->recorded_gpus, free);
    tt_map_free(&replayer->stand_ins, NULL);
    tt_map_free(&replayer->followers, NULL);
    free(replayer->own_handles.items);
    free(replayer->image_filter);
    tt_free_unpresented(replayer);
    free(replayer->queues.items);
    free(replayer);
}

void tt_replay_result_free(tt_replay_result *result)
{
    free(result->frames.items);
    free(result->passes.items);
    TT_FOR_EACH (name, &result->pass_names)
        free(*name);
    free(result->pass_names.items);
    tt_notes_free(&result->notes);
    *result = (tt_replay_result){0};
}
