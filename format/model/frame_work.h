/* How much work each frame of a trace asks for. A command buffer counts each time that it is submitted, with its
 * secondaries, and not when it is recorded. */
#pragma once

#include "format/codec/decode.h"

typedef struct {
    uint64_t draws;          /* commands; an indirect or multiple draw is one */
    uint64_t passes;         /* render pass instances, of either form */
    uint64_t uploaded_bytes; /* changed in mapped memory, copied to an image by the host, or in vkCmdUpdateBuffer */
    uint64_t new_pipelines;  /* and shader objects */
} tt_work;

/* All zeros is ready for use. */
typedef struct {
    tt_map bodies; /* a tt_work for each command buffer, by id */
    tt_decoder decoder;
} tt_work_counter;

/* Takes each record in turn, and adds to `work`. */
bool tt_count_work(tt_work_counter *counter, const tt_record *record, tt_work *work, tt_error *error);

void tt_work_counter_free(tt_work_counter *counter);
