/* The abridged copy of a trace. Planning reads the calls twice, and nearly all of their bytes mean nothing to it. */
#include "format/stream/rewrite.h"
#include "format/util/memo.h"
#include "rotate/plan.h"

#define MOST_BYTES ((size_t)16 << 20)

typedef struct {
    tt_rewrite stage;
    tt_abridged *copy;
    tt_call_filter filters[2]; /* by whether the next draw matters */
    tt_encoder body;
    tt_memo known; /* what is kept of the calls after a head: their number, and then the calls */
} abridger;

bool tt_matters_to_plan(tt_command_id command, bool draws_matter)
{
    tt_command_class class = tt_class_of(command);
    return class == TT_CLASS_DRAW
               ? draws_matter
               : class != TT_CLASS_BIND_SETS && class != TT_CLASS_STATE && !tt_sets_scissors(command);
}

static bool matters(void *draws_matter, tt_command_id command)
{
    return tt_matters_to_plan(command, *(const bool *)draws_matter);
}

/* A draw binds the variant that the calls before it ask for, so only the first of a run matters. */
static void abridge_calls(abridger *self, tt_cursor calls)
{
    bool draws_matter = true;
    TT_FOR_EACH_CALL_OF (&self->filters[draws_matter], call, calls.at, tt_remaining(&calls), self->stage.error) {
        if (!tt_matters_to_plan(call.command, draws_matter))
            continue;
        tt_encoder_copy(&self->body, &call);
        draws_matter = !tt_is_draw(call.command);
    }
}

static void abridge_once(abridger *self, tt_cursor calls)
{
    tt_encoder *body = &self->body;
    uint64_t hash = tt_memo_hash(&self->known, calls.at, tt_remaining(&calls), 0);
    const tt_buffer *known = tt_memo_find(&self->known, hash);
    uint32_t count = body->record_count;
    size_t start = body->out.size;
    if (known) {
        memcpy(&count, known->data, sizeof count);
        body->record_count += count;
        tt_buffer_append(&body->out, known->data + sizeof count, known->size - sizeof count);
        return;
    }
    abridge_calls(self, calls);
    count = body->record_count - count;
    if (count && !body->out.failed)
        tt_memo_offer(&self->known, hash, tt_cursor_over(&count, sizeof count),
                      tt_cursor_over(body->out.data + start, body->out.size - start));
}

static void abridge_body(abridger *self, const tt_ttRecordCommands *recording, tt_encoder *out)
{
    tt_cursor rest = tt_cursor_over(recording->pBody, recording->bodySize);
    tt_encoder_clear(&self->body);
    abridge_calls(self, tt_take_head(&rest));
    abridge_once(self, rest);
    TT_ENCODE(out, ttRecordCommands, recording->commandBuffer, self->body.record_count, self->body.out.size,
              self->body.out.data);
}

void tt_drop_abridged(tt_abridged *copy)
{
    tt_buffer_free(&copy->calls.out);
    copy->is_dropped = true;
}

static tt_verdict rewrite(tt_rewrite *stage, const tt_record *record)
{
    abridger *self = (abridger *)stage;
    tt_abridged *copy = self->copy;
    tt_command_id command = record->command;
    if (copy->is_dropped || stage->record_count <= copy->read_count)
        return TT_KEEP;
    copy->read_count++;
    const tt_ttRecordCommands *recording = command == TT_ttRecordCommands ? tt_rewrite_decode(stage, record) : NULL;
    if (recording)
        abridge_body(self, recording, &copy->calls);
    else if (command != TT_ttWriteMemory && command != TT_ttReferencePicture)
        tt_encoder_copy(&copy->calls, record);
    tt_require_memory(stage->error, !copy->calls.out.failed && !self->body.out.failed);
    if (copy->calls.out.size > MOST_BYTES)
        tt_drop_abridged(copy);
    return TT_KEEP;
}

static void forget(tt_rewrite *stage)
{
    abridger *self = (abridger *)stage;
    tt_buffer_free(&self->body.out);
    tt_memo_free(&self->known);
}

tt_source *tt_abridge(tt_source *source, tt_abridged *copy, tt_error *error)
{
    abridger *self = tt_rewrite_new(sizeof *self, &(tt_rewrite){.rewrite = rewrite, .forget = forget}, source, error);
    if (!self)
        return NULL;
    self->copy = copy;
    for (int i = 0; i < 2; i++)
        tt_make_filter(&self->filters[i], matters, &(bool){i});
    return &self->stage.source;
}
