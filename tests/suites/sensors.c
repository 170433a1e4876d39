/* Temperatures and batteries, from stand-ins for sysfs and dumpsys that say what real phones say. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

/* `zones` are words like TYPE=VALUE. */
static void make_zones(const char *zones)
{
    MUST_RUN("mkdir -p sys; n=0; for zone in %s; do n=$((n + 1)); d=sys/class/thermal/thermal_zone$n; mkdir -p $d; "
             "echo ${zone%%=*} >$d/type; echo ${zone#*=} >$d/temp; done",
             zones);
}

static outcome bench(void)
{
    return MUST_RUN("%s PATH=\"$PWD:$PATH\" TURNTABLE_SYSFS=sys turntable bench " SAMPLE
                    " --runs 1 --quick --max-temperature 70 --max-wait 0.2 --json bench.json",
                    null_driver(""));
}

static double sensor(const char *name)
{
    return json_number_value(json_at(read_json("bench.json"), text_of("sensors.0.%s", name)));
}

static const struct {
    const char *name, *zones;
    double celsius;
} boards[] = {
    {"snapdragon_855",
     "lmh-dcvs-00=75000 pm8150b-ibat-lvl0=1200 pm8150b-vbat-lvl0=4100 soc=97 cpu-1-0-usr=38400 gpuss-0-usr=41000 "
     "skin-therm=45000",
     41},
    {"snapdragon_8_gen_3", "cpu-hw-trip-0=105000 socd=88 sdr0_pa=87300 cpu-1-1-0=36500 gpuss-1=-273000", 36.5},
    {"snapdragon_820", "bms=30000 tsens_tz_sensor0=502 pm8994_tz=37000", 50.2},
    {"tensor", "BIG=44000 G3D=39000 batoilo=4900 smpl_gm=100000", 44},
    {"only_a_board_sensor", "lmh-dcvs-01=75000 quiet-therm-adc=31000", 31},
    {"desktop", "acpitz=27800 x86_pkg_temp=52000", 52},
};

TEST_EACH(zones_are_chosen_by_their_type, boards)
{
    make_zones(boards[_i].zones);
    ASSERT_LACKS(bench().err, "too hot");
    ck_assert_double_eq_tol(sensor("temperature_c"), boards[_i].celsius, 0.01);
}

/* As ThermalManagerService and BatteryService print it. */
static void make_dumpsys(const char *gpu_celsius)
{
    const char *script = text_of("#!/bin/sh\ncase $1 in\nthermalservice) cat <<END\n"
                                 "IsStatusOverride: false\nThermal Status: 0\nCached temperatures:\n"
                                 "\tTemperature{mValue=95.0, mType=0, mName=CPU0, mStatus=3}\n"
                                 "HAL Ready: true\nHAL connection:\n\tThermalHAL 2.0 connected: yes\n"
                                 "Current temperatures from HAL:\n"
                                 "\tTemperature{mValue=39.5, mType=0, mName=CPU0, mStatus=0}\n"
                                 "\tTemperature{mValue=%s, mType=1, mName=GPU0, mStatus=0}\n"
                                 "\tTemperature{mValue=NaN, mType=1, mName=GPU1, mStatus=0}\n"
                                 "\tTemperature{mValue=97.0, mType=8, mName=soc, mStatus=0}\n"
                                 "\tTemperature{mValue=75.0, mType=-1, mName=lmh-dcvs-00, mStatus=0}\n"
                                 "Current cooling devices from HAL:\n"
                                 "\tCoolingDevice{mValue=100, mType=0, mName=fan}\nEND\n;;\n"
                                 "battery) printf 'Current Battery Service state:\\n  present: true\\n  level: 64\\n"
                                 "  scale: 100\\n';;\nesac\n",
                                 gpu_celsius);
    write_file("dumpsys", script, strlen(script));
    MUST_RUN("chmod +x dumpsys");
}

TEST(dumpsys_stands_in_where_sysfs_is_closed)
{
    make_zones("");
    make_dumpsys("42.25");
    ASSERT_LACKS(bench().err, "temperature");
    ck_assert_double_eq(sensor("temperature_c"), 42.25);
    ck_assert_double_eq(sensor("battery_percent"), 64);
    make_dumpsys("81.0");
    ASSERT_HAS(bench().err, "too hot, and waiting did not help");
}

TEST(a_temperature_that_cannot_be_read_is_said)
{
    make_zones("lmh-dcvs-00=75000 soc=80");
    ASSERT_HAS(bench().err, "no temperature can be read");
    ck_assert(json_is_null(json_at(read_json("bench.json"), "sensors.0.temperature_c")));
    const char *said =
        MUST_RUN("TURNTABLE_SYSFS=sys turntable farm " SAMPLE " --device local:0 --transforms 0,90 --runs 1 -o out")
            .err;
    ck_assert_uint_eq(count_of(said, "local:0: no temperature can be read"), 1);
}
