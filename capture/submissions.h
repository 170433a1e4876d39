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

/* A wait for a timeline semaphore, or a signal of one. */
typedef struct {
    tt_id semaphore;
    unsigned queue;
    uint64_t value;
    bool signals;
} tt_timeline_step;

typedef struct {
    VkQueue queues[TT_MOST_QUEUES];
    tt_clock before[TT_MOST_QUEUES]; /* what is complete once that queue's latest submission is */
    tt_clock completed;
    TT_ARRAY(tt_signal) signals;
    TT_ARRAY(tt_timeline_step) held; /* behind a wait whose signal is still to come: see timelines.h */
} tt_progress;

static inline unsigned tt_queue_index(tt_progress *progress, VkQueue queue)
{
    unsigned index = 0;
    while (index < TT_MOST_QUEUES - 1 && progress->queues[index] && progress->queues[index] != queue)
        index++;
    progress->queues[index] = queue;
    return index;
}
