#include "format/model/memory_writes.h"

#include <stdlib.h>

#define RECORD_SIZE ((size_t)256 << 10) /* so that each copy on its way finds it in the cache */

void tt_flush_runs(tt_write_builder *builder)
{
    const tt_ttWriteMemory *call = &builder->call;
    if (builder->data.size && !builder->data.failed)
        builder->emit(builder->context,
                      &(tt_ttWriteMemory){call->device, call->memory, call->offset, (uint32_t)builder->runs.count,
                                          builder->runs.items, builder->data.size, builder->data.data});
    builder->runs.count = builder->data.size = 0;
}

void tt_add_run(tt_write_builder *builder, uint64_t offset, const uint8_t *bytes, size_t size)
{
    if (builder->data.size >= RECORD_SIZE || offset - builder->end > UINT32_MAX)
        tt_flush_runs(builder);
    if (!builder->runs.count)
        builder->call.offset = builder->end = offset;
    if (builder->runs.count && offset == builder->end)
        builder->runs.items[builder->runs.count - 1].size += (uint32_t)size;
    else if (!TT_APPEND(&builder->runs, (TtRun){(uint32_t)(offset - builder->end), (uint32_t)size}))
        builder->data.failed = true;
    tt_buffer_append(&builder->data, bytes, size);
    builder->end = offset + size;
}

void tt_write_builder_free(tt_write_builder *builder)
{
    free(builder->runs.items);
    tt_buffer_free(&builder->data);
}

tt_range tt_span_of_runs(const tt_ttWriteMemory *call, uint64_t size)
{
    uint64_t span = 0, total = 0;
    for (uint32_t i = 0; i < call->runCount; i++) {
        span += (uint64_t)call->pRuns[i].gap + call->pRuns[i].size;
        total += call->pRuns[i].size;
    }
    bool fits = total == call->dataSize && call->offset <= size && span <= size - call->offset;
    return fits && total ? (tt_range){call->offset, call->offset + span} : (tt_range){0};
}
