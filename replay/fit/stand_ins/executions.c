/* Runs the steps of command buffers, at the point in the trace where the GPU may first run them. */
#include "replay/fit/stand_ins/executions.h"

#include <stdlib.h>
#include <xxhash.h>

#include "format/model/memory_writes.h"
#include "format/model/semaphores.h"
#include "replay/fit/stand_ins/contents.h"

#define PIECE_SIZE ((size_t)64 << 10)
#define MOST_HELD_BATCHES 256

static void write_bytes(tt_stand_ins *self, uint64_t key, uint64_t offset, const uint8_t *bytes, size_t size,
                        bool is_doubtful)
{
    if (key)
        tt_require_memory(self->stage.error, tt_write_contents(&self->contents, key, offset, bytes, size, is_doubtful));
}

static uint64_t row_offset(const tt_place *place, const tt_transfer_step *step, uint64_t row)
{
    return place->offset + row / step->rows * place->slice_pitch + row % step->rows * place->row_pitch;
}

/* Returns a hash of the bytes. */
static uint64_t copy(tt_stand_ins *self, const tt_transfer_step *step)
{
    uint8_t piece[PIECE_SIZE];
    uint64_t hash = 0;
    for (uint64_t row = 0; row < (uint64_t)step->rows * step->slices; row++) {
        for (uint64_t done = 0; done < step->row_size && !self->stage.error->status; done += PIECE_SIZE) {
            size_t size = (size_t)TT_MIN(step->row_size - done, PIECE_SIZE);
            uint64_t from = row_offset(&step->from, step, row) + done;
            bool is_doubtful = !step->from.key || (step->is_doubtful && self->objects.shader_effects.count) ||
                               tt_are_contents_doubtful(&self->contents, step->from.key, (tt_range){from, from + size});
            tt_read_contents(&self->contents, step->from.key, from, piece, size);
            write_bytes(self, step->to.key, row_offset(&step->to, step, row) + done, piece, size, is_doubtful);
            hash = step->is_staged ? XXH3_64bits_withSeed(piece, size, hash) : 0;
            if (is_doubtful && step->decodes)
                tt_add_note(self->notes, "some compressed blocks come from memory that the GPU may have written, which "
                                         "decoding does not see; if a texture is wrong, record with `capture --for`");
        }
    }
    return hash;
}

static void repeat(tt_stand_ins *self, const tt_step_list *list, const tt_transfer_step *step)
{
    uint8_t piece[PIECE_SIZE];
    size_t period = (size_t)TT_MIN(step->from.row_pitch, PIECE_SIZE), size = 0;
    for (; size + period <= PIECE_SIZE && size < step->row_size; size += period)
        memcpy(piece + size, list->data.data + step->from.offset, period);
    for (uint64_t done = 0; done < step->row_size && !self->stage.error->status; done += size)
        write_bytes(self, step->to.key, step->to.offset + done, piece, (size_t)TT_MIN(step->row_size - done, size),
                    false);
}

static void write_staging(tt_stand_ins *self, const tt_step_list *list, const tt_transfer_step *step)
{
    tt_error *error = self->stage.error;
    uint8_t *blocks = tt_allocate((size_t)step->row_size, 1, error);
    uint8_t *texels = tt_allocate((size_t)step->staged_row_size, 1, error);
    uint32_t size = (uint32_t)step->staged_row_size;
    for (uint64_t row = 0; row < (uint64_t)step->rows * step->slices && !error->status; row++) {
        tt_read_contents(&self->contents, step->from.key, row_offset(&step->from, step, row), blocks,
                         (size_t)step->row_size);
        if (!step->decodes ||
            tt_decode_block_row(&self->decoder, step->decodes, blocks,
                                (uint32_t)(step->row_size / tt_texel_format_of(step->decodes)->block_size), texels,
                                error))
            TT_ENCODE(&self->stage.out, ttWriteMemory, TT_HANDLE(VkDevice, list->device),
                      TT_HANDLE(VkDeviceMemory, list->memory), step->staged_at + row * size, 1, &(TtRun){0, size}, size,
                      step->decodes ? texels : blocks);
        tt_require_memory(error, !self->stage.out.out.failed);
    }
    free(blocks);
    free(texels);
}

static void copy_and_stage(tt_stand_ins *self, const tt_step_list *list, tt_transfer_step *step)
{
    uint64_t hash = copy(self, step), before = step->staged_by;
    step->staged_by = self->records_read;
    if (!step->is_staged || (before && hash == step->staged_hash))
        return;
    if (before == self->records_read)
        TT_REFUSE(self,
                  "compressed textures for a command buffer that copies other blocks each time within one submission");
    /* Only then may the staging buffer still be in use. */
    if (before && list->is_simultaneous) {
        TT_ENCODE(&self->stage.out, vkDeviceWaitIdle, TT_HANDLE(VkDevice, list->device), VK_SUCCESS);
        tt_add_note(self->notes, "replay waits for the GPU before it decodes other blocks for the same command buffer");
    }
    step->staged_hash = hash;
    write_staging(self, list, step);
}

static void execute(tt_stand_ins *self, uint64_t commands, unsigned depth)
{
    tt_step_list *list = tt_map_find(&self->transfers, commands);
    if (depth > TT_SECONDARY_LIMIT)
        tt_fail(self->stage.error, TT_BAD_FILE, "secondaries are past the limit of %d within each other",
                TT_SECONDARY_LIMIT);
    for (size_t i = 0; list && i < list->steps.count && !self->stage.error->status; i++) {
        tt_transfer_step *step = &list->steps.items[i];
        if (step->kind == TT_STEP_COPY)
            copy_and_stage(self, list, step);
        else if (step->kind == TT_STEP_REPEAT)
            repeat(self, list, step);
        else if (step->kind == TT_STEP_EXECUTE)
            execute(self, step->from.key, depth + 1);
        else
            tt_require_memory(self->stage.error,
                              tt_doubt_contents(&self->contents, step->to.key,
                                                (tt_range){step->to.offset, step->to.offset + step->row_size}));
    }
}

/* The host may fill memory after it has submitted a batch, as long as the batch waits for its signal. */
static bool run_batch(tt_stand_ins *self, tt_command_id command, const void *submit, uint32_t batch, bool forced)
{
    tt_semaphore_lists lists = tt_lists_of_batch(command, submit, batch);
    for (uint32_t i = 0; !forced && i < *lists.waits.count; i++) {
        uint64_t key = TT_KEY(VkSemaphore, *tt_semaphore_at(&lists.waits, i));
        if (tt_map_get(&self->timelines, key) && !tt_will_reach(&self->timelines, key, tt_value_at(&lists.waits, i)))
            return false;
    }
    for (tt_submitted each = {.batch = batch}; tt_next_submitted(command, submit, &each) && each.batch == batch;)
        execute(self, TT_KEY(VkCommandBuffer, each.commands), 0);
    for (uint32_t i = 0; i < *lists.signals.count; i++) {
        uint64_t key = TT_KEY(VkSemaphore, *tt_semaphore_at(&lists.signals, i));
        if (tt_map_get(&self->timelines, key))
            tt_require_memory(self->stage.error, tt_note_signal(&self->timelines, key, tt_value_at(&lists.signals, i)));
    }
    return true;
}

static bool is_behind_held(const tt_stand_ins *self, size_t count, tt_id queue)
{
    for (size_t i = 0; i < count; i++)
        if (self->held.items[i].queue == queue)
            return true;
    return false;
}

static bool release_one(tt_stand_ins *self, bool forced)
{
    for (size_t i = 0; i < self->held.count; i++) {
        tt_held_batch *held = &self->held.items[i];
        tt_cursor saved = tt_cursor_over(held->submit.data, held->submit.size);
        tt_record record;
        const void *submit = !is_behind_held(self, i, held->queue) && tt_take_record(&saved, &record)
                                 ? tt_rewrite_decode(&self->stage, &record)
                                 : NULL;
        if (submit && run_batch(self, record.command, submit, held->batch, forced)) {
            tt_buffer_free(&held->submit);
            memmove(held, held + 1, (--self->held.count - i) * sizeof *held);
            return true;
        }
    }
    return false;
}

static void release_held(tt_stand_ins *self, bool all)
{
    while (!self->stage.error->status && (release_one(self, false) || (all && release_one(self, true))))
        continue;
}

static void follow_submit(tt_stand_ins *self, const tt_record *record, const tt_vkQueueSubmit *submit)
{
    for (uint32_t batch = 0; batch < submit->submitCount && !self->stage.error->status; batch++) {
        tt_held_batch held = {.batch = batch, .queue = TT_ID(submit->queue)};
        if (!is_behind_held(self, self->held.count, held.queue) &&
            run_batch(self, record->command, submit, batch, false))
            continue;
        if (!tt_require_memory(self->stage.error, tt_buffer_append(&held.submit, record->bytes, record->size) &&
                                                      TT_APPEND(&self->held, held)))
            tt_buffer_free(&held.submit);
        if (self->held.count > MOST_HELD_BATCHES)
            release_held(self, true);
    }
}

void tt_follow_execution(tt_stand_ins *self, const tt_record *record, void *arguments)
{
    tt_command_id command = record->command;
    const tt_ttWriteMemory *write = arguments;
    if (command == TT_ttWriteMemory && !tt_range_is_empty(tt_span_of_runs(write, TT_MEMORY_LIMIT)))
        TT_FOR_EACH_RUN (run, write)
            write_bytes(self, TT_KEY(VkDeviceMemory, write->memory), run.offset, run.bytes, run.size, false);
    if (command == TT_vkCreateSemaphore || command == TT_vkSignalSemaphore)
        tt_follow_timelines(&(tt_timeline_follower){&self->timelines, self->stage.error, NULL, NULL}, command,
                            arguments);
    if (tt_command_is(command, TT_COMMAND_SUBMITS))
        follow_submit(self, record, arguments);
    /* At a present, the replayer too gives up waiting for a signal, which is then another process's. */
    if (tt_command_is(command, TT_COMMAND_SUBMITS) || command == TT_vkSignalSemaphore ||
        command == TT_vkQueuePresentKHR)
        release_held(self, command == TT_vkQueuePresentKHR &&
                               is_behind_held(self, self->held.count, tt_record_dispatchable(record)));
}
