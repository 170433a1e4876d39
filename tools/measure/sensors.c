#include "tools/measure/sensors.h"

#include "format/util/clock.h"
#include "tools/cli/messages.h"
#include "tools/json/json.h"
#include "tools/measure/sysfs.h"
#include "tools/measure/temperature.h"

#define POLL_SECONDS 0.25

/* SELinux closes sysfs to `adb shell` on many phones. popen does not copy the address space as fork does, which would
 * leave page faults for the next run. */
static tt_temperature temperature(tt_sensors *sensors)
{
    tt_temperature reading = {0};
    tt_read_thermal_zones(&reading);
    if (reading.kind == TT_SENSOR_PROCESSOR || sensors->lacks_thermal_service)
        return reading;
    FILE *dump = popen("dumpsys thermalservice 2>/dev/null", "re");
    if (dump)
        tt_read_thermal_service(&reading, dump);
    sensors->lacks_thermal_service = !dump || pclose(dump) != 0;
    return reading;
}

/* A board without a battery says "present: false", and a level all the same. */
static double battery_from_service(FILE *dump)
{
    double level = -1, scale = 100;
    bool is_present = true;
    for (char line[256]; fgets(line, sizeof line, dump);) {
        sscanf(line, " level: %lf", &level);
        sscanf(line, " scale: %lf", &scale);
        is_present &= !strstr(line, "present: false");
    }
    return is_present && level >= 0 && scale > 0 ? 100 * level / scale : -1;
}

static double battery(tt_sensors *sensors)
{
    double percent = tt_sysfs_highest("class/power_supply/[bB][aA][tT]*/capacity", 1, 100);
    if (percent >= 0 || sensors->lacks_battery_service)
        return percent;
    FILE *dump = popen("dumpsys battery 2>/dev/null", "re");
    percent = dump ? battery_from_service(dump) : -1;
    sensors->lacks_battery_service = !dump || pclose(dump) != 0;
    return percent;
}

static json_t *reading(double value)
{
    return value < 0 ? json_null() : json_real(value);
}

json_t *tt_read_sensors(tt_sensors *sensors, const tt_run_clocks *clocks)
{
    tt_temperature heat = temperature(sensors);
    json_t *result =
        json_pack("{so so so}", "temperature_c", reading(heat.kind ? heat.celsius : -1), "temperature_sensor",
                  tt_json_text(heat.kind ? heat.sensor : NULL), "battery_percent", reading(battery(sensors)));
    tt_set_clock_means(result, clocks);
    return result;
}

/* Why the device is not ready, or NULL. */
static const char *obstacle(tt_sensors *sensors, tt_notes *notes)
{
    if (sensors->hottest > 0) {
        tt_temperature heat = temperature(sensors);
        if (!heat.kind)
            tt_add_note(notes, "no temperature can be read on this device, so a hot one is not waited for");
        if (heat.celsius > sensors->hottest)
            return "the device is too hot";
    }
    double charge = sensors->lowest_battery > 0 ? battery(sensors) : -1;
    return charge >= 0 && charge < sensors->lowest_battery ? "the battery is low" : NULL;
}

double tt_wait_for_device(tt_sensors *sensors, tt_notes *notes)
{
    double waited = 0;
    for (const char *why; (why = obstacle(sensors, notes));) {
        if (sensors->patience_seconds <= 0) {
            tt_add_note(notes, "%s, and waiting did not help: the figures may be off", why);
            break;
        }
        if (waited == 0)
            tt_tell("waiting, since %s", why);
        tt_sleep_ns((uint64_t)(POLL_SECONDS * 1e9));
        waited += POLL_SECONDS;
        sensors->patience_seconds -= POLL_SECONDS;
    }
    return waited;
}
