/* bench, compare and report. The null driver's GPU clock is virtual, so no test here depends on real time. */
#include <math.h>

#include "tests/suites/harness.h"
#include "tools/json/base64.h"
#include "tools/measure/statistics.h"
#include "tools/results/pictures.h"

static double number_at(const char *file, const char *path)
{
    return json_number_value(json_at(read_json(file), path));
}

static void record_load(const char *trace, int draws)
{
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=9 LOAD_DRAWS=%d turntable capture -o %s -- scenes load_on_screen",
             null_driver(""), draws, trace);
}

TEST(critical_values_are_those_of_the_tables)
{
    ck_assert_double_eq_tol(tt_critical_t(1, 0.025), 12.706, 0.01);
    ck_assert_double_eq_tol(tt_critical_t(4, 0.025), 2.776, 0.002);
    ck_assert_double_eq_tol(tt_critical_t(30, 0.005), 2.750, 0.002);
    ck_assert_double_eq_tol(tt_critical_t(999, 0.025), 1.962, 0.002);
    ck_assert_double_eq(tt_quantile((double[]){4, 1, 3, 2}, 4, 0.5), 2.5);
}

TEST(base64_is_that_of_the_rfc)
{
    tt_buffer text = {0}, data = {0};
    tt_encode_base64(&text, (const uint8_t *)"fooba", 5);
    ck_assert(text.size == 8 && !memcmp(text.data, "Zm9vYmE=", 8));
    ck_assert(tt_decode_base64(&data, "Zm9v\nYg==") && data.size == 4 && !memcmp(data.data, "foob", 4) &&
              !tt_decode_base64(&data, "Zm'9"));
    tt_buffer_free(&text);
    tt_buffer_free(&data);
}

static const struct {
    const char *name;
    int draw_ns, least_alarms, most_alarms;
} builds[] = {{"equal", 1000, 0, 5}, {"5_percent_slower", 1050, 90, 100}};

/* Each submission is off by 5%, and each process drifts by 0.5%. */
TEST_EACH(in_100_trials, builds)
{
    record_load("load.ttr", 50);
    outcome ran = MUST_RUN(
        "export %s NULL_DRIVER_NOISE=0.05 NULL_DRIVER_DRIFT=0.005; for i in $(seq 100); do "
        "NULL_DRIVER_SEED=$i turntable bench load.ttr --quick --runs 20 --json a.json && "
        "NULL_DRIVER_SEED=1000$i NULL_DRIVER_DRAW_NS=%d turntable bench load.ttr --quick --runs 20 --json b.json && "
        "turntable compare a.json b.json --metric gpu --drift 2; echo status $?; done",
        null_driver(""), builds[_i].draw_ns);
    size_t alarms = count_of(ran.out, "status 1\n");
    printf("%zu alarms, %zu unclear\n", alarms, count_of(ran.out, "status 6\n"));
    ck_assert_uint_eq(count_of(ran.out, ": slower."), alarms);
    ck_assert_uint_eq(alarms + count_of(ran.out, "status 0\n") + count_of(ran.out, "status 6\n"), 100);
    ck_assert_uint_ge(alarms, (size_t)builds[_i].least_alarms);
    ck_assert_uint_le(alarms + count_of(ran.out, ": faster."), (size_t)builds[_i].most_alarms);
}

TEST(twice_the_work_takes_twice_the_time_and_passes_add_up)
{
    for (int draws = 100; draws <= 200; draws += 100) {
        record_load("load.ttr", draws);
        MUST_RUN("%s turntable bench load.ttr --runs 3 --json %d.json", null_driver(""), draws);
        ck_assert_double_eq_tol(number_at(text_of("%d.json", draws), "cases.0.gpu_ms.median"), draws / 1000.0, 0.002);
        ck_assert_double_eq_tol(number_at(text_of("%d.json", draws), "cases.0.passes.0.gpu_ms"), draws / 1000.0, 0.002);
        ck_assert_double_eq_tol(number_at(text_of("%d.json", draws), "cases.0.passes_share"), 1, 0.02);
    }
    ASSERT_HAS(EXPECT(2, "turntable compare 100.json 200.json").err, "different traces");
    outcome slower = EXPECT(1, "turntable compare 100.json 200.json --drift 2 --metric gpu --allow-different-traces");
    ASSERT_HAS(slower.out, "slower. From 0.100 to 0.200 ms");
    ASSERT_HAS(slower.out, "pass 640x360: from 0.100 to 0.200 ms");
    ASSERT_HAS(slower.out, "frame 2: from");
    ASSERT_HAS(MUST_RUN("turntable compare 200.json 100.json --drift 2 --metric gpu --allow-different-traces").out,
               "faster");
    ASSERT_HAS(
        MUST_RUN("turntable compare 100.json 200.json --drift 2 --metric gpu --allow-different-traces --threshold 150")
            .out,
        "the same");
    MUST_RUN("%s turntable replay load.ttr --json once.json", null_driver(""));
    ASSERT_HAS(EXPECT(6, "turntable compare once.json once.json").out, "not enough data");
}

static const struct {
    const char *name;
    int last;
} stateful[] = {{"gpu_writes", 9}, {"accumulation", 8}, {"polls", 2}, {"frag_coord", 2}};

TEST_EACH(every_loop_draws_what_the_program_showed, stateful)
{
    record(lavapipe(), stateful[_i].name, "");
    MUST_RUN("turntable bench trace.ttr --frames 2-%d --runs 3 --screenshots all --json bench.json && mkdir shots",
             stateful[_i].last);
    json_t *only = json_at(read_json("bench.json"), "cases.0");
    ck_assert(json_is_true(json_at(only, "repeatable")));
    ck_assert_uint_eq(json_array_size(json_at(only, "pictures")), (size_t)stateful[_i].last - 1);
    TT_FOR_EACH_JSON (picture, json_at(only, "pictures")) {
        write_file("text", tt_json_text_at(picture, "png"), strlen(tt_json_text_at(picture, "png")));
        MUST_RUN("base64 -d text >shots/frame-%.0f.png", tt_json_number_at(picture, "frame") - 1);
    }
    ck_assert_double_eq(percent_off_in_range("shots", 2, stateful[_i].last, NULL, 0), 0);
}

TEST(transforms_and_strategies_make_one_table)
{
    record(lavapipe(), "accumulation", "");
    outcome ran =
        MUST_RUN("turntable bench trace.ttr --transform 0,90 --strategy shader,compose --runs 3 --json bench.json");
    ck_assert_uint_eq(count_of(ran.out, "\n90 "), 2);
    ck_assert_double_gt(number_at("bench.json", "cases.3.compose_ms.mean"), 0);
    ck_assert_double_eq(number_at("bench.json", "cases.2.compose_ms.mean"), 0);
    ck_assert_double_eq(number_at("bench.json", "cases.3.runs"), 3);
}

TEST(a_picture_that_differs_fails_and_leaves_its_difference)
{
    record(lavapipe(), "accumulation", "");
    MUST_RUN("turntable bench trace.ttr --frames 5-5 --runs 1 --json a.json && turntable bench trace.ttr --frames 6-6 "
             "--runs 1 --json b.json");
    json_t *spoilt = read_json("a.json");
    json_object_set(json_at(spoilt, "cases.0.pictures.0"), "png",
                    json_at(read_json("b.json"), "cases.0.pictures.0.png"));
    ck_assert_int_eq(json_dump_file(spoilt, "b.json", 0), 0);
    ASSERT_HAS(EXPECT(6, "turntable compare a.json a.json").out, "frame 5 matches");
    ASSERT_HAS(EXPECT(1, "turntable compare a.json b.json --difference-dir out").out, "frame 5 DIFFERS");
    MUST_RUN("test -s out/frame-5-difference.png");
    EXPECT(6, "turntable compare a.json b.json --pixels 100");
}

TEST(a_hot_device_is_waited_for_and_its_sensors_are_read)
{
    record_load("load.ttr", 5);
    MUST_RUN("mkdir -p sys/class/thermal/thermal_zone3 sys/class/kgsl/kgsl-3d0; echo 71000 "
             ">sys/class/thermal/thermal_zone3/temp; echo 585000000 >sys/class/kgsl/kgsl-3d0/gpuclk");
    const char *bench =
        text_of("%s TURNTABLE_SYSFS=sys turntable bench load.ttr --runs 1 --max-temperature 50 --json bench.json",
                null_driver(""));
    ASSERT_HAS(MUST_RUN("%s --max-wait 0.2", bench).err, "too hot, and waiting did not help");
    ck_assert_double_eq(number_at("bench.json", "sensors.0.temperature_c"), 71);
    MUST_RUN("%s 2>&1 | while read -r line; do echo 40000 >cool && mv cool sys/class/thermal/thermal_zone3/temp; done",
             bench);
    ck_assert_double_eq(number_at("bench.json", "sensors.0.temperature_c"), 40);
    ck_assert_double_eq(number_at("bench.json", "sensors.0.gpu_mhz"), 585);
}

static const struct {
    const char *name, *owner, *key, *value, *message;
} damages[] = {
    {"no_case", "", "cases", "[1]", "lacks its transform"},
    {"no_times", "cases.0", "frame_ms", "null", "lacks its frame_ms.runs"},
    {"text_for_a_time", "cases.0.frame_ms", "runs", "[1, \"2\", 3]", "frame_ms.runs.* is not a number"},
    {"number_for_a_list", "cases.0", "frames", "7", "frames is not a list"},
    {"list_for_a_name", "", "device", "[]", "device is not text"},
    {"cut_picture", "cases.0.pictures.0", "png", "\"iVBORw0KGgo=\"", "as a PNG"},
};

TEST_EACH(a_damaged_result_is_named, damages)
{
    MUST_RUN("%s turntable bench " SAMPLE " --runs 3 --json good.json", null_driver(""));
    json_t *result = read_json("good.json");
    json_object_set_new(json_at(result, damages[_i].owner), damages[_i].key,
                        json_loads(damages[_i].value, JSON_DECODE_ANY, NULL));
    ck_assert_int_eq(json_dump_file(result, "bad.json", 0), 0);
    const char *const readers[] = {"compare good.json bad.json", "report bad.json -o report.html",
                                   "farm " SAMPLE " --device local:0 --baseline bad.json -o out"};
    for (size_t i = 0; i < TT_COUNT(readers); i++) {
        char *said = EXPECT(3, "turntable %s", readers[i]).err;
        ASSERT_HAS(said, "bad.json is damaged");
        ASSERT_HAS(said, damages[_i].message);
    }
}

#define HOSTILE "=1+1\"<img src=x id=planted>'"

static void make_report(void)
{
    record(lavapipe(), "accumulation", "");
    MUST_RUN("turntable bench trace.ttr --transform 0,90 --runs 3 --json bench.json && turntable replay trace.ttr "
             "--json replay.json");
    json_t *result = read_json("bench.json");
    json_object_set_new(result, "device", json_string(HOSTILE));
    json_object_set_new(json_at(result, "cases.0.passes.0"), "name", json_string(HOSTILE));
    ck_assert_int_eq(json_dump_file(result, "bench.json", 0), 0);
    MUST_RUN("turntable report bench.json replay.json -o report.html --csv frames.csv --timeline timeline.json");
}

TEST(exports_keep_names_as_text)
{
    make_report();
    char *csv = read_file("frames.csv", NULL);
    ck_assert_uint_eq(count_of(csv, "\r\n"), 1 + 3 * 7);
    ck_assert_uint_eq(count_of(csv, ",\"'=1+1\"\"<img"), 2 * 7);
    ASSERT_LACKS(read_file("report.html", NULL), "<img src=x");
    size_t passes = 0;
    TT_FOR_EACH_JSON (event, json_at(read_json("timeline.json"), "traceEvents"))
        passes += !strcmp(tt_json_text_at(event, "name"), "pass 96x64") && tt_json_number_at(event, "dur") > 0;
    ck_assert_uint_ge(passes, 2 * 7);
}

TEST(chromium_shows_the_report)
{
    need_program("chromium", "chromium");
    make_report();
    const char *chromium = "HOME=$PWD chromium --headless --no-sandbox --disable-gpu --disable-background-networking "
                           "--host-resolver-rules='MAP * ~NOTFOUND'";
    char *page =
        MUST_RUN("%s --dump-dom --screenshot=page.png --window-size=1200,1400 \"file://$PWD/report.html\"", chromium)
            .out;
    ck_assert_uint_eq(count_of(page, "<img "), 1); /* the two pictures match */
    ck_assert_uint_eq(count_of(page, "<g class=\"series "), 9);
    ASSERT_HAS(page, "<td>=1+1\"&lt;img src=x id=planted&gt;'");
    tt_picture shot;
    ck_assert(tt_read_png(&shot, "page.png", &(tt_error){0}));
    size_t coloured = 0;
    for (size_t i = 0; i < (size_t)shot.extent.width * shot.extent.height * 3; i += 3)
        coloured += abs(shot.pixels[i] - shot.pixels[i + 2]) > 20;
    free(shot.pixels);
    ck_assert_uint_gt(coloured, 96 * 64);
}
