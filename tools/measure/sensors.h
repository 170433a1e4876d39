/* Temperature, battery and power, as far as they can be read: from sysfs, or else from Android's dumpsys. */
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

#define TT_POWER_IS_EXTERNAL (-2)

/* The watts that the battery gives; or the above while it gives none; or -1 if it does not tell. */
double tt_read_power(void);

/* Android lets an app read none of these. From now on each is asked for through that socket, at whose other end a
 * process of the shell calls the second function for each question. That is false once the socket has closed. */
void tt_ask_for_sensors(int socket);
bool tt_answer_for_sensors(tt_sensors *sensors, int socket);

/* Waits until the limits hold, and returns the seconds that it waited. When patience runs out, it leaves a note and
 * waits no more. It also notes a limit on a temperature that cannot be read. */
double tt_wait_for_device(tt_sensors *sensors, tt_notes *notes);
