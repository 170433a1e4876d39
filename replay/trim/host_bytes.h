/* What the program has written to mapped memory, held back until some work that is kept accesses it. However often
 * a byte was written, the prologue gets its last value only. All zeros is empty. */
#pragma once

#include "format/codec/encode.h"
#include "format/util/map.h"
#include "format/util/ranges.h"

typedef struct {
    tt_map allocations; /* by id */
} tt_host_bytes;

bool tt_hold_bytes(tt_host_bytes *held, const tt_ttWriteMemory *write, tt_error *error);

/* Emits what is held within the range, and holds it no longer. */
void tt_release_bytes(tt_host_bytes *held, tt_id id, tt_range range, tt_encoder *out);

void tt_drop_bytes(tt_host_bytes *held, tt_id memory);
void tt_host_bytes_free(tt_host_bytes *held);
