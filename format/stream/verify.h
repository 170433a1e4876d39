#pragma once

#include "format/stream/trace_file.h"

typedef struct {
    uint64_t calls;
    uint64_t unknown_calls; /* newer than these headers */
} tt_verification;

/* Reads every chunk, decodes every record, and holds them against the index. */
bool tt_verify_trace(const tt_trace *trace, tt_verification *found, tt_error *error);

/* Decodes one record, and each call in it if it is a body. */
bool tt_verify_record(const tt_record *record, tt_verification *found, tt_error *error);
