/* doctor, and asking other devices. tests/slow/adb has both on a phone. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define NULL_DEVICE "'icd:" BUILD_DIR "/tests/null_driver.json'"

/* Each check's name and status, and it has advice exactly if it is not ok. */
static const char *statuses(void)
{
    const char *all = "";
    TT_FOR_EACH_JSON (check, json_at(read_json("doctor.json"), "devices.0.checks")) {
        const char *name = tt_json_text_at(check, "name"), *status = tt_json_text_at(check, "status");
        ck_assert_msg(!strcmp(status, "ok") == !*tt_json_text_at(check, "advice"), "the advice of %s", name);
        all = text_of("%s%s=%s ", all, name, status);
    }
    return all;
}

TEST(an_adreno_has_all_that_is_needed)
{
    MUST_RUN("mkdir -p sys/class/thermal/thermal_zone0; cd sys/class/thermal/*; echo gpuss-0 >type; echo 40000 >temp");
    outcome ran = MUST_RUN("%s TURNTABLE_SYSFS=sys turntable doctor --json doctor.json", null_driver("adreno-512.469"));
    ASSERT_HAS(statuses(), "layer=ok build=ok vulkan=ok qcom_extensions=ok timestamps=ok sensors=ok free_space=");
    ASSERT_HAS(ran.out, "No check failed");
    ASSERT_HAS(tt_json_text_at(read_json("doctor.json"), "devices.0.gpu.name"), "adreno-512.469");
    ck_assert_str_eq(tt_json_text_at(read_json("doctor.json"), "devices.0.system.sensors.temperature_sensor"),
                     "gpuss-0");
}

TEST(what_only_limits_a_device_is_a_warning)
{
    MUST_RUN("%s TURNTABLE_SYSFS=none turntable doctor --json doctor.json", null_driver("no-timestamps"));
    ASSERT_HAS(statuses(), "vulkan=ok qcom_extensions=warning timestamps=warning sensors=warning");
}

TEST(a_missing_driver_fails)
{
    ASSERT_HAS(EXPECT(1, "turntable doctor --device icd:none.json --json doctor.json").out, "1 check failed");
    ASSERT_HAS(statuses(), "build=ok vulkan=failed sensors=");
}

TEST(a_full_disk_fails)
{
    const char *in_small_folder =
        "mkdir -p small && unshare -rm sh -ec 'mount -t tmpfs -o size=2m none small; cd small; %s'";
    if (run(in_small_folder, "true").status)
        skip_test("a file system cannot be mounted here");
    EXPECT(1, in_small_folder, "turntable doctor --json ../doctor.json");
    ASSERT_HAS(statuses(), "free_space=failed");
}

TEST(a_missing_adb_is_named)
{
    for (int all = 0; all < 2; all++) {
        ASSERT_HAS(EXPECT(1, "PATH='" BUILD_DIR "/bin' turntable doctor --device adb:%s --json doctor.json",
                          all ? "all" : "1234")
                       .out,
                   "Install adb");
        ck_assert_str_eq(statuses(), "adb=failed the_rest=skipped ");
    }
    EXPECT(2, "turntable doctor --package com.example.game");
    EXPECT(2, "turntable doctor --device phone");
}

TEST(a_phone_that_has_not_allowed_debugging_gets_its_advice)
{
    MUST_RUN("printf '#!/bin/sh\\n[ $1 = version ] && exec echo 1.0.41\\necho error: device unauthorized. >&2; exit 1' "
             ">adb; chmod +x adb");
    ASSERT_HAS(EXPECT(1, "PATH=\"$PWD:$PATH\" turntable doctor --device adb:1234 --json doctor.json").out,
               "allow USB debugging");
    ck_assert_str_eq(statuses(), "adb=ok connection=failed the_rest=skipped ");
}

TEST(devices_asks_any_device)
{
    lavapipe();
    outcome listed = MUST_RUN("turntable devices --device " NULL_DEVICE " --device local:0 --json both.json");
    ASSERT_HAS(listed.out, "local:0, GPU 0: llvmpipe");
    ck_assert_str_eq(tt_json_text_at(read_json("both.json"), "devices.0.name"), "Null driver");
    ck_assert_str_eq(tt_json_text_at(read_json("both.json"), "devices.1.target"), "local:0");
    ASSERT_HAS(EXPECT(2, "turntable devices --device local:7").err, "no such GPU");
    ASSERT_HAS(EXPECT(4, "turntable devices --device icd:none.json").err, "(icd:none.json)");
}

TEST(capture_asks_the_device_that_it_records_for)
{
    MUST_RUN("%s turntable devices --json bare.json", null_driver("bare-1.2"));
    const char *capture = "NULL_DRIVER_POSE=bare-1.2 turntable capture -o trace.ttr --for";
    MUST_RUN("%s bare.json -- turntable devices --json by_file.json", capture);
    MUST_RUN("%s " NULL_DEVICE " -- turntable devices --json by_device.json; cmp by_file.json by_device.json", capture);
    ck_assert_str_eq(tt_json_text_at(read_json("by_device.json"), "devices.0.api_version"), "1.2.0");
    ASSERT_HAS(EXPECT(4, "%s icd:none.json -- touch ran", capture).err, "icd:none.json");
    EXPECT(1, "test -e ran");
}

TEST(a_device_newer_than_the_headers_shows_its_own_version)
{
    const char *future = null_driver("future");
    ASSERT_HAS(MUST_RUN("%s turntable devices --json future.json", future).out, "Vulkan 1.9.0;");
    json_t *listed = read_json("future.json"), *device = json_at(listed, "devices.0");
    ck_assert_str_eq(tt_json_text_at(device, "api_version"), "1.9.0");
    ck_assert_int_eq(json_integer_value(json_at(device, "properties.properties.apiVersion")),
                     VK_MAKE_API_VERSION(0, 1, 9, 0));
    ck_assert_str_eq(tt_json_text_at(device, "usable_api_version"),
                     text_of("1.%u", VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE)));
    MUST_RUN("%s turntable replay " SAMPLE " --json replay.json", future);
    ck_assert_str_eq(tt_json_text_at(read_json("replay.json"), "gpu.api_version"), "1.9.0");

    /* As if the replayer on that device were built with Vulkan 1.2's headers. */
    json_object_set_new(device, "usable_api_version", json_string("1.2"));
    ck_assert_int_eq(json_dump_file(listed, "older.json", 0), 0);
    ASSERT_HAS(MUST_RUN("%s turntable capture -o trace.ttr --for older.json -- turntable devices", future).out,
               "Vulkan 1.2.0;");
}
