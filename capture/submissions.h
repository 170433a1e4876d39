/* Which submitted work the program knows to be complete. It is followed only while some of it has pending writes.
 * The device's lock guards it. */
#pragma once

#include "format/codec/schema.h"
#include "format/util/buffer.h"

#define TT_MOST_QUEUES 16 /* more than these share the last place */

/* For each queue, a number of submissions. */
typedef struct {
    uint64_t serials[TT_MOST_QUEUES];
} tt_clock;

/* Once this fence or semaphore has reached `value`, all that `clock` counts is complete. */
typedef struct {
    uint64_t object_key;
    uint64_t value;
    tt_clock clock;
} tt_signal;

typedef struct {
    VkQueue queues[TT_MOST_QUEUES];
    tt_clock before[TT_MOST_QUEUES]; /* what is complete once that queue's latest submission is */
    tt_clock completed;
    TT_ARRAY(tt_signal) signals;
} tt_progress;
