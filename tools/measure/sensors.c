#include "tools/measure/sensors.h"

#include <glob.h>
#include <stdlib.h>

#include "format/clock.h"
#include "tools/common/output.h"

#define POLL_SECONDS 0.25

/* The highest value in the files that match, or -1. Values above `most` are a missing sensor's. */
static double highest(const char *pattern, double unit, double most)
{
    const char *root = getenv("TURNTABLE_SYSFS");
    double found = -1;
    glob_t files;
    if (glob(tt_format_path("%s/%s", root ? root : "/sys", pattern).text, 0, NULL, &files) != 0)
        return found;
    for (size_t i = 0; i < files.gl_pathc; i++) {
        char text[32];
        FILE *file = fopen(files.gl_pathv[i], "re");
        double value = file && fgets(text, sizeof text, file) ? strtod(text, NULL) / unit : -1;
        found = value <= most ? TT_MAX(found, value) : found;
        if (file)
            fclose(file);
    }
    globfree(&files);
    return found;
}

static double temperature(void)
{
    double zones = highest("class/thermal/thermal_zone*/temp", 1e3, 150);
    double cards = highest("class/drm/card*/device/hwmon/hwmon*/temp1_input", 1e3, 150);
    return TT_MAX(zones, cards);
}

static double battery(void)
{
    return highest("class/power_supply/[bB][aA][tT]*/capacity", 1, 100);
}

static double gpu_clock(void)
{
    static const struct {
        const char *pattern;
        double unit;
    } places[] = {{"class/kgsl/kgsl-3d0/gpuclk", 1e6},
                  {"class/devfreq/*gpu*/cur_freq", 1e6},
                  {"class/devfreq/*mali*/cur_freq", 1e6},
                  {"class/drm/card*/device/hwmon/hwmon*/freq1_input", 1e6},
                  {"class/drm/card*/gt_cur_freq_mhz", 1}};
    double found = -1;
    for (size_t i = 0; found < 0 && i < TT_COUNT(places); i++)
        found = highest(places[i].pattern, places[i].unit, 1e5);
    return found;
}

static json_t *reading(double value)
{
    return value < 0 ? json_null() : json_real(value);
}

json_t *tt_read_sensors(void)
{
    return json_pack("{so so so so}", "temperature_c", reading(temperature()), "gpu_mhz", reading(gpu_clock()),
                     "cpu_mhz", reading(highest("devices/system/cpu/cpu[0-9]*/cpufreq/scaling_cur_freq", 1e3, 1e5)),
                     "battery_percent", reading(battery()));
}

static const char *complaint(const tt_device_limits *limits)
{
    double charge = limits->lowest_battery > 0 ? battery() : -1;
    if (limits->hottest > 0 && temperature() > limits->hottest)
        return "the device is too hot";
    return charge >= 0 && charge < limits->lowest_battery ? "the battery is low" : NULL;
}

double tt_wait_for_device(tt_device_limits *limits, tt_notes *notes)
{
    double waited = 0;
    for (const char *why; (why = complaint(limits));) {
        if (limits->patience_seconds <= 0) {
            tt_add_note(notes, "%s, and waiting did not help: the figures may be off", why);
            break;
        }
        if (waited == 0)
            tt_tell("waiting, since %s", why);
        tt_sleep_ns((uint64_t)(POLL_SECONDS * 1e9));
        waited += POLL_SECONDS;
        limits->patience_seconds -= POLL_SECONDS;
    }
    return waited;
}
