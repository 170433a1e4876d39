/* Temperature, clocks and battery, from sysfs, as far as they can be read. TURNTABLE_SYSFS stands in for /sys. */
#pragma once

#include <jansson.h>

#include "format/notes.h"

/* `temperature_c`, `gpu_mhz`, `cpu_mhz` and `battery_percent`; each is null where it cannot be read. */
json_t *tt_read_sensors(void);

typedef struct {
    double hottest, lowest_battery; /* 0 for no limit */
    double patience_seconds;        /* for all waits together */
} tt_device_limits;

/* Returns the seconds that it waited. When patience runs out, it leaves a note and waits no more. */
double tt_wait_for_device(tt_device_limits *limits, tt_notes *notes);
