/* How much of the change between two entries the device itself may have caused. docs/measuring.md has the rules. */
#pragma once

#include "tools/json/json.h"

typedef struct {
    double share;       /* 0.05 is 5% */
    const char *source; /* "yardstick", "gpu_clock", "temperature", or "assumed" if nothing measured it */
} tt_drift;

/* For the time `metric`, which is frame_ms, gpu_ms or cpu_ms. The share is what was measured, plus `least`
 * for what no measurement shows. A machine that got faster does not explain a slower result, nor the reverse, so
 * `direction` is above 0 for a slower one and below 0 for a faster one. With 0, both count: either may hide a change.
 */
tt_drift tt_drift_between(const json_t *before, const json_t *after, const char *metric, double least,
                          double direction);
