/* --present on Android: the launcher, the app and its swapchain, on the stand-ins of tests/bionic. tests/slow/adb has
 * the APK, and the rights of the app and the shell. */
#include <sys/stat.h>

#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define BIONIC BUILD_DIR "/tests/bionic"

/* The swapchain hands its images out in another order than the recorded one. */
#define ON_PHONE "TURNTABLE_WINDOW_SYSTEM=android PATH=\"$PWD/phone:$PATH\" WINDOW_ORDER=01202 WINDOW_PICTURES=shown "

static void add_command(const char *name, const char *script)
{
    const char *text = text_of("#!/bin/sh\n%s\n", script), *path = text_of("phone/%s", name);
    write_file(path, text, strlen(text));
    ck_assert_int_eq(chmod(path, 0755), 0);
}

/* The app does not see the shell's sysfs. */
static void set_up_phone(const char *scene)
{
    record(lavapipe(), scene, "");
    MUST_RUN("mkdir phone shown app && cp \"$(command -v turntable)\" phone/ && echo app >phone/turntable.apk");
    add_command("pm", "echo \"package:$PWD/phone/turntable.apk\"");
    add_command("am",
                "[ \"$1\" = start ] || exec kill -9 \"$(cat app.pid)\"\n" WITH_WINDOW " TURNTABLE_SYSFS=none '" BIONIC
                "/app_process' '" BIONIC "/libandroid_app.so' \"$PWD/app\" \"$6\" \"$7\" >app.log 2>&1 &\n"
                "echo $! >app.pid");
}

static const struct {
    const char *name, *why_copied;
} uses[] = {{"recorded_for_each_image", NULL},
            {"keeps_old_frames", "the program keeps what an earlier frame left"},
            {"acquires_two_images", "the program acquires 2 images at a time"},
            {"triangles", "the surface lacks VK_FORMAT_B8G8R8A8_UNORM"}};

TEST_EACH(the_screen_gets_the_turned_frames, uses)
{
    set_up_phone(uses[_i].name);
    outcome shown = MUST_RUN(ON_PHONE "turntable replay trace.ttr --present --json result.json");
    ASSERT_HAS(shown.out, "Shown on android by fifo");
    ASSERT_HAS(shown.err, "android: a swapchain of 64x96");
    ASSERT_LACKS(shown.err, "scales");
    if (uses[_i].why_copied)
        ASSERT_HAS(shown.err, uses[_i].why_copied);
    json_t *result = read_json("result.json");
    ck_assert_str_eq(tt_json_text_at(result, "transform"), "90");
    ck_assert_int_eq(json_is_true(json_at(result, "present.copied")), uses[_i].why_copied != NULL);
    MUST_RUN("turntable replay trace.ttr --transform 90 --screenshots all --screenshot-dir shots");
    MUST_RUN("rm -r live && mv shown live && grep -aq '^# 2$' live/frame-1.ppm");
    ASSERT_EXACT("shots", NULL);
}

TEST(a_storage_image_is_copied_to_the_screen)
{
    set_up_phone("compute_to_screen");
    ASSERT_HAS(MUST_RUN(ON_PHONE "turntable replay trace.ttr --present --transform 0").err,
               "copied to the screen, since a descriptor set names a swapchain image");
    MUST_RUN("diff -r live shown");
}

TEST(a_frame_that_is_too_large_is_scaled_down)
{
    set_up_phone("recorded_for_each_image");
    ASSERT_HAS(MUST_RUN(ON_PHONE "PHONE_IS_SMALL=1 turntable replay trace.ttr --present --transform 0").err,
               "since the window takes 48x48 pixels and not the trace's 96x64");
    MUST_RUN("grep -aqx '48 48' shown/frame-1.ppm && cmp shown/frame-1.ppm shown/frame-5.ppm && "
             "! cmp shown/frame-1.ppm shown/frame-2.ppm");
}

TEST(a_swapchain_that_goes_out_of_date_is_made_anew)
{
    set_up_phone("recorded_for_each_image");
    outcome shown = MUST_RUN(ON_PHONE "PHONE_FAULT=out-of-date turntable replay trace.ttr --present --transform 0");
    ck_assert_uint_eq(count_of(shown.err, "android: a swapchain of 96x64"), 2);
    ASSERT_HAS(shown.out, "so the compositor turns each frame");
    MUST_RUN("diff -r live shown");
}

TEST(the_app_holds_the_asked_orientation)
{
    set_up_phone("resized");
    outcome shown = MUST_RUN(ON_PHONE "PHONE_HAS_BGRA=1 turntable replay --present --orientation reverse-landscape "
                                      "--present-mode immediate --json - -- trace.ttr >result.json");
    ASSERT_HAS(shown.err, "the compositor scales the frames from 80x48 to a screen of 96x64");
    ASSERT_HAS(shown.err, "lacks the present mode immediate, so mailbox stands in");
    ASSERT_LACKS(shown.err, "copied");
    ck_assert_str_eq(tt_json_text_at(read_json("result.json"), "present.surface_transform"), "270");
}

TEST(the_app_keeps_pipelines_in_its_own_folder)
{
    set_up_phone("triangles");
    MUST_RUN(ON_PHONE
             "%s NULL_DRIVER_COMPILE_NS=1 TURNTABLE_PIPELINE_CACHE=shells turntable replay trace.ttr --present",
             null_driver(""));
    MUST_RUN("[ ! -e shells ] && [ -n \"$(ls app/pipelines)\" ]");
}

static void set_battery(const char *status)
{
    MUST_RUN("mkdir -p sys/class/power_supply/battery && cd sys/class/power_supply/battery && echo %s >status && "
             "echo -500000 >current_now && echo 4000000 >voltage_now && echo 77 >capacity",
             status);
}

/* The frames whose times arrive are 8 to 20, and the stand-in misses a refresh after every fourth of those. */
TEST(bench_gives_missed_refreshes_and_power)
{
    set_up_phone("recorded_for_each_image");
    set_battery("Discharging");
    outcome measured =
        MUST_RUN(ON_PHONE "TURNTABLE_SYSFS=sys turntable bench trace.ttr --present --frames 9-24 --runs 2 "
                          "--quick --json result.json");
    ASSERT_HAS(measured.out, "Missed refreshes");
    json_t *result = read_json("result.json");
    ck_assert_double_eq(tt_json_number_at(result, "sensors.0.battery_percent"), 77);
    ck_assert_double_eq(tt_json_number_at(result, "cases.0.present.missed_refreshes"), 3);
    ck_assert_double_eq_tol(tt_json_number_at(result, "cases.0.present.missed_percent"), 20, 1e-6);
    ck_assert_double_eq(json_number_value(json_at(result, "cases.1.present.missed_percent")), 0);
    ck_assert_str_eq(tt_json_text_at(result, "cases.1.present.timing"), "driver");
    ck_assert_double_eq_tol(tt_json_number_at(result, "cases.1.present.power_w.mean"), 2, 1e-6);
    /* A swapchain lasts for as long as its case is loaded, and has the program's usage alone. */
    ck_assert_uint_eq(count_of(measured.err, "android: a swapchain of 64x96 with usage 19\n"), 1);
}

TEST(a_charging_battery_gives_no_power)
{
    set_up_phone("recorded_for_each_image");
    set_battery("Charging");
    ASSERT_HAS(MUST_RUN(ON_PHONE "TURNTABLE_SYSFS=sys turntable bench trace.ttr --present --transform surface --runs 1 "
                                 "--quick --json result.json")
                   .err,
               "only while the device runs on its battery");
    ck_assert(json_is_null(json_at(read_json("result.json"), "cases.0.present.power_w")));
}

static const struct {
    const char *name;
    int status;
    const char *message;
} faults[] = {{"crash", 5, "the driver crashed: Aborted (frame 2, vkQueuePresentKHR)"},
              {"hang", 5, "the driver hung: no answer for 2 s (frame 2, vkQueuePresentKHR)"},
              {"home", 6, "the app left the screen in mid-run"},
              {"kill", 6, "the app was ended in mid-run"}};

TEST_EACH(a_fault_of_the_app_is_told_in_the_shell, faults)
{
    set_up_phone("triangles");
    ASSERT_HAS(EXPECT(faults[_i].status,
                      ON_PHONE "%s PHONE_FAULT=%s turntable replay trace.ttr --present --timeout %d "
                               "--json result.json",
                      null_driver(""), faults[_i].name, strcmp(faults[_i].name, "hang") ? 120 : 2)
                   .err,
               faults[_i].message);
    MUST_RUN("[ ! -e result.json ]");
}

TEST(an_app_that_cannot_start_is_named)
{
    set_up_phone("triangles");
    add_command("am", "echo 'Error: Activity class does not exist.' >&2");
    ASSERT_HAS(EXPECT(4, ON_PHONE "turntable replay trace.ttr --present").err, "Activity class does not exist");
    add_command("getprop", "echo 34");
    add_command("pm", "[ \"$1\" = path ] || echo 'Failure [INSTALL_FAILED_USER_RESTRICTED]'; exit 1");
    ASSERT_HAS(EXPECT(4, ON_PHONE "turntable replay trace.ttr --present").err,
               "cannot install the app: Failure [INSTALL_FAILED_USER_RESTRICTED]");
    MUST_RUN("rm phone/turntable.apk");
    ASSERT_HAS(EXPECT(4, ON_PHONE "turntable bench trace.ttr --present").err, "turntable.apk; docs/present.md says");
}
