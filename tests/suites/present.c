/* --present on real window systems, and --pace. app.c has Android's swapchain, and tests/slow/weston the compositor's
 * own view. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define ON_X11 "xvfb-run -a -s '-screen 0 200x200x24 -nolisten tcp' "

/* The compositor ends with the command, which finds its socket by itself. */
#define ON_WESTON(transform) \
    "on_weston() { weston --backend=headless-backend.so --use-pixman --width=64 --height=96 --transform=" transform \
    " --config='" SOURCE_DIR "/tests/slow/weston.d/weston.ini' --socket=wayland-5 >weston.log 2>&1 & " \
    "until [ -S wayland-5 ] || ! kill -0 $!; do sleep 0.02; done; " \
    "env \"$@\"; status=$?; kill $!; wait; return $status; }; on_weston "

static const struct {
    const char *name, *why_copied;
} uses[] = {{"triangles", NULL},
            {"dynamic_secondaries", NULL},
            {"imageless", NULL},
            {"resized", NULL},
            {"subpasses", NULL},
            {"recorded_for_each_image", "the surface lacks VK_FORMAT_R8G8B8A8_UNORM"},
            {"compute_to_screen", "the surface lacks"}};

/* The screenshots are read from the real images. */
TEST_EACH(x11_shows_what_the_program_showed, uses)
{
    need_program("xvfb-run", "xvfb");
    record(lavapipe(), uses[_i].name, "");
    outcome shown = MUST_RUN("%s " ON_X11 "turntable replay trace.ttr --present --validate --screenshots all "
                             "--screenshot-dir shots --json result.json",
                             validation());
    ASSERT_EXACT("shots", NULL);
    json_t *result = read_json("result.json");
    ck_assert_str_eq(tt_json_text_at(result, "present.window_system"), "x11");
    ck_assert_int_eq(json_is_true(json_at(result, "present.copied")), uses[_i].why_copied != NULL);
    if (uses[_i].why_copied)
        ASSERT_HAS(shown.err, uses[_i].why_copied);
}

TEST(x11_says_that_it_takes_no_transform)
{
    need_program("xvfb-run", "xvfb");
    record(lavapipe(), "two_windows", "");
    const char *said = MUST_RUN(ON_X11 "turntable replay trace.ttr --present --transform 90").err;
    ASSERT_HAS(said, "cannot be told of a transform");
    ASSERT_HAS(said, "only the first is shown");
}

static const struct {
    const char *name, *order;
} orders[] = {{"recorded_for_each_image", "2010212"}, {"acquires_two_images", "0121"}, {"keeps_old_frames", "2010212"}};

TEST_EACH(wayland_takes_the_turn_of_its_panel, orders)
{
    need_program("weston", "weston");
    record(text_of("%s WINDOW_ORDER=%s", lavapipe(), orders[_i].order), orders[_i].name, "");
    outcome shown =
        MUST_RUN(ON_WESTON("rotate-90") "%s turntable replay trace.ttr --present --validate --screenshots all "
                                        "--screenshot-dir shots --json result.json",
                 validation());
    ASSERT_TURNED("shots", "270");
    json_t *result = read_json("result.json");
    ck_assert_str_eq(tt_json_text_at(result, "transform"), "270");
    ck_assert_str_eq(tt_json_text_at(result, "present.timing"), "compositor");
    ck_assert(json_is_false(json_at(result, "present.compositor_turns")));
    ck_assert(json_is_false(json_at(result, "present.scaled")));
    ck_assert_int_eq(strstr(shown.err, "keeps what an earlier frame left") != NULL,
                     !strcmp(orders[_i].name, "keeps_old_frames"));
}

/* Only here does the GPU wait for the acquire. The validation layer prints to standard output. */
TEST(bench_compares_turned_frames_with_upright_ones)
{
    need_program("weston", "weston");
    record(lavapipe(), "paced_by_fence_polls", "");
    outcome measured =
        MUST_RUN(ON_WESTON("rotate-270") "%s VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation turntable bench trace.ttr "
                                         "--present --present-mode mailbox --frames 10-14 --runs 1 --json result.json",
                 validation());
    for (const char *at = measured.out; (at = strstr(at, "Validation Error: [ ")); at++)
        ck_assert_msg(!strncmp(at + strlen("Validation Error: [ "), "VUID-VkPhysicalDevice", 21), "%.900s", at);
    ASSERT_HAS(measured.out, "the surface asks for 90");
    ASSERT_LACKS(measured.err, "copied");
    json_t *cases = json_at(read_json("result.json"), "cases");
    ck_assert_uint_eq(json_array_size(cases), 2);
    TT_FOR_EACH_JSON (each, cases) {
        ck_assert_str_eq(tt_json_text_at(each, "transform"), each_index ? "90" : "0");
        ck_assert_int_eq(json_is_true(json_at(each, "present.compositor_turns")), !each_index);
        ck_assert_str_eq(tt_json_text_at(each, "present.present_mode"), "mailbox");
        ck_assert(json_is_number(json_at(each, "present.compositor_cpu_ms.mean")));
        ck_assert(tt_json_at(each, "pictures.0") && tt_json_at(each, "passes.0"));
    }
}

TEST(the_farm_has_a_job_for_the_transform_of_the_surface)
{
    need_program("weston", "weston");
    record(lavapipe(), "triangles", "--reference 2");
    MUST_RUN(
        ON_WESTON("rotate-90") "turntable farm trace.ttr --device local:auto --present --runs 1 --max-temperature 0 "
                               "--min-battery 0 -o lab");
    json_t *jobs = json_at(read_json("lab/results.json"), "jobs");
    ck_assert_uint_eq(json_array_size(jobs), 2);
    ck_assert(json_is_true(json_at(jobs, "0.present.compositor_turns")));
    ck_assert_str_eq(tt_json_text_at(jobs, "1.asked_transform"), "surface");
    ck_assert_str_eq(tt_json_text_at(jobs, "1.transform"), "270");
    ck_assert(json_is_true(json_at(jobs, "1.checks.0.matches")));
}

/* Only lower bounds, since a busy machine makes frames later. */
TEST(no_frame_comes_sooner_than_it_was_recorded)
{
    record(lavapipe(), "ten_frames_a_second", "");
    MUST_RUN("%s turntable replay trace.ttr --pace --json result.json", null_driver(""));
    json_t *result = read_json("result.json");
    double ms = 0;
    TT_FOR_EACH_JSON (frame, json_at(result, "frames"))
        ms += tt_json_number_at(frame, "wall_ms");
    ck_assert(json_is_true(json_at(result, "paced")) && !tt_json_at(result, "present"));
    ck_assert_double_ge(ms, 299);
    MUST_RUN("%s turntable bench trace.ttr --pace --frames 3-4 --runs 1 --quick --json result.json", null_driver(""));
    ck_assert_double_ge(tt_json_number_at(read_json("result.json"), "cases.0.frame_ms.mean"), 30);
}

TEST(what_cannot_be_presented_is_refused_by_name)
{
    ASSERT_HAS(EXPECT(4, "turntable replay " SAMPLE " --present").err, "neither WAYLAND_DISPLAY nor DISPLAY");
    ASSERT_HAS(EXPECT(4, "WAYLAND_DISPLAY=absent turntable bench " SAMPLE " --present").err, "--present ");
    ASSERT_HAS(EXPECT(2, "TURNTABLE_WINDOW_SYSTEM=mir turntable replay " SAMPLE " --present").err, "wayland, x11 or");
    ASSERT_HAS(EXPECT(2, "turntable replay " SAMPLE " --present-mode fifo").err, "--present-mode needs --present");
    ASSERT_HAS(EXPECT(2, "turntable bench " SAMPLE " --transform 0,surface").err, "surface needs --present");
    ASSERT_HAS(EXPECT(2, "turntable replay " SAMPLE " --present --window").err, "not both");
    ASSERT_HAS(EXPECT(6, "turntable replay " SAMPLE " --pace").err, "before they were recorded");
    record(lavapipe(), "no_window", "");
    ASSERT_HAS(EXPECT(2, "turntable farm trace.ttr --device local:auto -o lab --present").err, "never does");
}
