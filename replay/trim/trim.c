/* The second reading: passes on what is needed from before the range, and then the range. */
#include "replay/trim/trim.h"

#include "format/codec/chain.h"
#include "format/codec/visit.h"
#include "replay/host_copies/host_copies.h"
#include "replay/trim/trimmer.h"

static void note_made(void *context, const tt_member *member, uint64_t key)
{
    tt_trimmer *self = context;
    if (member->output)
        tt_map_put(self->stage.error, &self->existing, key, UINT64_MAX);
}

static tt_verdict keep(tt_trimmer *self, tt_command_id command, void *arguments)
{
    self->kept_count++;
    if (tt_command_is(command, TT_COMMAND_CREATES) || command == TT_vkGetSwapchainImagesKHR)
        tt_visit_call(&(tt_visitor){.on_id = note_made, .context = self}, command, arguments);
    return TT_KEEP;
}

static tt_verdict destroy_what_exists(tt_trimmer *self, tt_command_id command, void *arguments)
{
    const tt_member *subject = tt_subject_of(command);
    size_t count, left = 0;
    char *handles = tt_elements(subject, arguments, &count);
    for (size_t i = 0; i < count; i++) {
        uint64_t id = tt_load(handles + i * subject->size, subject->size);
        if (tt_map_remove(&self->existing, tt_object_key(subject->type, (tt_id)id)))
            tt_store(handles + left++ * subject->size, subject->size, id);
    }
    /* Both calls that free several have their count right before them. */
    if (left && subject->pointer)
        tt_store((char *)arguments + subject[-1].offset, subject[-1].size, left);
    if (left)
        tt_encode(&self->stage.out, command, arguments);
    return TT_REPLACE;
}

static tt_verdict keep_if_it_exists(tt_trimmer *self, tt_command_id command, void *arguments)
{
    if (tt_command_is(command, TT_COMMAND_DESTROYS))
        return destroy_what_exists(self, command, arguments);
    uint64_t key = command == TT_vkResetCommandBuffer
                       ? TT_KEY(VkCommandBuffer, ((tt_vkResetCommandBuffer *)arguments)->commandBuffer)
                   : command == TT_vkResetCommandPool
                       ? TT_KEY(VkCommandPool, ((tt_vkResetCommandPool *)arguments)->commandPool)
                       : TT_KEY(VkDescriptorPool, ((tt_vkResetDescriptorPool *)arguments)->descriptorPool);
    uint64_t last_reset = tt_map_get(&self->existing, key);
    if (!last_reset || (last_reset == self->kept_count && !self->has_ended))
        return TT_REPLACE;
    tt_map_put(self->stage.error, &self->existing, key, self->kept_count);
    return TT_KEEP;
}

static tt_verdict make_signalled(tt_trimmer *self, tt_command_id command, void *arguments)
{
    if (command == TT_vkCreateFence) {
        const tt_vkCreateFence *a = arguments;
        ((VkFenceCreateInfo *)tt_mutable(a->pCreateInfo))->flags =
            tt_map_get(&self->dependencies.signals, TT_KEY(VkFence, *a->pFence)) ? VK_FENCE_CREATE_SIGNALED_BIT : 0;
    } else {
        const tt_vkCreateSemaphore *a = arguments;
        TT_CHAINED(VkSemaphoreTypeCreateInfo, type, a->pCreateInfo);
        uint64_t reached = tt_map_get(&self->dependencies.signals, TT_KEY(VkSemaphore, *a->pSemaphore));
        if (type && reached)
            type->initialValue = reached - 1;
    }
    keep(self, command, arguments);
    return tt_replace(&self->stage, arguments);
}

static tt_verdict choose_before_range(tt_trimmer *self, tt_command_id command, void *arguments, tt_node node)
{
    if (tt_command_is(command, TT_COMMAND_SUBMITS)) {
        tt_repeat_submission(self, command, arguments);
        return TT_REPLACE;
    }
    const tt_ttWriteMemory *write = arguments;
    if (command == TT_ttWriteMemory && tt_map_get(&self->existing, TT_KEY(VkDeviceMemory, write->memory)))
        tt_hold_bytes(&self->held, write, self->stage.error);
    if (command == TT_vkFreeMemory)
        tt_drop_bytes(&self->held, TT_ID(((tt_vkFreeMemory *)arguments)->memory));
    if (tt_destroys_or_resets(command))
        return keep_if_it_exists(self, command, arguments);
    if (!tt_is_needed(&self->dependencies, node))
        return TT_REPLACE;
    if (command == TT_vkQueuePresentKHR) {
        tt_repeat_present(self, arguments);
        return TT_REPLACE;
    }
    return command == TT_vkCreateFence || command == TT_vkCreateSemaphore ? make_signalled(self, command, arguments)
                                                                          : keep(self, command, arguments);
}

/* Where all is kept, only the frames have to go. */
static tt_verdict keep_all_but_frames(tt_trimmer *self, const tt_record *record)
{
    if (record->command == TT_vkQueuePresentKHR && tt_frame_list_has(self->shown, self->stage.frame))
        return TT_KEEP;
    if (record->command == TT_vkQueuePresentKHR)
        TT_ENCODE(&self->stage.out, vkQueueWaitIdle, TT_HANDLE(VkQueue, tt_record_dispatchable(record)), VK_SUCCESS);
    return record->command == TT_vkQueuePresentKHR || record->command == TT_ttReferencePicture ? TT_REPLACE : TT_KEEP;
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    tt_trimmer *self = (tt_trimmer *)stage;
    tt_command_id command = record->command;
    tt_node node = ++self->walker.last_node;
    self->walker.objects.error = stage->error;
    if (!self->records_read) {
        self->added.next_id = self->dependencies.highest_id + 1;
        TT_ENCODE(&stage->out, ttBeginPrologue, self->frames.first);
        tt_encode_times(&stage->out, &self->dependencies.times, self->frames);
    }
    if (self->records_read++ == self->dependencies.records_before_range) {
        self->has_ended = true;
        if (!self->dependencies.keeps_all)
            tt_finish_prologue(self);
        tt_emit_in_flight(&self->dependencies, &stage->out);
        TT_ENCODE(&stage->out, ttEndPrologue, self->frames.first);
    }
    if (command == TT_ttBeginPrologue || command == TT_ttEndPrologue || command == TT_ttBeginAddedWork ||
        command == TT_ttEndAddedWork || tt_tells_times(command) || tt_record_failed(record))
        return TT_REPLACE;
    if (self->dependencies.keeps_all)
        return self->has_ended ? TT_KEEP : keep_all_but_frames(self, record);
    void *arguments = tt_rewrite_decode(stage, record);
    if (!arguments)
        return TT_REPLACE;
    if (self->has_ended)
        return tt_destroys_or_resets(command) ? keep_if_it_exists(self, command, arguments)
                                              : keep(self, command, arguments);
    /* Choosing may change the decoded call, so the objects get a fresh one. */
    tt_verdict verdict = choose_before_range(self, command, arguments, node);
    if (command != TT_ttWriteMemory && (arguments = tt_rewrite_decode(stage, record)))
        tt_track_call(&self->walker.objects, command, arguments, node);
    return verdict;
}

static void forget(tt_rewrite *stage)
{
    tt_trimmer *self = (tt_trimmer *)stage;
    tt_walker_forget(&self->walker);
    tt_host_bytes_free(&self->held);
    tt_map_free(&self->existing, NULL);
    tt_added_free(&self->added);
    tt_buffer_free(&self->body.out);
    self->body.record_count = 0;
    self->records_read = 0;
    self->has_ended = false;
}

static void release(tt_rewrite *stage)
{
    tt_dependencies_free(&((tt_trimmer *)stage)->dependencies);
}

static tt_source *trim(tt_source *source, tt_frame_range frames, const tt_frame_list *shown, tt_notes *notes,
                       tt_error *error)
{
    if (source && frames.last == UINT32_MAX)
        frames.last = source->frame_count;
    if (source && TT_MAX(frames.first, frames.last) > source->frame_count)
        tt_fail(error, TT_BAD_USAGE, "there is no frame %u: the trace has %u", TT_MAX(frames.first, frames.last),
                source->frame_count);
    source = tt_replace_host_copies_before(source, frames.first, error);
    const tt_rewrite kind = {.rewrite = rewrite, .forget = forget, .release = release, .last_frame = frames.last};
    tt_trimmer *self = tt_rewrite_new(sizeof *self, &kind, source, error);
    if (!self)
        return NULL;
    self->frames = frames;
    self->shown = shown;
    tt_listen_for_prologue(&self->walker);
    tt_source *trimmed = &self->stage.source;
    trimmed->frame_count = shown->count ? (uint32_t)shown->count : frames.last - frames.first + 1;
    if (!tt_find_dependencies(source, frames, shown, &self->dependencies, error) || !source->rewind(source, error)) {
        tt_source_close(trimmed);
        return NULL;
    }
    if (self->dependencies.keeps_all && frames.first > 1)
        tt_add_note(notes, "all the work before frame %u is kept, since %s", frames.first,
                    self->dependencies.keeps_all);
    return trimmed;
}

tt_source *tt_trim(tt_source *source, tt_frame_range frames, tt_notes *notes, tt_error *error)
{
    static const tt_frame_list none;
    return trim(source, frames, &none, notes, error);
}

tt_source *tt_skim(tt_source *source, const tt_frame_list *frames, tt_notes *notes, tt_error *error)
{
    return trim(source, frames->items[frames->count - 1], frames, notes, error);
}
