#include "format/stream/rewrite.h"

#include <stdlib.h>

void *tt_rewrite_scratch(tt_rewrite *stage, size_t count, size_t size)
{
    void *memory = tt_arena_zeroed(&stage->decoder.arena, count, size);
    tt_require_memory(stage->error, memory != NULL);
    return memory;
}

void tt_rewrite_emit_body(tt_rewrite *stage, VkCommandBuffer commands, const tt_encoder *body)
{
    if (tt_require_memory(stage->error, !body->out.failed))
        TT_ENCODE(&stage->out, ttRecordCommands, commands, body->record_count, body->out.size, body->out.data);
}

bool tt_rewrite_look_ahead(tt_rewrite *stage, void (*look)(tt_rewrite *stage, const tt_record *record))
{
    tt_source *inner = stage->inner;
    tt_command_id command = stage->kept.command;
    for (tt_record record; !stage->error->status && inner->next(inner, &record, stage->error);) {
        tt_arena_reset(&stage->decoder.arena);
        look(stage, &record);
    }
    bool is_back = !stage->error->status && inner->rewind(inner, stage->error);
    for (uint64_t i = 1; is_back && i <= stage->record_count; i++) {
        is_back = inner->next(inner, &stage->kept, stage->error);
        if (is_back && i < stage->record_count)
            tt_ends_frame(inner, stage->kept.command);
    }
    return (is_back && stage->kept.command == command) ||
           tt_fail(stage->error, TT_BAD_FILE, "the trace changed while it was read");
}

static bool rewrite_one(tt_rewrite *stage, tt_error *error)
{
    if ((stage->last_frame && stage->frame > stage->last_frame) ||
        !stage->inner->next(stage->inner, &stage->kept, error))
        return false;
    tt_arena_reset(&stage->decoder.arena);
    tt_encoder_clear(&stage->out);
    stage->record_count++;
    stage->error = error;
    stage->command = stage->kept.command;
    stage->has_kept = stage->rewrite(stage, &stage->kept) == TT_KEEP;
    if (!tt_require_memory(stage->error, !stage->out.out.failed) || error->status) {
        if (stage->command == TT_UNKNOWN_COMMAND || tt_command_is(stage->command, TT_COMMAND_OWN))
            tt_locate_error(error, "frame %u", stage->frame);
        else
            tt_locate_error(error, "frame %u, %s", stage->frame, tt_name_of(stage->command));
        return false;
    }
    stage->frame += tt_ends_frame(stage->inner, stage->kept.command);
    stage->pending = tt_cursor_over(stage->out.out.data, stage->out.out.size);
    return true;
}

static bool next(tt_source *source, tt_record *record, tt_error *error)
{
    tt_rewrite *stage = (tt_rewrite *)source;
    while (!tt_take_record(&stage->pending, record)) {
        if (stage->has_kept) {
            stage->has_kept = false;
            *record = stage->kept;
            return true;
        }
        if (!rewrite_one(stage, error))
            return false;
    }
    return true;
}

static bool start_again(tt_source *source, tt_error *error)
{
    tt_rewrite *stage = (tt_rewrite *)source;
    source->in_prologue = false;
    if (stage->forget)
        stage->forget(stage);
    stage->pending = (tt_cursor){0};
    stage->has_kept = false;
    stage->frame = 1;
    stage->record_count = 0;
    return stage->inner->rewind(stage->inner, error);
}

static void close_source(tt_source *source)
{
    tt_rewrite *stage = (tt_rewrite *)source;
    if (stage->forget)
        stage->forget(stage);
    if (stage->release)
        stage->release(stage);
    tt_arena_free(&stage->decoder.arena);
    tt_buffer_free(&stage->out.out);
    tt_source_close(stage->inner);
    free(stage);
}

void *tt_rewrite_new(size_t size, const tt_rewrite *kind, tt_source *inner, tt_error *error)
{
    tt_rewrite *stage = inner && !error->status ? tt_allocate(1, size, error) : NULL;
    if (!stage) {
        tt_source_close(inner);
        return NULL;
    }
    *stage = *kind;
    stage->source = (tt_source){next, start_again, close_source, inner->frame_count, inner->submits_are_frames, false};
    stage->inner = inner;
    stage->frame = 1;
    return stage;
}

bool tt_drain(tt_source *source, tt_error *error)
{
    for (tt_record record; source->next(source, &record, error);)
        continue;
    return !error->status && source->rewind(source, error);
}
