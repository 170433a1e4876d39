/* Temperature and battery, as far as they can be read: from sysfs, or else from Android's dumpsys. */
#pragma once

#include <jansson.h>

#include "format/util/notes.h"
#include "tools/measure/clocks.h"

#define TT_FARM_HOTTEST 70 /* degrees Celsius, unless --max-temperature says otherwise */

/* All zeros has no limits. */
typedef struct {
    double hottest, lowest_battery;                    /* 0 for no limit */
    double patience_seconds;                           /* for all waits together */
    bool lacks_thermal_service, lacks_battery_service; /* so that they are asked in vain only once */
} tt_sensors;

/* `temperature_c`, `temperature_sensor`, `battery_percent`, and the `gpu_mhz` and `cpu_mhz` of those clocks. Each is
 * null where it cannot be read. */
json_t *tt_read_sensors(tt_sensors *sensors, const tt_run_clocks *clocks);

/* Waits until the limits hold, and returns the seconds that it waited. When patience runs out, it leaves a note and
 * waits no more. It also notes a limit on a temperature that cannot be read. */
double tt_wait_for_device(tt_sensors *sensors, tt_notes *notes);
