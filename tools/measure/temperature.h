/* How hot the processors are. Many "thermal zones" are no temperature at all, so each is chosen by its name. */
#pragma once

#include <stdio.h>

/* Later kinds say more about whether the device will throttle. */
typedef enum { TT_SENSOR_NONE, TT_SENSOR_BOARD, TT_SENSOR_PROCESSOR } tt_sensor_kind;

/* The hottest sensor of the best kind so far. All zeros is no reading. */
typedef struct {
    tt_sensor_kind kind;
    double celsius;
    char sensor[64];
} tt_temperature;

/* Each improves on the reading where it can. */
void tt_read_thermal_zones(tt_temperature *reading);
void tt_read_thermal_service(tt_temperature *reading, FILE *dump); /* the output of `dumpsys thermalservice` */
