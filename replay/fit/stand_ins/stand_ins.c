/* Sends each call to the file that has its stand-in. */
#include <stdlib.h>

#include "replay/fit/stand_ins/contents.h"
#include "replay/fit/stand_ins/executions.h"

enum { READS_TRANSFERS = 1, READS_SECONDARIES = 2, READS_BARRIERS = 4, READS_QUERIES = 8, READS_PUSHES = 16 };

static unsigned reasons_to_read_bodies(const tt_stand_ins *self)
{
    return (self->image_needs.count ? READS_TRANSFERS : 0u) |
           (self->follows_contents ? READS_TRANSFERS | READS_SECONDARIES : 0u) |
           (self->has_external_images ? READS_BARRIERS : 0u) | (self->dropped.count ? READS_QUERIES : 0u) |
           (self->unfilterable_views.count ? READS_PUSHES : 0u);
}

static bool concerns(void *context, tt_command_id command)
{
    unsigned reasons = ((const tt_stand_ins *)context)->filtered_for;
    tt_command_class kind = tt_class_of(command);
    return command != TT_UNKNOWN_COMMAND && ((reasons & READS_TRANSFERS && kind == TT_CLASS_TRANSFER) ||
                                             (reasons & READS_SECONDARIES && (command == TT_vkCmdExecuteCommands ||
                                                                              command == TT_vkBeginCommandBuffer)) ||
                                             (reasons & READS_BARRIERS && kind == TT_CLASS_BARRIER) ||
                                             (reasons & READS_QUERIES && tt_query_pool_parameter(command)) ||
                                             (reasons & READS_PUSHES && kind == TT_CLASS_PUSH_SETS));
}

static void rewrite_transfer(tt_stand_ins *self, tt_command_id command, const void *arguments)
{
    tt_transfer transfer;
    if (!tt_require_memory(self->stage.error,
                           tt_read_transfer(command, arguments, &self->stage.decoder.arena, &transfer)))
        return;
    unsigned from = tt_needs_of(self, tt_transfer_source(&transfer));
    unsigned to = tt_needs_of(self, tt_transfer_destination(&transfer));
    if (self->follows_contents)
        tt_follow_transfer(self, &transfer);
    if (transfer.kind == TT_BLIT && (from | to) & TT_LACKS_BLITS)
        tt_stand_in_for_blit(self, &transfer);
    else if (transfer.kind != TT_BLIT && transfer.kind != TT_RESOLVE && (from ^ to) & TT_IS_CONVERTED)
        tt_convert_copy(self, &transfer);
}

static void rewrite_body_call(tt_stand_ins *self, tt_command_id command, void *arguments)
{
    if (tt_is_transfer(command)) {
        rewrite_transfer(self, command, arguments);
    } else if (command == TT_vkBeginCommandBuffer) {
        self->body.is_simultaneous =
            ((tt_vkBeginCommandBuffer *)arguments)->pBeginInfo->flags & VK_COMMAND_BUFFER_USAGE_SIMULTANEOUS_USE_BIT;
    } else if (tt_uses_dropped_pool(self, command, arguments)) {
        tt_in_place_of_call(self);
        if (command == TT_vkCmdCopyQueryPoolResults)
            tt_write_empty_results(self, arguments);
    } else if ((tt_class_of(command) == TT_CLASS_BARRIER && tt_discard_external_contents(self, command, arguments)) ||
               (tt_class_of(command) == TT_CLASS_PUSH_SETS && tt_avoid_linear_filters(self, command, arguments))) {
        tt_encode(tt_in_place_of_call(self), command, arguments);
    } else if (self->follows_contents) {
        tt_follow_other_call(self, command, arguments);
    }
}

static void end_recording(tt_stand_ins *self, uint64_t commands)
{
    tt_added_end(&self->added, &self->stage, commands);
    tt_free_steps(tt_pointer(tt_map_remove(&self->transfers, commands)));
}

static void end_recordings_in(tt_stand_ins *self, uint64_t pool)
{
    const tt_key_list *children = tt_map_find(&self->objects.children, pool);
    if (children && (self->transfers.count || self->added.objects.count))
        TT_FOR_EACH (child, children)
            end_recording(self, *child);
}

static tt_verdict rewrite_body(tt_stand_ins *self, const tt_ttRecordCommands *recording)
{
    tt_current_body *body = &self->body;
    const tt_queue_info *parent = TT_FIND(&self->objects, VkCommandBuffer, recording->commandBuffer);
    unsigned reasons = reasons_to_read_bodies(self);
    end_recording(self, TT_KEY(VkCommandBuffer, recording->commandBuffer));
    if (!reasons || !parent)
        return TT_KEEP;
    if (reasons != self->filtered_for) {
        self->filtered_for = reasons;
        tt_make_filter(&self->filter, concerns, self);
    }
    *body = (tt_current_body){body->edit, TT_KEY(VkCommandBuffer, recording->commandBuffer), parent->device,
                              .compute_sets = body->compute_sets, .scanned = recording->pBody};
    tt_encoder_clear(&body->compute_sets);
    tt_start_edit(&body->edit, recording);
    static const tt_call_filter skips_nothing;
    TT_FOR_EACH_CALL_OF (body->has_disturbed_compute ? &skips_nothing : &self->filter, call, recording->pBody,
                         recording->bodySize, self->stage.error) {
        body->call = &call;
        self->stage.command = call.command;
        void *arguments = concerns(self, call.command) ? tt_rewrite_decode(&self->stage, &call) : NULL;
        if (arguments)
            rewrite_body_call(self, call.command, arguments);
        else if (body->has_disturbed_compute && tt_is_dispatch(call.command))
            tt_restore_compute_state(self);
        if (body->edit.out.out.size > recording->bodySize + TT_ARENA_LIMIT)
            tt_fail(self->stage.error, TT_UNSUPPORTED,
                    "the stand-ins of one command buffer are past the limit of %zu MiB", TT_ARENA_LIMIT >> 20);
    }
    body->call = NULL;
    tt_finish_steps(self);
    return tt_finish_edit(&body->edit, &self->stage);
}

static void free_saved(void *saved)
{
    if (saved)
        tt_buffer_free(saved);
    free(saved);
}

static tt_verdict rewrite_destruction(tt_stand_ins *self, tt_command_id command, const void *arguments)
{
    bool was_dropped = false;
    TT_FOR_EACH_SUBJECT (key, command, arguments) {
        if (command == TT_vkDestroyCommandPool)
            end_recordings_in(self, key);
        end_recording(self, key);
        tt_free_contents(tt_pointer(tt_map_remove(&self->contents, key)));
        free_saved(tt_pointer(tt_map_remove(&self->linear_samplers, key)));
        tt_map_remove(&self->image_needs, key);
        tt_map_remove(&self->unfilterable_views, key);
        was_dropped |= tt_map_remove(&self->dropped, key) != 0;
    }
    /* A pipeline outlives its module, and one that has run need not exist any more. */
    if (command != TT_vkDestroyShaderModule && command != TT_vkDestroyPipeline)
        tt_track_call(&self->objects, command, arguments, 0);
    return was_dropped ? TT_REPLACE : TT_KEEP;
}

/* Which calls are decoded, and which of those the model of objects gets. */
typedef enum { PASSES, READS, TRACKS } interest;

static interest interest_in(const tt_stand_ins *self, tt_command_id command)
{
    switch (command) {
    case TT_vkCreateCommandPool:
    case TT_vkAllocateCommandBuffers:
    case TT_vkCreateImage:
    case TT_vkCreateSwapchainKHR:
    case TT_vkGetSwapchainImagesKHR:
        return TRACKS;
    case TT_vkCreateBuffer:
    case TT_vkBindBufferMemory:
    case TT_vkBindBufferMemory2:
        return self->follows_contents ? TRACKS : PASSES;
    case TT_vkCreateShaderModule:
    case TT_vkCreateComputePipelines:
        return self->follows_contents && !self->objects.shader_effects.count ? TRACKS : PASSES;
    case TT_ttDescribeGpu:
    case TT_ttRecordCommands:
    case TT_vkResetCommandPool:
    case TT_vkCreateImageView:
    case TT_vkCreateSampler:
    case TT_vkCreateSamplerYcbcrConversion:
    case TT_vkCreateQueryPool:
        return READS;
    case TT_vkCreateRenderPass:
    case TT_vkCreateRenderPass2:
    case TT_vkCreateGraphicsPipelines:
        return self->gpu_differs ? READS : PASSES;
    case TT_ttWriteMemory:
    case TT_vkCreateSemaphore:
    case TT_vkSignalSemaphore:
    case TT_vkQueueSubmit:
    case TT_vkQueueSubmit2:
    case TT_vkQueuePresentKHR:
        return self->follows_contents ? READS : PASSES;
    case TT_vkResetQueryPool:
    case TT_vkGetQueryPoolResults:
        return self->dropped.count ? READS : PASSES;
    case TT_vkUpdateDescriptorSets:
        return self->unfilterable_views.count ? READS : PASSES;
    default:
        return tt_command_is(command, TT_COMMAND_DESTROYS) && command != TT_vkFreeDescriptorSets ? READS : PASSES;
    }
}

static tt_verdict rewrite_call(tt_stand_ins *self, const tt_record *record, void *arguments)
{
    tt_command_id command = record->command;
    bool changed = false;
    switch (command) {
    case TT_ttDescribeGpu:
        self->gpu_differs |= !tt_is_same_gpu(self->gpu, ((tt_ttDescribeGpu *)arguments)->pProperties);
        break;
    case TT_ttRecordCommands:
        return rewrite_body(self, arguments);
    case TT_vkResetCommandPool:
        end_recordings_in(self, TT_KEY(VkCommandPool, ((tt_vkResetCommandPool *)arguments)->commandPool));
        break;
    case TT_vkCreateImage:
        changed = tt_stand_in_for_image(self, arguments);
        break;
    case TT_vkGetSwapchainImagesKHR:
        tt_note_swapchain_images(self, arguments);
        break;
    case TT_vkCreateImageView:
        tt_check_view_format(self, arguments);
        changed = tt_stand_in_for_view(self, arguments);
        break;
    case TT_vkCreateSampler:
        tt_note_sampler(self, record, arguments);
        changed = tt_drop_conversion(self, ((tt_vkCreateSampler *)arguments)->pCreateInfo);
        break;
    case TT_vkCreateSamplerYcbcrConversion:
        /* Only one for an external format has no format. */
        return !((tt_vkCreateSamplerYcbcrConversion *)arguments)->pCreateInfo->format &&
                       tt_map_put(self->stage.error, &self->dropped, tt_subject_key(command, arguments, 0), 1)
                   ? TT_REPLACE
                   : TT_KEEP;
    case TT_vkCreateQueryPool:
        return tt_drops_query_pool(self, arguments) ? TT_REPLACE : TT_KEEP;
    case TT_vkResetQueryPool:
    case TT_vkGetQueryPoolResults:
        return tt_uses_dropped_pool(self, command, arguments) ? TT_REPLACE : TT_KEEP;
    case TT_vkUpdateDescriptorSets:
        changed = tt_avoid_linear_filters(self, command, arguments);
        break;
    case TT_vkCreateRenderPass:
    case TT_vkCreateRenderPass2:
        tt_note_render_pass(self, command, arguments);
        break;
    case TT_vkCreateGraphicsPipelines:
        tt_check_blending(self, arguments);
        break;
    case TT_vkCreateBuffer:
        tt_note_buffer(self, arguments);
        break;
    default:
        if (tt_command_is(command, TT_COMMAND_DESTROYS))
            return rewrite_destruction(self, command, arguments);
        tt_follow_execution(self, record, arguments);
    }
    return changed ? tt_replace(&self->stage, arguments) : TT_KEEP;
}

static tt_verdict rewrite_record(tt_stand_ins *self, const tt_record *record)
{
    interest how = interest_in(self, record->command);
    self->records_read++;
    void *arguments = how != PASSES && !tt_record_failed(record) ? tt_rewrite_decode(&self->stage, record) : NULL;
    self->objects.error = self->stage.error;
    if (arguments && how == TRACKS)
        tt_track_call(&self->objects, record->command, arguments, 0);
    return arguments && !self->stage.error->status ? rewrite_call(self, record, arguments) : TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    tt_stand_ins *self = (tt_stand_ins *)stage;
    tt_objects_free(&self->objects);
    tt_added_free(&self->added);
    tt_map_free(&self->image_needs, NULL);
    tt_map_free(&self->dropped, NULL);
    tt_map_free(&self->linear_samplers, free_saved);
    tt_map_free(&self->unfilterable_views, NULL);
    tt_map_free(&self->unblendable_passes, NULL);
    tt_map_free(&self->contents, tt_free_contents);
    tt_map_free(&self->transfers, tt_free_steps);
    tt_map_free(&self->timelines, NULL);
    TT_FOR_EACH (held, &self->held)
        tt_buffer_free(&held->submit);
    free(self->held.items);
    tt_buffer_free(&self->body.edit.out.out);
    tt_buffer_free(&self->body.compute_sets.out);
    *self = (tt_stand_ins){*stage,
                           self->gpu,
                           self->notes,
                           self->decoder,
                           self->follows_contents,
                           .objects = {.tracking = TT_TRACK_ALL},
                           .added = {.next_id = TT_FIRST_STAND_IN_ID}};
}

/* Following memory costs time, so it starts only at the first decoded image. Its blocks may have been written long
 * before, so the trace is read again up to here. What that emits has been emitted already. */
static tt_verdict catch_up(tt_stand_ins *self)
{
    tt_rewrite *stage = &self->stage;
    uint64_t count = self->records_read;
    tt_verdict verdict = TT_KEEP;
    self->follows_contents = true;
    forget(stage);
    stage->inner->rewind(stage->inner, stage->error);
    while (self->records_read < count && !stage->error->status &&
           (stage->inner->next(stage->inner, &stage->kept, stage->error) ||
            tt_fail(stage->error, TT_BAD_FILE, "the trace changed while it was read"))) {
        tt_arena_reset(&stage->decoder.arena);
        tt_encoder_clear(&stage->out);
        stage->command = stage->kept.command;
        verdict = rewrite_record(self, &stage->kept);
        tt_ends_frame(stage->inner, stage->kept.command);
    }
    return verdict;
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    tt_stand_ins *self = (tt_stand_ins *)stage;
    tt_verdict verdict = rewrite_record(self, record);
    return self->has_decoded_images && !self->follows_contents && !stage->error->status ? catch_up(self) : verdict;
}

static void release(tt_rewrite *stage)
{
    tt_texture_decoder_free(&((tt_stand_ins *)stage)->decoder);
}

tt_source *tt_add_stand_ins(tt_source *source, const tt_gpu *gpu, tt_notes *notes, tt_error *error)
{
    tt_stand_ins *self = tt_rewrite_new(
        sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget, .release = release}, source, error);
    if (!self)
        return NULL;
    self->gpu = gpu;
    self->notes = notes;
    forget(&self->stage);
    return &self->stage.source;
}
