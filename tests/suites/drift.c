/* A device whose speed changes by itself. All times are the virtual clock's. tests/slow/drift-trials has the
 * statistics. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define NULL_DEVICE "--device 'icd:" BUILD_DIR "/tests/null_driver.json'"

static void record_load(const char *trace, int draws)
{
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=4 LOAD_DRAWS=%d turntable capture -o %s -- scenes load_on_screen",
             null_driver(""), draws, trace);
}

/* A frame of ten draws takes the GPU 20 ms. The machine is 15% faster than that at second 0, and 11% slower at 255. */
static const char *machine_at(int second)
{
    return text_of("echo %d >time; %s NULL_DRIVER_TIMED=1 NULL_DRIVER_DRAW_NS=2000000 VIRTUAL_CLOCK_FILE=\"$PWD/time\" "
                   "VIRTUAL_CLOCK_WANDER=0.15 %s",
                   second, null_driver(""), preload("virtual_clock"));
}

TEST(in_a_few_trials)
{
    MUST_RUN("'" SOURCE_DIR "/tests/slow/drift-trials.d/trials' '" BUILD_DIR "' 2");
}

TEST(a_slower_machine_is_told_from_a_slower_build)
{
    record_load("load.ttr", 10);
    MUST_RUN("%s turntable bench load.ttr --runs 5 --json a.json", machine_at(0));
    MUST_RUN("%s turntable bench load.ttr --runs 5 --json later.json", machine_at(255));
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=2200000 turntable bench load.ttr --runs 5 --json slower.json", machine_at(0));
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=4000000 turntable bench load.ttr --runs 5 --json both.json", machine_at(255));
    ASSERT_HAS(EXPECT(6, "turntable compare a.json later.json --json found.json").out, "The device's own speed moved");
    ck_assert_str_eq(tt_json_text_at(read_json("found.json"), "comparisons.0.drift_source"), "yardstick");
    EXPECT(1, "turntable compare a.json later.json --drift 2");
    EXPECT(1, "turntable compare a.json slower.json");
    EXPECT(1, "turntable compare a.json both.json");

    /* The machine gets faster, and the build slower: by half, or by just as much. */
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=3000000 turntable bench load.ttr --runs 5 --json half.json", machine_at(0));
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=2600000 turntable bench load.ttr --runs 5 --json hidden.json", machine_at(0));
    EXPECT(1, "turntable compare later.json half.json");
    EXPECT(6, "turntable compare later.json hidden.json");

    /* As an earlier release wrote it. */
    json_t *old = read_json("a.json");
    json_object_del(json_at(old, "cases.0"), "yardstick");
    json_object_del(json_at(old, "cases.0"), "software_gpu");
    ck_assert_int_eq(json_dump_file(old, "old.json", 0), 0);
    ASSERT_HAS(EXPECT(1, "turntable compare old.json slower.json").out, "2.0% of drift (assumed)");
}

static const struct {
    const char *name, *file, *before, *after;
} sensors[] = {{"gpu_clock", "class/kgsl/kgsl-3d0/gpuclk", "585000000", "500000000"},
               {"temperature", "class/thermal/thermal_zone3/temp", "40000", "65000"}};

/* The GPU alone gets slower, so that the yardstick shows nothing. */
TEST_EACH(a_sensor_withholds_the_verdict, sensors)
{
    record_load("load.ttr", 10);
    const char *bench = "TURNTABLE_SYSFS=sys turntable bench load.ttr --runs 5", *file = sensors[_i].file;
    MUST_RUN("mkdir -p $(dirname sys/%s); echo %s >sys/%s", file, sensors[_i].before, file);
    MUST_RUN("%s %s --json a.json", machine_at(0), bench);
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=2300000 %s --json b.json", machine_at(0), bench);
    EXPECT(1, "turntable compare a.json b.json");
    MUST_RUN("echo %s >sys/%s; %s NULL_DRIVER_DRAW_NS=2300000 %s --json b.json", sensors[_i].after, file, machine_at(0),
             bench);
    ASSERT_HAS(EXPECT(6, "turntable compare a.json b.json").out, sensors[_i].name);
}

TEST(the_real_yardstick_is_timed)
{
    MUST_RUN("%s turntable bench " SAMPLE " --runs 3 --json bench.json", null_driver(""));
    ck_assert_double_gt(json_number_value(json_at(read_json("bench.json"), "cases.0.yardstick.cpu_ms.2")), 0.1);
}

TEST(bench_runs_two_builds_or_two_traces_by_turns)
{
    record_load("load.ttr", 10);
    record_load("less.ttr", 8);
    MUST_RUN("printf 'old\\nnew NULL_DRIVER_DRAW_NS=2200000\\n' >builds");
    outcome ran = EXPECT(1,
                         "%s turntable bench load.ttr --builds builds --json bench.json --install 'printf "
                         "\"$TURNTABLE_BUILD \" >>order'",
                         machine_at(100));
    ASSERT_HAS(ran.out, "new against old: slower");
    ASSERT_HAS(ran.out, "pass 640x360: from");
    ASSERT_HAS(read_file("order", NULL), "new old new old new old");
    ck_assert_double_eq_tol(tt_json_number_at(read_json("bench.json"), "cases.0.baseline.change_percent"), 10, 0.5);
    MUST_RUN("turntable report bench.json -o report.html && grep -q 'on the baseline: slower' report.html");
    ASSERT_HAS(MUST_RUN("%s turntable bench load.ttr less.ttr", machine_at(100)).out,
               "less.ttr against load.ttr: faster");
}

TEST(a_pair_that_cannot_take_turns_is_refused)
{
    MUST_RUN("printf 'a\\nb\\nc\\n' >three; printf 'a\\nb VK_ICD_FILENAMES=none\\n' >broken");
    ASSERT_HAS(EXPECT(3, "turntable bench " SAMPLE " --builds three").err, "has 3 builds");
    ASSERT_HAS(EXPECT(6, "turntable bench " SAMPLE " --builds broken").err, "the build b does not install or run");
    ASSERT_HAS(EXPECT(2, "turntable bench " SAMPLE " " SAMPLE " --builds broken").err, "not both");
    ASSERT_HAS(EXPECT(2, "turntable bench " SAMPLE " --threshold 5").err, "need two traces");
    ASSERT_HAS(EXPECT(2, "turntable farm " SAMPLE " --device local:0 --builds broken --baseline x -o out").err,
               "leave out --baseline");
}

#define FARM "turntable farm load.ttr " NULL_DEVICE " --transforms 0 --runs 3 --recheck-after 0"

TEST(a_farm_fails_a_job_that_is_slower_twice)
{
    record_load("load.ttr", 10);
    MUST_RUN("%s " FARM " -o old", machine_at(0));
    ASSERT_HAS(EXPECT(2, FARM " -o old --baseline ./old/").err, "both the baseline and the output");
    ASSERT_HAS(MUST_RUN("%s NULL_DRIVER_DRAW_NS=1000000 " FARM " -o fast --baseline old", machine_at(0)).out,
               "against the baseline: faster");
    outcome ran = EXPECT(1, "%s NULL_DRIVER_DRAW_NS=3000000 " FARM " -o new --baseline old", machine_at(0));
    ASSERT_HAS(ran.err, "so it is measured again");
    ASSERT_HAS(ran.out, "slower when first measured");
    ASSERT_HAS(read_file("new/junit.xml", NULL), "failures='1'");
    /* With no driver, only the saved result can give the same again. */
    ck_assert_str_eq(EXPECT(1, "NULL_DRIVER_FAULT=crash@1 " FARM " -o new --baseline old").out, ran.out);
}

TEST(a_farm_passes_a_job_that_was_slower_once)
{
    record_load("load.ttr", 10);
    MUST_RUN("%s " FARM " -o old", machine_at(0));
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=3000000 " FARM " -o new", machine_at(0));
    /* A run that is stopped during the pause has not decided. */
    EXPECT(143, FARM " -o new --baseline old --recheck-after 9999 2>log & until grep -qs waiting log; do sleep 0.02; "
                     "done; kill $!; wait $!");
    ck_assert_str_eq(tt_json_text_at(read_json("new/results.json"), "jobs.0.status"), "pending");
    ASSERT_HAS(MUST_RUN("%s " FARM " -o new --baseline old", machine_at(0)).out, "against the baseline: the same");
    ck_assert_double_eq_tol(tt_json_number_at(read_json("new/results.json"), "jobs.0.first_measurement.change_percent"),
                            50, 1);
}

#define TURNED_FARM "turntable farm load.ttr " NULL_DEVICE " --transforms 0,90 --strategy shader,compose --runs 9"

/* The null driver's turned frames take just as long as upright ones, and composing takes one draw more than their ten.
 */
TEST(a_farm_times_its_cases_by_turns_where_drift_hides_the_answer)
{
    record_load("load.ttr", 10);
    outcome ran = MUST_RUN("%s NULL_DRIVER_DRAW_NS=10000000 " TURNED_FARM " -o out", machine_at(40));
    ck_assert_uint_eq(count_of(ran.err, "is timed by turns too"), 1);
    ck_assert_uint_eq(count_of(ran.out, "frames/s (by compose)\n"), 2);
    ASSERT_HAS(ran.out, "4 of 4 jobs passed");
    ASSERT_LACKS(ran.out, "not enough data");
    MUST_RUN("turntable report out -o report.html --json answer.json");
    json_t *device = json_at(read_json("answer.json"), "devices.0");
    ck_assert_double_eq_tol(json_number_value(json_at(device, "costs.0.change_percent")), 0, 0.5);
    ck_assert_double_eq_tol(json_number_value(json_at(device, "costs.1.change_percent")), 10, 0.5);
    /* With no driver, only the saved results can give the same again. */
    ck_assert_str_eq(MUST_RUN("NULL_DRIVER_FAULT=crash@1 " TURNED_FARM " -o out").out, ran.out);
    ASSERT_LACKS(MUST_RUN("%s VIRTUAL_CLOCK_WANDER=0 " TURNED_FARM " -o steady", machine_at(40)).err, "by turns");
}

TEST(a_farm_runs_two_builds_by_turns)
{
    record_load("load.ttr", 10);
    MUST_RUN("printf 'old\\nnew\\n' >equal; printf 'old\\nnew NULL_DRIVER_DRAW_NS=2100000\\n' >slower");
    ASSERT_HAS(MUST_RUN("%s " FARM " --builds equal -o out", machine_at(100)).out, "against the baseline: the same");
    ASSERT_HAS(EXPECT(1, "%s " FARM " --builds slower -o out", machine_at(100)).out, "slower than the baseline");
    json_t *found = json_at(read_json("out/results.json"), "jobs.0.baseline");
    ck_assert_double_eq_tol(tt_json_number_at(found, "change_percent"), 5, 0.5);
    ck_assert_double_ge(tt_json_number_at(found, "rounds"), 5);
}
