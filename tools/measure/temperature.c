#include "tools/measure/temperature.h"

#include <ctype.h>
#include <fnmatch.h>
#include <string.h>

#include "tools/measure/sysfs.h"

#define HOTTEST_CELSIUS 150

/* The first pattern that matches a sensor's name, in lower case, gives its kind. */
static const struct {
    const char *pattern;
    tt_sensor_kind kind;
} sensor_names[] = {
    /* Qualcomm's thresholds, which never change, and the battery's current and voltage. */
    {"*lmh*", TT_SENSOR_NONE},
    {"*trip*", TT_SENSOR_NONE},
    {"*limit*", TT_SENSOR_NONE},
    {"*bcl*", TT_SENSOR_NONE},
    {"*[iv]bat*", TT_SENSOR_NONE},
    {"*cpu*", TT_SENSOR_PROCESSOR},
    {"*gpu*", TT_SENSOR_PROCESSOR},
    {"*tsens*", TT_SENSOR_PROCESSOR},
    {"soc[-_]thermal", TT_SENSOR_PROCESSOR}, /* "soc" alone is the battery's state of charge */
    {"soc[-_]max", TT_SENSOR_PROCESSOR},
    {"x86_pkg_temp", TT_SENSOR_PROCESSOR},
    /* Exynos, Tensor and Rockchip. */
    {"big*", TT_SENSOR_PROCESSOR},
    {"mid", TT_SENSOR_PROCESSOR},
    {"little*", TT_SENSOR_PROCESSOR},
    {"g3d", TT_SENSOR_PROCESSOR},
    {"*therm*", TT_SENSOR_BOARD},
    {"*skin*", TT_SENSOR_BOARD},
    {"acpitz", TT_SENSOR_BOARD},
    {"", TT_SENSOR_BOARD},
};

/* Of android.os.Temperature. */
enum { TYPE_UNKNOWN = -1, TYPE_CPU = 0, TYPE_GPU = 1, TYPE_SKIN = 3, TYPE_SOC = 13 };

static tt_sensor_kind kind_by_name(const char *name)
{
    tt_path lower = tt_format_path("%s", name);
    for (char *at = lower.text; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    for (size_t i = 0; i < TT_COUNT(sensor_names); i++)
        if (fnmatch(sensor_names[i].pattern, lower.text, 0) == 0)
            return sensor_names[i].kind;
    return TT_SENSOR_NONE;
}

/* A sensor that is not fitted, or is asleep, reads 0 or less. */
static void offer(tt_temperature *reading, tt_sensor_kind kind, double celsius, const char *sensor)
{
    bool is_better = kind > reading->kind || (kind == reading->kind && celsius > reading->celsius);
    if (kind == TT_SENSOR_NONE || !(celsius > 0 && celsius <= HOTTEST_CELSIUS) || !is_better)
        return;
    *reading = (tt_temperature){.kind = kind, .celsius = celsius};
    snprintf(reading->sensor, sizeof reading->sensor, "%.63s", sensor);
}

/* The unit is a thousandth of a degree, but old Qualcomm kernels give degrees or tenths. */
static double zone_celsius(const char *zone)
{
    double value = tt_sysfs_number(tt_format_path("%s/temp", zone).text, 1, 1e3 * HOTTEST_CELSIUS);
    return value <= HOTTEST_CELSIUS ? value : value <= 10 * HOTTEST_CELSIUS ? value / 10 : value / 1e3;
}

void tt_read_thermal_zones(tt_temperature *reading)
{
    glob_t zones = tt_sysfs_find("class/thermal/thermal_zone*");
    for (size_t i = 0; i < zones.gl_pathc; i++) {
        tt_path type = tt_sysfs_text(tt_format_path("%s/type", zones.gl_pathv[i]).text);
        tt_sensor_kind kind = kind_by_name(type.text);
        if (kind != TT_SENSOR_NONE)
            offer(reading, kind, zone_celsius(zones.gl_pathv[i]), type.text);
    }
    globfree(&zones);
    offer(reading, TT_SENSOR_PROCESSOR,
          tt_sysfs_highest("class/drm/card*/device/hwmon/hwmon*/temp1_input", 1e3, HOTTEST_CELSIUS), "the GPU's hwmon");
}

/* A line is like "Temperature{mValue=41.2, mType=1, mName=GPU0, mStatus=0}". The section before this one has the
 * values of the last throttling event, however old. */
void tt_read_thermal_service(tt_temperature *reading, FILE *dump)
{
    bool is_current = false;
    for (char line[512]; fgets(line, sizeof line, dump);) {
        if (!isspace((unsigned char)line[0]))
            is_current = strstr(line, "Current temperatures from HAL") != NULL;
        double celsius;
        int type;
        char name[64] = "";
        if (!is_current || sscanf(line, " Temperature{mValue=%lf, mType=%d, mName=%63[^,]", &celsius, &type, name) < 2)
            continue;
        offer(reading,
              type == TYPE_CPU || type == TYPE_GPU || type == TYPE_SOC ? TT_SENSOR_PROCESSOR
              : type == TYPE_SKIN                                      ? TT_SENSOR_BOARD
              : type == TYPE_UNKNOWN                                   ? kind_by_name(name)
                                                                       : TT_SENSOR_NONE,
              celsius, name);
    }
}
