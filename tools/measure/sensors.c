#include "tools/measure/sensors.h"

#include <math.h>
#include <stdlib.h>

#include "format/util/clock.h"
#include "tools/cli/messages.h"
#include "tools/json/json.h"
#include "tools/measure/sysfs.h"
#include "tools/measure/temperature.h"
#include "tools/os/sockets.h"

#define POLL_SECONDS 0.25
#define BATTERIES "class/power_supply/[bB][aA][tT]*"
#define ANSWER_MS 20000
/* Less than a device with its screen on can draw. Some kernels give milliamps where microamps are due. */
#define LEAST_WATTS 0.05

typedef enum { ASK_TEMPERATURE, ASK_BATTERY, ASK_POWER } question;

typedef struct {
    tt_temperature heat;
    double number;
} answer;

static int answering_socket = -1;

void tt_ask_for_sensors(int socket)
{
    answering_socket = socket;
}

static answer ask(question what)
{
    answer got;
    return tt_send(answering_socket, &what, sizeof what) && tt_receive(answering_socket, &got, sizeof got, ANSWER_MS)
               ? got
               : (answer){.number = -1};
}

/* SELinux closes sysfs to `adb shell` on many phones. popen does not copy the address space as fork does, which would
 * leave page faults for the next run. */
static tt_temperature temperature(tt_sensors *sensors)
{
    if (answering_socket >= 0)
        return ask(ASK_TEMPERATURE).heat;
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
    if (answering_socket >= 0)
        return ask(ASK_BATTERY).number;
    double percent = tt_sysfs_highest(BATTERIES "/capacity", 1, 100);
    if (percent >= 0 || sensors->lacks_battery_service)
        return percent;
    FILE *dump = popen("dumpsys battery 2>/dev/null", "re");
    percent = dump ? battery_from_service(dump) : -1;
    sensors->lacks_battery_service = !dump || pclose(dump) != 0;
    return percent;
}

/* In millionths of its unit. Drivers differ on the sign of a current that leaves the battery. */
static double battery_attribute(const char *battery, const char *name)
{
    return fabs(strtod(tt_sysfs_text(tt_format_path("%s/%s", battery, name).text).text, NULL)) / 1e6;
}

double tt_read_power(void)
{
    if (answering_socket >= 0)
        return ask(ASK_POWER).number;
    glob_t batteries = tt_sysfs_find(BATTERIES);
    double watts = 0;
    bool is_external = false;
    for (size_t i = 0; i < batteries.gl_pathc; i++) {
        const char *each = batteries.gl_pathv[i];
        tt_path status = tt_sysfs_text(tt_format_path("%s/status", each).text);
        if (strcmp(status.text, "Discharging") != 0) {
            is_external |= status.text[0] != '\0';
            continue;
        }
        double product = battery_attribute(each, "current_now") * battery_attribute(each, "voltage_now");
        watts += product > 0 ? product : battery_attribute(each, "power_now");
    }
    globfree(&batteries);
    return watts >= LEAST_WATTS ? watts : is_external ? TT_POWER_IS_EXTERNAL : -1;
}

bool tt_answer_for_sensors(tt_sensors *sensors, int socket)
{
    question what;
    answer own = {0};
    if (!tt_receive(socket, &what, sizeof what, ANSWER_MS))
        return false;
    if (what == ASK_TEMPERATURE)
        own.heat = temperature(sensors);
    else
        own.number = what == ASK_BATTERY ? battery(sensors) : tt_read_power();
    return tt_send(socket, &own, sizeof own);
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
