/* ttWriteMemory, which holds what the host has written to an allocation: runs of bytes, with gaps between them. */
#pragma once

#include "format/codec/schema.h"
#include "format/util/ranges.h"

/* Gathers runs into calls. All zeros, with `emit` and the call's device and memory set, is empty. */
typedef struct {
    void (*emit)(void *context, const tt_ttWriteMemory *call);
    void *context;
    tt_ttWriteMemory call;
    TT_ARRAY(TtRun) runs;
    tt_buffer data; /* `failed` once memory has run out, after which nothing is emitted */
    uint64_t end;
} tt_write_builder;

/* Offsets must ascend, until the builder is flushed. */
void tt_add_run(tt_write_builder *builder, uint64_t offset, const uint8_t *bytes, size_t size);
void tt_flush_runs(tt_write_builder *builder);
void tt_write_builder_free(tt_write_builder *builder);

/* The part of the allocation that a call's runs span. Empty if that passes `size`, or the runs disagree with dataSize.
 */
tt_range tt_span_of_runs(const tt_ttWriteMemory *call, uint64_t size);

typedef struct {
    const TtRun *next;
    uint64_t offset; /* in the allocation */
    const uint8_t *bytes;
    size_t size;
} tt_run;

#define TT_FOR_EACH_RUN(run, call) \
    for (tt_run run = {(call)->pRuns, (call)->offset, (call)->pData, 0}; \
         (run).next && (run).next != (call)->pRuns + (call)->runCount && \
         ((run).offset += (run).size + (run).next->gap, (run).bytes += (run).size, (run).size = (run).next++->size, \
                                                                                   true);)
