#include "format/model/outline.h"

#include <xxhash.h>

#include "format/model/binds.h"

static bool names_object(const tt_struct *layout)
{
    for (const tt_member *member = layout->members; member < layout->members + layout->member_count; member++)
        if (member->kind == TT_KIND_HANDLE || member->kind == TT_KIND_NEXT ||
            (member->kind == TT_KIND_STRUCT && names_object(&tt_structs[member->type])))
            return true;
    return false;
}

/* Whether a second call with the same arguments uses nothing more than the first. */
static bool only_binds_or_draws(tt_command_id command)
{
    tt_command_class class = tt_class_of(command);
    return !tt_meanings[command].writes_memory &&
           (class == TT_CLASS_DRAW || class == TT_CLASS_STATE || class == TT_CLASS_ORIENTED_STATE ||
            class == TT_CLASS_BIND_SETS || class == TT_CLASS_BIND_SHADERS);
}

static bool belongs_in_outline(TT_UNUSED void *context, tt_command_id command)
{
    return !only_binds_or_draws(command) || names_object(&tt_commands[command].arguments);
}

/* The arguments of vkCmdBindDescriptorSets before its dynamic offsets. */
static tt_cursor sets_of_bind(tt_cursor arguments)
{
    tt_cursor in = arguments;
    for (int i = 0; i < 4; i++)
        tt_take_varint(&in);
    for (size_t count = tt_take_count(&in); count; count--)
        tt_take_varint(&in);
    arguments.end = in.at;
    return arguments;
}

/* Most binds differ from the one before only in their offsets, so this does without decoding. */
static bool repeats_bind(tt_cursor *last, const tt_record *call)
{
    size_t size = tt_remaining(last);
    if (size && size <= tt_remaining(&call->arguments) && !memcmp(last->at, call->arguments.at, size))
        return true;
    *last = sets_of_bind(call->arguments);
    return false;
}

/* Equal for calls that use the same objects in the same way. */
static uint64_t use_of(tt_outliner *self, const tt_record *call, tt_error *error)
{
    tt_set_bind bind;
    if (call->command == TT_vkCmdPushConstants)
        return tt_object_key(TT_VkPipelineLayout,
                             (tt_id)tt_take_varint(&(tt_cursor){call->arguments.at, call->arguments.end, false}));
    tt_arena_reset(&self->decoder.arena);
    const void *arguments = tt_class_of(call->command) == TT_CLASS_BIND_SETS && !self->keeps_offsets
                                ? tt_decode(&self->decoder, call, error)
                                : NULL;
    if (arguments && tt_read_set_bind(call->command, arguments, &bind))
        return XXH3_64bits_withSeed(bind.sets, bind.set_count * sizeof(VkDescriptorSet), TT_BITS(bind.layout));
    return XXH3_64bits(call->bytes, call->size);
}

const tt_buffer *tt_outline(tt_outliner *self, const tt_ttRecordCommands *recording, tt_error *error)
{
    uint64_t hash = tt_memo_hash(&self->known, recording->pBody, recording->bodySize, 0), recent[256] = {0};
    const tt_buffer *known = tt_memo_find(&self->known, hash);
    if (known)
        return known;
    if (!self->has_filter)
        tt_make_filter(&self->filter, belongs_in_outline, NULL);
    self->has_filter = true;
    self->calls.size = 0;
    tt_cursor last_bind = {0};
    TT_FOR_EACH_CALL_OF (&self->filter, call, recording->pBody, recording->bodySize, error) {
        if (call.command == TT_vkCmdBindDescriptorSets && !self->keeps_offsets && repeats_bind(&last_bind, &call))
            continue;
        uint64_t use = only_binds_or_draws(call.command) ? use_of(self, &call, error) : 0;
        uint64_t *slot = &recent[tt_hash_key(use) % TT_COUNT(recent)];
        if (!use || *slot != use)
            tt_buffer_append(&self->calls, call.bytes, call.size);
        *slot = use;
    }
    if (!tt_require_memory(error, !self->calls.failed) || error->status)
        return NULL;
    tt_memo_offer(&self->known, hash, (tt_cursor){0}, tt_cursor_over(self->calls.data, self->calls.size));
    return &self->calls;
}

void tt_outliner_free(tt_outliner *self)
{
    tt_memo_free(&self->known);
    tt_arena_free(&self->decoder.arena);
    tt_buffer_free(&self->calls);
}
