#include <stdlib.h>

#include "format/stream/source.h"

typedef struct {
    tt_source source;
    tt_cursor all;
    tt_cursor rest;
} memory_source;

static bool next(tt_source *source, tt_record *record, tt_error *error)
{
    tt_cursor *rest = &((memory_source *)source)->rest;
    return tt_take_record(rest, record) || (rest->failed && tt_fail(error, TT_BAD_FILE, "a record is damaged"));
}

static bool start_again(tt_source *source, TT_UNUSED tt_error *error)
{
    source->in_prologue = false;
    ((memory_source *)source)->rest = ((memory_source *)source)->all;
    return true;
}

static void close_source(tt_source *source)
{
    free(source);
}

tt_source *tt_source_over(const void *records, size_t size, tt_error *error)
{
    memory_source *self = tt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    self->all = self->rest = tt_cursor_over(records, size);
    uint32_t presents = 0, submits = 0;
    TT_FOR_EACH_RECORD (record, records, size) {
        presents += record.command == TT_vkQueuePresentKHR;
        submits += tt_counts_as_submit(&self->source.in_prologue, record.command);
    }
    self->source = (tt_source){next, start_again, close_source, presents ? presents : submits, !presents, false};
    return &self->source;
}

bool tt_collect(tt_source *source, tt_buffer *records, tt_error *error)
{
    for (tt_record record; source && source->next(source, &record, error);)
        if (!tt_buffer_append(records, record.bytes, record.size) && !tt_out_of_memory(error))
            break;
    tt_source_close(source);
    return !error->status;
}
