/* A fixed piece of CPU work, timed between the runs of a benchmark. It calls no driver, so a change in its time is a
 * change in the machine. */
#pragma once

#include "format/util/error.h"
#include "tools/measure/statistics.h"

/* Starts as all zeros. */
typedef struct {
    tt_samples wall_ms; /* which other processes lengthen */
    tt_samples cpu_ms;  /* which only slower processors do */
    double spent_ms;
    uint8_t *bytes;
} tt_yardstick;

/* Adds a sample, if the work then has taken no more than a twentieth of `measured_seconds` in all, or if there are
 * fewer than `fewest` samples. Call it while the GPU is idle. */
bool tt_time_yardstick(tt_yardstick *yardstick, double measured_seconds, size_t fewest, tt_error *error);

/* The lists `wall_ms` and `cpu_ms`. */
json_t *tt_yardstick_json(const tt_yardstick *yardstick);

void tt_yardstick_free(tt_yardstick *yardstick);
