/* bench on a GPU that runs behind the CPU, against the live program there. Both run on the virtual clock. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

/* A frame has ten draws. Each command buffer costs the GPU a quarter of a millisecond besides. */
static const char *timed_driver(double cpu_ms, double gpu_ms)
{
    return text_of("%s NULL_DRIVER_TIMED=1 NULL_DRIVER_DRAW_CPU_NS=%.0f NULL_DRIVER_DRAW_NS=%.0f "
                   "NULL_DRIVER_COMMAND_BUFFER_NS=250000 NULL_DRIVER_COLD_CPU_NS=8000000 %s",
                   null_driver(""), cpu_ms * 1e5, (gpu_ms - 0.25) * 1e5, preload("virtual_clock"));
}

/* As under vsync: the GPU keeps up, so every poll succeeds. `order` is that of the swapchain's images. */
static void record_paced(const char *scene, const char *order)
{
    MUST_RUN("%s NULL_DRIVER_TIMED=1 NULL_DRIVER_DRAW_NS=0 " WITH_WINDOW
             " WINDOW_ORDER=%s turntable capture -o trace.ttr --no-pack -- scenes %s",
             null_driver(""), order, scene);
}

static double live_fps(const char *driver, const char *scene)
{
    return atof(MUST_RUN("%s " WITH_WINDOW " WINDOW_ORDER=012 scenes %s", driver, scene).out);
}

static double bench_fps(const char *driver, const char *arguments)
{
    MUST_RUN("%s turntable bench %s --runs 2 --quick --json bench.json", driver, arguments);
    return json_number_value(json_at(read_json("bench.json"), "cases.0.fps"));
}

static const struct {
    const char *name, *scene, *order;
    bool overlaps;
} games[] = {
    {"always_image_0", "paced_by_waits", "0", true},        {"images_in_rotation", "paced_by_waits", "012", true},
    {"fence_polls", "paced_by_fence_polls", "0", true},     {"timeline_polls", "paced_by_timeline_polls", "012", true},
    {"query_polls", "paced_with_query_polls", "012", true}, {"no_overlap", "paced_serially", "012", false}};

/* A range in mid-game has frames before it to fill the pipeline. One at the start has none, nor has a trimmed trace. */
TEST_EACH(bench_gives_the_rate_of_the_live_program, games)
{
    const double loads[][2] = {{8, 10}, {10, 8}};
    const int lengths[] = {1, 3, 10, 59};
    record_paced(games[_i].scene, games[_i].order);
    for (size_t n = 0; n < TT_COUNT(lengths); n++)
        MUST_RUN("turntable trim trace.ttr --frames 10-%d -o %d.ttr", 9 + lengths[n], lengths[n]);
    for (size_t l = 0; l < TT_COUNT(loads); l++) {
        const char *driver = timed_driver(loads[l][0], loads[l][1]);
        double live = live_fps(driver, games[_i].scene);
        ck_assert_double_eq_tol(live, games[_i].overlaps ? 100 : 1000.0 / 18, 1);
        for (size_t n = 0; n < TT_COUNT(lengths); n++) {
            ck_assert_double_eq_tol(bench_fps(driver, text_of("trace.ttr --frames 10-%d", 9 + lengths[n])), live,
                                    0.01 * live);
            ck_assert_double_eq_tol(bench_fps(driver, text_of("trace.ttr --frames 2-%d", 1 + lengths[n])), live,
                                    0.01 * live);
            ck_assert_double_eq_tol(bench_fps(driver, text_of("%d.ttr", lengths[n])), live, 0.01 * live);
        }
    }
}

TEST(an_acquire_with_only_a_fence_keeps_the_overlap)
{
    record_paced("acquires_with_a_fence", "0");
    ck_assert_double_eq_tol(bench_fps(timed_driver(8, 10), "trace.ttr --frames 10-19"), 100, 1);
    ASSERT_LACKS(MUST_RUN("%s %s VK_INSTANCE_LAYERS=VK_LAYER_KHRONOS_validation turntable bench trace.ttr --frames "
                          "10-12 --runs 1 2>&1",
                          lavapipe(), validation())
                     .out,
                 "VUID");
}

TEST(the_first_frames_of_a_loop_cost_no_more_cpu)
{
    record_paced("paced_by_fence_polls", "012");
    bench_fps(timed_driver(8, 10), "trace.ttr --frames 2-5");
    TT_FOR_EACH_JSON (frame, json_at(read_json("bench.json"), "cases.0.frames"))
        ck_assert_double_eq_tol(tt_json_number_at(frame, "cpu_ms"), 8, 0.01);
}

static const struct {
    const char *name, *cause, *words;
} reuses[] = {{"reuses_slots_at_once", "command_buffer", "to record or free a command buffer"},
              {"rewrites_memory_at_once", "mapped_memory", "to write mapped memory"}};

/* The driver aborts if the wait is missing. */
TEST_EACH(a_wait_that_is_needed_is_named_with_its_share, reuses)
{
    record_paced(reuses[_i].name, "012");
    outcome ran =
        MUST_RUN("%s turntable bench trace.ttr --frames 10-30 --runs 2 --json bench.json", timed_driver(8, 10));
    json_t *only = json_at(read_json("bench.json"), "cases.0");
    double frame_ms = tt_json_number_at(only, "frame_ms.mean");
    ck_assert_str_eq(tt_json_text_at(only, "added_waits.0.cause"), reuses[_i].cause);
    ck_assert_double_eq_tol(tt_json_number_at(only, "added_waits.0.ms"), frame_ms - 8, 0.01);
    ck_assert_double_eq_tol(tt_json_number_at(only, "added_waits.0.share"), 1 - 8 / frame_ms, 0.01);
    ASSERT_HAS(ran.err, text_of("%% of the frame, the replayer waited %s", reuses[_i].words));
}

TEST(replay_waits_at_polls_and_acquires_and_says_so)
{
    record_paced("paced_by_waits", "0");
    ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr --json replay.json", timed_driver(8, 10)).out,
               "% of that time is waiting");
    ck_assert_str_eq(tt_json_text_at(read_json("replay.json"), "added_waits.0.cause"), "acquire");
}

/* The live program never lets the GPU run dry either. Each loop starts with it idle, and has its prologue. */
TEST(the_loops_that_time_passes_keep_the_gpu_fed)
{
    const char *const scenes[] = {"paced_by_waits", "resubmits_one_recording"};
    for (size_t i = 0; i < TT_COUNT(scenes); i++) {
        record_paced(scenes[i], "012");
        MUST_RUN(
            "rm -f log; %s NULL_DRIVER_LOG=log turntable bench trace.ttr --frames 6-25 --runs 1 --json bench.json; "
            "touch log",
            timed_driver(4, 10));
        ck_assert_uint_le(count_of(read_file("log", NULL), "idle"), 8 * 2);
        json_t *only = json_at(read_json("bench.json"), "cases.0");
        ck_assert_double_gt(tt_json_number_at(only, "passes.0.gpu_ms"), 0.9);
        ck_assert_double_eq_tol(tt_json_number_at(only, "passes.0.gpu_ms"),
                                tt_json_number_at(only, "frame_ms.mean") - 0.25, 0.01);
    }
}

TEST(a_time_that_is_not_known_is_null)
{
    record_paced("paced_with_query_polls", "012");
    const char *driver = text_of("%s NULL_DRIVER_NO_QUERIES=1", timed_driver(8, 10));
    outcome replayed = MUST_RUN("%s turntable replay trace.ttr --json replay.json", driver);
    ASSERT_HAS(replayed.err, "GPU times are not known");
    ASSERT_LACKS(replayed.out, "GPU 0");
    TT_FOR_EACH_JSON (frame, json_at(read_json("replay.json"), "frames")) {
        ck_assert(json_is_null(json_at(frame, "gpu_ms")));
        ck_assert_double_lt(tt_json_number_at(frame, "wall_ms"), 30);
    }
    outcome benched = MUST_RUN("%s turntable bench trace.ttr --json bench.json", driver);
    json_t *only = json_at(read_json("bench.json"), "cases.0");
    ASSERT_HAS(benched.err, "GPU times are not known");
    ASSERT_LACKS(benched.out, "0.000");
    ck_assert(json_is_null(json_at(only, "gpu_ms")) && json_is_null(json_at(only, "frames.0.gpu_ms")));
    ck_assert_double_eq_tol(tt_json_number_at(only, "fps"), 100, 1);
    ck_assert_double_eq(tt_json_number_at(only, "runs"), 10);
    ASSERT_HAS(MUST_RUN("turntable compare bench.json bench.json --metric gpu; test $? = 6").out, "time is not known");
}

/* The calls that reach the driver, in order, by recording bench itself. */
static const char *calls_of_bench(const char *options)
{
    MUST_RUN("%s turntable capture -o driver.ttr --no-pack -- turntable bench trace.ttr --frames 5-6 --quick --json "
             "bench.json %s",
             null_driver(""), options);
    return MUST_RUN("turntable dump driver.ttr | grep -o 'vkCreateDevice\\|vkDestroyDevice' | tr -d '\\n'").out;
}

TEST(cases_take_turns_and_only_one_is_alive)
{
    record_paced("paced_by_waits", "012");
    const char *calls = calls_of_bench("--transform 0,90,180 --runs 4");
    ASSERT_LACKS(calls, "vkCreateDevicevkCreateDevice");
    /* Four rounds, each of which starts with the case that is loaded. */
    ck_assert_uint_eq(count_of(calls, "vkCreateDevice"), 3 + 2 + 2 + 2);
}

/* The first case makes room for the second, which proves the same and is never loaded. */
TEST(transform_0_is_timed_once)
{
    record_paced("paced_by_waits", "012");
    ck_assert_str_eq(calls_of_bench("--transform 0 --strategy shader,compose --runs 6"),
                     "vkCreateDevicevkDestroyDevicevkCreateDevicevkDestroyDevice");
    json_t *cases = json_at(read_json("bench.json"), "cases");
    ck_assert_str_eq(tt_json_text_at(cases, "1.asked_strategy"), "compose");
    ck_assert(json_equal(json_at(cases, "0.frame_ms"), json_at(cases, "1.frame_ms")));
}

TEST(clocks_are_read_under_load_and_runs_are_marked_where_they_moved)
{
    record_paced("paced_by_waits", "012");
    MUST_RUN("mkdir -p sys/class/kgsl/kgsl-3d0; echo 257000000 >sys/class/kgsl/kgsl-3d0/gpuclk");
    const char *driver =
        text_of("%s TURNTABLE_SYSFS=sys NULL_DRIVER_CLOCK_FILE=sys/class/kgsl/kgsl-3d0/gpuclk", timed_driver(8, 10));
    ASSERT_LACKS(MUST_RUN("%s turntable bench trace.ttr --frames 5-6 --quick --runs 5 --json bench.json", driver).err,
                 "clocks moved");
    ck_assert_double_eq(tt_json_number_at(read_json("bench.json"), "sensors.0.gpu_mhz"), 585);
    ASSERT_HAS(
        MUST_RUN(
            "%s NULL_DRIVER_THROTTLE_NS=6e8 turntable bench trace.ttr --frames 5-6 --quick --runs 5 --json bench.json",
            driver)
            .err,
        "the clocks moved in 1 of 5 runs");
    json_t *clocks = json_at(read_json("bench.json"), "cases.0.clocks");
    ck_assert(json_is_false(json_at(clocks, "0.moved")) && json_is_true(json_at(clocks, "4.moved")));
    ck_assert_double_eq(tt_json_number_at(clocks, "4.gpu_mhz"), 430);
}
