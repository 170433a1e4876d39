#include <assert.h>
#include <stdlib.h>

#include "format/codec/chain.h"
#include "format/model/transfers.h"
#include "replay/effects.h"
#include "replay/fit/fitter.h"
#include "replay/fit/older_gpus.h"
#include "replay/fit/robustness.h"
#include "replay/fit/stand_ins/stand_ins.h"
#include "replay/fit/structure_sizes.h"
#include "replay/fit/support.h"
#include "replay/host_copies/host_copies.h"

#define FIRST_ADDED_ID 0xF0000000u

static void check_command(tt_fitter *fitter, tt_command_id command)
{
    const tt_origin *origin = tt_commands[command].arguments.origin;
    if (!tt_gpu_has(fitter, origin))
        tt_refuse_missing(fitter, "%s", tt_origin_name(origin).text);
}

static_assert(offsetof(tt_vkCmdDrawMultiEXT, drawCount) == offsetof(tt_vkCmdDrawMultiIndexedEXT, drawCount),
              "either command's drawCount is read through the first");

/* Separate draws would all have a DrawIndex of 0. */
static bool replace_multi_draw(tt_fitter *fitter, tt_command_id command, const void *arguments)
{
    const tt_vkCmdDrawMultiEXT *plain = arguments;
    const tt_vkCmdDrawMultiIndexedEXT *indexed = arguments;
    if ((command != TT_vkCmdDrawMultiEXT && command != TT_vkCmdDrawMultiIndexedEXT) ||
        tt_gpu_has(fitter, tt_commands[command].arguments.origin) ||
        (plain->drawCount > 1 && fitter->device->reads_draw_index))
        return false;
    for (uint32_t i = 0; command == TT_vkCmdDrawMultiEXT && plain->pVertexInfo && i < plain->drawCount; i++)
        TT_ENCODE(&fitter->body, vkCmdDraw, VK_NULL_HANDLE, plain->pVertexInfo[i].vertexCount, plain->instanceCount,
                  plain->pVertexInfo[i].firstVertex, plain->firstInstance);
    for (uint32_t i = 0; command == TT_vkCmdDrawMultiIndexedEXT && indexed->pIndexInfo && i < indexed->drawCount; i++) {
        const VkMultiDrawIndexedInfoEXT *draw = &indexed->pIndexInfo[i];
        TT_ENCODE(&fitter->body, vkCmdDrawIndexed, VK_NULL_HANDLE, draw->indexCount, indexed->instanceCount,
                  draw->firstIndex, indexed->pVertexOffset ? *indexed->pVertexOffset : draw->vertexOffset,
                  indexed->firstInstance);
    }
    tt_add_note(fitter->notes, "plain draws stand in for VK_EXT_multi_draw");
    return true;
}

/* Returns true if the call was replaced or dropped. */
static bool fit_body_call(tt_fitter *fitter, tt_push_state **pushes, const tt_record *record)
{
    tt_command_id command = fitter->stage.command = record->command;
    void *arguments =
        command == TT_UNKNOWN_COMMAND || tt_has_effect(command) ? tt_rewrite_decode(&fitter->stage, record) : NULL;
    if (!arguments)
        return false;
    if (command == TT_vkCmdBindDescriptorSets && fitter->device->checks_only_offsets) {
        tt_check_dynamic_offsets(fitter, arguments);
        return false;
    }
    fitter->changed = false;
    if (tt_is_transfer(command))
        tt_check_transfer(fitter, command, arguments);
    tt_fit_values(fitter, command, arguments);
    if (tt_replace_push(fitter, pushes, command, arguments) || replace_multi_draw(fitter, command, arguments))
        return true;
    if (command == TT_vkCmdDebugMarkerBeginEXT || command == TT_vkCmdDebugMarkerEndEXT ||
        command == TT_vkCmdDebugMarkerInsertEXT)
        return !tt_gpu_has(fitter, tt_commands[command].arguments.origin);
    check_command(fitter, command);
    if (fitter->changed)
        tt_encode(&fitter->body, command, arguments);
    return fitter->changed;
}

static void fit_calls(tt_fitter *fitter, tt_push_state **pushes, tt_cursor calls)
{
    TT_FOR_EACH_CALL_OF (&fitter->device->filter, record, calls.at, tt_remaining(&calls), fitter->stage.error)
        if (fit_body_call(fitter, pushes, &record))
            tt_replace_call_by(&fitter->edit, &record, &fitter->body);
}

static tt_verdict fit_body(tt_fitter *fitter, const tt_ttRecordCommands *call)
{
    const tt_queue_info *parent = TT_FIND(&fitter->objects, VkCommandBuffer, call->commandBuffer);
    fitter->body_family = parent ? parent->family : VK_QUEUE_FAMILY_IGNORED;
    tt_added_end(&fitter->added, &fitter->stage, TT_KEY(VkCommandBuffer, call->commandBuffer));
    tt_push_state *pushes = NULL;
    tt_cursor rest = tt_cursor_over(call->pBody, call->bodySize);
    tt_start_edit(&fitter->edit, call);
    fit_calls(fitter, &pushes, tt_take_head(&rest));
    uint64_t hash = tt_memo_hash(&fitter->unchanged_bodies, rest.at, tt_remaining(&rest),
                                 TT_PURPOSE(VkDevice, "", parent ? parent->device : 0, fitter->body_family));
    if (!tt_memo_find(&fitter->unchanged_bodies, hash)) {
        const uint8_t *edited_up_to = fitter->edit.copied;
        fit_calls(fitter, &pushes, rest);
        if (fitter->edit.copied == edited_up_to)
            tt_memo_offer(&fitter->unchanged_bodies, hash, (tt_cursor){0}, (tt_cursor){0});
    }
    tt_finish_pushes(fitter, pushes, TT_ID(call->commandBuffer));
    return tt_finish_edit(&fitter->edit, &fitter->stage);
}

static void describe_gpu(tt_fitter *fitter, const tt_ttDescribeGpu *description)
{
    tt_recorded_gpu *recorded =
        tt_map_ensure(&fitter->recorded_gpus, TT_KEY(VkPhysicalDevice, description->physicalDevice), sizeof *recorded);
    if (!tt_require_memory(fitter->stage.error, recorded != NULL))
        return;
    recorded->is_same = tt_is_same_gpu(fitter->gpu, description->pProperties);
    recorded->minor_version = VK_API_VERSION_MINOR(description->pProperties->apiVersion);
    recorded->offset_alignment = tt_offset_alignment(&description->pProperties->limits);
    fitter->gpu_differs |= !recorded->is_same || !fitter->gpu->has_swapchains;
    tt_map_families(fitter, description, recorded);
}

static void free_device(void *freed)
{
    tt_fitted_device *device = freed;
    if (device) {
        free(device->dropped_features.items);
        tt_map_free(&device->feature_rules, NULL);
    }
    free(device);
}

static void add_device(tt_fitter *fitter, tt_vkCreateDevice *call)
{
    const tt_recorded_gpu *recorded =
        tt_map_find(&fitter->recorded_gpus, TT_KEY(VkPhysicalDevice, call->physicalDevice));
    tt_fitted_device *device =
        tt_map_require(fitter->stage.error, &fitter->devices, TT_KEY(VkDevice, *call->pDevice), sizeof *device);
    if (!device)
        return;
    device->recorded = recorded ? *recorded : (tt_recorded_gpu){0};
    fitter->gpu_differs |= !recorded;
    fitter->device = device;
    VkDeviceCreateInfo recorded_info = *call->pCreateInfo;
    tt_fit_device(fitter, call);
    tt_find_hot_calls(fitter, &recorded_info);
}

static void select_device(tt_fitter *fitter, const tt_record *record)
{
    const tt_member *dispatchable = record->command == TT_UNKNOWN_COMMAND ? NULL : tt_dispatchable_of(record->command);
    uint64_t key = dispatchable ? tt_object_key(dispatchable->type, tt_record_dispatchable(record)) : 0;
    const tt_queue_info *parent = tt_map_find(&fitter->objects.by_key, key);
    tt_fitted_device *device = tt_map_find(&fitter->devices, parent ? tt_object_key(TT_VkDevice, parent->device) : key);
    fitter->device = device ? device : &fitter->unknown;
}

/* Returns whether tt_fit_values still has to go over the call. */
static bool fit_by_command(tt_fitter *fitter, tt_command_id command, void *arguments)
{
    const tt_vkCreateImage *image = arguments;
    switch (command) {
    case TT_ttDescribeGpu:
        describe_gpu(fitter, arguments);
        return false;
    case TT_vkCreateDevice:
        add_device(fitter, arguments);
        return false;
    case TT_vkCreateSwapchainKHR:
        tt_fit_swapchain(fitter, arguments);
        return false;
    case TT_vkGetSwapchainImagesKHR:
        tt_track_swapchain_images(fitter, arguments);
        return false;
    case TT_vkCreateImageView:
        tt_fit_view(fitter, arguments);
        return true;
    case TT_vkAllocateMemory:
        if (!fitter->device->replays_addresses)
            fitter->changed = tt_chain_remove(tt_mutable(((tt_vkAllocateMemory *)arguments)->pAllocateInfo),
                                              VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO);
        return false;
    case TT_vkQueueBindSparse:
        if (!fitter->device->recorded.is_same)
            tt_refuse_unavoidable(fitter->stage.error, fitter->gpu, "the recorded GPU's sparse pages");
        return false;
    case TT_vkCreateImage:
        tt_fit_image(fitter, TT_KEY(VkImage, *image->pImage), tt_mutable(image->pCreateInfo));
        return true;
    case TT_vkCreateDescriptorSetLayout:
        tt_fit_set_layout(fitter, arguments);
        return true;
    case TT_vkCreatePipelineLayout:
        tt_track_pipeline_layout(fitter, arguments);
        return true;
    default:
        return tt_has_effect(command);
    }
}

static tt_verdict fit_destruction(tt_fitter *fitter, tt_command_id command, void *arguments)
{
    TT_FOR_EACH_SUBJECT (key, command, arguments) {
        tt_added_end(&fitter->added, &fitter->stage, key);
        free_device(tt_pointer(tt_map_remove(&fitter->devices, key)));
        tt_map_remove(&fitter->replaced_formats, key);
        tt_map_remove(&fitter->swapchain_usages, key);
    }
    return command == TT_vkDestroyDescriptorSetLayout &&
                   tt_keeps_set_layout(fitter, ((tt_vkDestroyDescriptorSetLayout *)arguments)->descriptorSetLayout)
               ? TT_REPLACE
               : TT_KEEP;
}

static bool must_decode(const tt_fitter *fitter, tt_command_id command)
{
    if (command == TT_ttDescribeGpu || command == TT_vkQueueBindSparse || command == TT_UNKNOWN_COMMAND)
        return true;
    /* Even on the recorded GPU, create infos lose their structs for external memory, fences and semaphores. */
    if (tt_command_is(command, TT_COMMAND_CREATES))
        return command == TT_vkCreateDevice ||
               (tt_command_is(command, TT_COMMAND_ON_DEVICE) && command != TT_vkAllocateDescriptorSets);
    return tt_command_is(command, TT_COMMAND_DESTROYS) ||
           (fitter->gpu_differs && (command == TT_ttRecordCommands || tt_has_effect(command)));
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    tt_fitter *fitter = (tt_fitter *)stage;
    tt_command_id command = record->command;
    /* Many programs ask for addresses that no shader follows. */
    if (command == TT_vkGetBufferDeviceAddress) {
        select_device(fitter, record);
        return tt_is_dropped(fitter, "bufferDeviceAddress") ? TT_REPLACE : TT_KEEP;
    }
    void *arguments =
        must_decode(fitter, command) && !tt_record_failed(record) ? tt_rewrite_decode(stage, record) : NULL;
    if (!arguments)
        return TT_KEEP;
    fitter->objects.error = stage->error;
    tt_track_call(&fitter->objects, command, arguments, 0);
    select_device(fitter, record);
    if (command == TT_ttRecordCommands)
        return fit_body(fitter, arguments);
    if (tt_command_is(command, TT_COMMAND_DESTROYS))
        return fit_destruction(fitter, command, arguments);
    fitter->changed = false;
    if (fit_by_command(fitter, command, arguments)) {
        check_command(fitter, command);
        tt_fit_values(fitter, command, arguments);
    }
    if (fitter->changed)
        tt_encode(&stage->out, command, arguments);
    return fitter->changed ? TT_REPLACE : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    tt_fitter *fitter = (tt_fitter *)stage;
    tt_map_free(&fitter->origins, NULL);
    tt_map_free(&fitter->recorded_gpus, free);
    tt_map_free(&fitter->devices, free_device);
    tt_objects_free(&fitter->objects);
    tt_map_free(&fitter->replaced_formats, NULL);
    tt_map_free(&fitter->swapchain_usages, NULL);
    tt_added_free(&fitter->added);
    tt_map_free(&fitter->push_layouts, free);
    tt_buffer_free(&fitter->body.out);
    tt_buffer_free(&fitter->edit.out.out);
    tt_memo_free(&fitter->unchanged_bodies);
    *fitter = (tt_fitter){.stage = fitter->stage,
                          .gpu = fitter->gpu,
                          .notes = fitter->notes,
                          .only_checks = fitter->only_checks,
                          .device = &fitter->unknown,
                          .added = {.next_id = FIRST_ADDED_ID}};
}

tt_source *tt_fit(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error)
{
    source = tt_fit_robustness(source, gpu, notes, error);
    source = tt_size_structures(source, gpu, error);
    source = tt_fit_host_copies(source, gpu, notes, error);
    source = tt_fit_down(source, gpu, notes, error);
    source = tt_add_stand_ins(source, gpu, notes, error);
    tt_fitter *fitter =
        tt_rewrite_new(sizeof *fitter, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (!fitter)
        return NULL;
    fitter->gpu = gpu;
    fitter->notes = notes;
    forget(&fitter->stage);
    return &fitter->stage.source;
}

bool tt_check_fit(tt_source *source, const tt_gpu *gpu, uint32_t last_frame, tt_error *error)
{
    tt_notes notes = {0};
    tt_fitter *fitter = (tt_fitter *)tt_fit(source, gpu, &notes, error);
    if (fitter) {
        fitter->only_checks = true;
        fitter->stage.last_frame = last_frame;
        tt_drain(&fitter->stage.source, error);
        tt_source_close(&fitter->stage.source);
    }
    tt_notes_free(&notes);
    return !error->status;
}

bool tt_fits_exactly(const tt_buffer *trace_notes, const tt_gpu *gpu)
{
    tt_error error = {0};
    tt_notes notes = {0};
    tt_source *source = tt_fit(tt_source_over(trace_notes->data, trace_notes->size, &error), gpu, &notes, &error);
    for (tt_record record; source && source->next(source, &record, &error);)
        continue;
    const tt_fitter *fitter = (const tt_fitter *)source;
    bool exact = source && !error.status && fitter->recorded_gpus.count && !fitter->gpu_differs;
    tt_source_close(source);
    tt_notes_free(&notes);
    return exact;
}
