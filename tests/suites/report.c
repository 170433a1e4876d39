/* What `report` concludes. Most results here are made up, so that the right answer is known. */
#include <math.h>

#include "tests/suites/harness.h"
#include "tools/results/comparison.h"
#include "tools/results/pictures.h"

#define NULL_DEVICE "--device 'icd:" BUILD_DIR "/tests/null_driver.json'"
#define TIMED \
    text_of("%s NULL_DRIVER_TIMED=1 NULL_DRIVER_DRAW_NS=2000000 %s", null_driver(""), preload("virtual_clock"))

static json_t *steady(double value)
{
    return json_pack("{sf sf sf s[ffff]}", "mean", value, "low", 0.998 * value, "high", 1.002 * value, "runs",
                     0.999 * value, 1.001 * value, 1.001 * value, 0.999 * value);
}

static json_t *job_of(const char *target, const char *transform, const char *strategy, double ms)
{
    json_t *job = json_pack("{ss ss ss s{ss} s{ss ss} s{si si} ss ss ss ss si so so s[{ss sf}]}", "kind", "job",
                            "target", target, "device", "Adreno", "gpu", "driver_info", "1.0", "trace", "path",
                            "boss.ttr", "hash", "1", "range", "first", 2, "last", 9, "transform", transform,
                            "asked_strategy", strategy, "strategy", strategy, "status", "passed", "runs", 4, "frame_ms",
                            steady(ms), "gpu_ms", steady(ms), "passes", "name", "shadows", "gpu_ms", ms / 2);
    return tt_json_add(job, strcmp(transform, "0") ? "{s[{}]}" : "{s[]}", "plan");
}

/* The names of the folders run against the order of the nights. */
static void save_night(int night, json_t *jobs)
{
    TT_FOR_EACH_JSON (job, jobs)
        tt_json_add(job, "{si}", "unix_time", 86400 * night);
    MUST_RUN("mkdir -p nights/%d", 99 - night);
    ck_assert(tt_give_json(tt_json_add(tt_json_result("farm"), "{so}", "jobs", jobs),
                           text_of("nights/%d/results.json", 99 - night), &(tt_error){0}));
}

static json_t *answer_of(const char *results)
{
    MUST_RUN("turntable report %s -o page.html --json answer.json >said", results);
    return read_json("answer.json");
}

#define ASSERT_TEXT(json, path, text) ck_assert_str_eq(tt_json_text_at(json, path), text)
#define ASSERT_NEAR(json, path, value) ck_assert_double_eq_tol(json_number_value(json_at(json, path)), value, 0.05)

TEST(each_device_gets_its_saving_and_its_costs)
{
    json_t *wrong = tt_json_add(job_of("adb:B", "90", "native", 5), "{ss ss}", "status", "failed", "message",
                                "its picture differs from that at 0 on the same device");
    save_night(0, json_pack("[oooo oooo]", job_of("adb:A", "0", "native", 10), job_of("adb:A", "90", "shader", 10.2),
                            job_of("adb:A", "90", "native", 10), job_of("adb:A", "90", "compose", 12.5),
                            job_of("adb:B", "0", "native", 20), wrong, job_of("adb:B", "90", "shader", 22),
                            job_of("adb:B", "90", "compose", 22)));
    json_t *answer = answer_of("nights/99");
    ASSERT_NEAR(answer, "devices.0.saving.change_percent", -20);
    ASSERT_TEXT(answer, "devices.0.saving.strategy", "native");
    ASSERT_TEXT(answer, "devices.0.costs.0.verdict", "the same");
    ASSERT_NEAR(answer, "devices.0.costs.2.change_percent", 25);
    /* The jobs of a farm did not take turns, so the interval allows for drift. */
    ck_assert_double_lt(tt_json_number_at(answer, "devices.0.costs.1.low_percent"), -2);
    /* Drawing the wrong picture quickly saves nothing. */
    ASSERT_TEXT(answer, "devices.1.saving.verdict", "the same");
    ASSERT_TEXT(answer, "failures.0.kind", "picture");
    ASSERT_HAS(read_file("said", NULL), "Adreno (adb:A), by native: saves 20.0% (");
    const char *page = read_file("page.html", NULL);
    ck_assert(strstr(page, "saves 20.0%") < strstr(page, "+25.0%, slower") &&
              strstr(page, "+25.0%, slower") < strstr(page, "its picture differs"));
}

TEST(several_traces_are_summed_up_and_listed)
{
    json_t *jobs = json_array();
    for (int i = 0; i < 4; i++)
        json_array_append_new(
            jobs,
            tt_json_add(job_of("adb:A", "90", i % 2 ? "compose" : "native", (double[]){9, 10, 40, 100}[i]),
                        "{s{ss ss}}", "trace", "path", i < 2 ? "a/lap.ttr" : "b/lap.ttr", "hash", i < 2 ? "1" : "2"));
    save_night(0, jobs);
    ASSERT_NEAR(answer_of("nights"), "devices.0.saving.change_percent", -40);
    ASSERT_HAS(read_file("said", NULL), "a/lap.ttr: saves 10.0%");
    ASSERT_HAS(read_file("page.html", NULL), "<td>saves 60.0%");
}

static json_t *on_screen(const char *transform, double watts, double missed)
{
    return tt_json_add(job_of("adb:A", transform, "native", 16.667), "{s{sb ss so sf}}", "present", "compositor_turns",
                       !strcmp(transform, "0"), "present_mode", "fifo", "power_w", steady(watts), "missed_percent",
                       missed);
}

TEST(under_vsync_the_saving_is_in_power)
{
    save_night(0, json_pack("[oo]", on_screen("0", 4, 2), on_screen("90", 3.6, 0)));
    save_night(1, json_pack("[o]", job_of("adb:A", "0", "native", 9)));
    json_t *answer = answer_of("nights");
    ASSERT_TEXT(answer, "devices.0.device", "Adreno (adb:A), on screen by fifo");
    ASSERT_TEXT(answer, "devices.0.saving.against", "compositor");
    ASSERT_TEXT(answer, "devices.0.saving.verdict", "the same");
    ck_assert(!tt_json_at(answer, "steps.0"));
    ASSERT_HAS(read_file("said", NULL), "Missed refreshes: 0.0% against 2.0%");
    const char *page = read_file("page.html", NULL);
    ASSERT_HAS(page, "class=good>saves 10.0%");
    ck_assert(strstr(page, "class=good>saves 10.0%") < strstr(page, "saves 0.0%, about the same"));
    ASSERT_HAS(EXPECT(2, "turntable compare nights/99 nights/98").err, "differ in --present");
}

static double noise(uint64_t *state)
{
    return (double)(next_random(state) % 2001) / 1000 - 1;
}

/* The device wanders by tens of percent, and each load of a case is off by up to 2% for all of its runs. */
TEST(the_interval_of_cases_by_turns_holds_the_truth_and_is_narrow)
{
    uint64_t state = 1;
    int misses = 0, found = 0;
    for (int trial = 0; trial < 1000; trial++) {
        json_t *cases[2];
        for (int i = 0; i < 2; i++)
            cases[i] = json_pack("{s{s[]} s[]}", "frame_ms", "runs", "sensors");
        double speed = 10, loads[2] = {0};
        for (int run = 0; run < 60; run++) {
            speed *= 1 + 0.05 * noise(&state);
            for (int i = 0; i < 2; i++) {
                loads[i] = (run / 3 + i) % 2 == 0 && run % 3 == 0 ? 0.02 * noise(&state) : loads[i];
                tt_json_add(tt_json_at(cases[i], "frame_ms.runs"), "f",
                            speed * (1 + 0.05 * i) * (1 + loads[i] + 0.005 * noise(&state)));
                if (run % 3 == 0)
                    tt_json_add(tt_json_at(cases[i], "sensors"), "{}");
            }
        }
        json_t *change = tt_compare_turns(cases[0], cases[1], &TT_USUAL_COMPARISON);
        misses += tt_json_number_at(change, "low_percent") > 5 || tt_json_number_at(change, "high_percent") < 5;
        found += tt_has_verdict(change, TT_SLOWER);
        json_decref(change);
        json_decref(cases[0]);
        json_decref(cases[1]);
    }
    printf("%d misses, %d found\n", misses, found);
    ck_assert_int_le(misses, 65);
    ck_assert_int_ge(found, 950);
}

static const struct {
    const char *name;
    double ms[10];     /* 0 for a night on which the device was absent */
    const char *steps; /* the newest first */
} histories[] = {
    {"level", {10, 10.1, 9.9, 10, 10.2, 10, 9.9, 10, 10.1, 10}, ""},
    {"up_and_down", {10, 10, 10, 11, 11, 11, 11, 10, 10, 10}, "faster 93 92 slower 97 96 "},
    {"one_bad_night", {10, 10, 10, 13, 10, 10, 8, 10, 10, 10}, ""},
    {"across_an_absence", {10, 10, 10, 0, 0, 11, 11, 11, 11, 0}, "slower 97 94 "},
    {"creeping", {10, 10, 10, 10.1, 10.2, 10.3, 10.4, 10.5, 10.6, 10.6}, "slower 97 93 "},
    {"last_night", {10, 10, 10, 10, 10, 10, 10, 10, 10, 12}, "slower 91 90 unconfirmed "},
    {"scattered", {10, 10.8, 10.7, 9.6, 10.1, 10.9, 10.6, 9.7, 9.9, 10.7}, ""},
};

TEST_EACH(steps_are_told_from_noise, histories)
{
    for (int night = 0; night < 10; night++) {
        json_t *job = job_of("adb:A", "0", "auto", histories[_i].ms[night]);
        if (histories[_i].ms[night] == 0)
            tt_json_add(job, "{ss sn sn sn}", "status", "error", "frame_ms", "gpu_ms", "gpu");
        save_night(night, json_pack("[o]", job));
    }
    MUST_RUN("ln -s 90 nights/latest");
    json_t *answer = answer_of("nights");
    const char *steps = "";
    TT_FOR_EACH_JSON (step, json_at(answer, "steps")) {
        steps =
            text_of("%s%s %s %s %s", steps, tt_json_text_at(step, "verdict"),
                    tt_json_text_at(step, "from") + strlen("nights/"), tt_json_text_at(step, "to") + strlen("nights/"),
                    json_is_true(json_at(step, "confirmed")) ? "" : "unconfirmed ");
        ASSERT_TEXT(step, "passes.0.name", "shadows");
        ASSERT_HAS(read_file("page.html", NULL), "<g class=mark>");
    }
    ck_assert_str_eq(steps, histories[_i].steps);
    ck_assert_uint_eq(json_array_size(json_at(answer, "nights")), 10);
}

#define OF_THE_JOB " --device adb:A --transform 90 --strategy shader"

static const struct {
    const char *name, *before, *after; /* members of the two jobs */
    double ms;
    const char *command;
} causes[] = {
    {"unknown", "{}", "{}", 12, "turntable bisect boss.ttr --builds builds.txt" OF_THE_JOB " --frames 2-9"},
    {"a_commit_of_mesa", "{'gpu':{'driver_info':'Mesa 25.1.0-devel (git-0123abc)'}}",
     "{'gpu':{'driver_info':'Mesa 25.1.0-devel (git-4567def)'}}", 12, "boss.ttr --git 0123abc..4567def --repository"},
    {"the_game", "{}", "{'trace':{'path':'new game/boss.ttr','hash':'2'}}", 12,
     "bisect boss.ttr 'new game/boss.ttr'" OF_THE_JOB},
    {"the_game_got_faster", "{}", "{'trace':{'path':'-/boss.ttr','hash':'2'}}", 8,
     "bisect ./-/boss.ttr boss.ttr" OF_THE_JOB},
    {"the_game_in_place", "{}", "{'trace':{'path':'boss.ttr','hash':'2'}}", 12, "bisect old.ttr boss.ttr" OF_THE_JOB},
    {"a_manifest_for_each_night", "{'target':'icd:mon.json'}", "{'target':'icd:tue.json'}", 12,
     "'before VK_ICD_FILENAMES=mon.json' 'after VK_ICD_FILENAMES=tue.json' | turntable bisect boss.ttr --builds "
     "/dev/stdin"},
    {"only_the_gpu", "{}", "{'gpu_ms':{'mean':5,'runs':[5,5,5]},'locked_clocks':{'gpu_mhz':585}}", 10,
     "--time gpu --lock-clocks --gpu-mhz 585"},
    {"on_screen", "{'present':{'present_mode':'mailbox'},'paced':true}",
     "{'present':{'present_mode':'mailbox'},'paced':true}", 12, "--frames 2-9 --present --present-mode mailbox --pace"},
    {"a_native_picture", "{}", "{'status':'failed','message':'its picture differs','wrong_strategy':'native'}", 10,
     "bisect boss.ttr" OF_THE_JOB " --metric picture"},
    {"a_crash", "{}", "{'status':'failed','message':'the driver crashed'}", 10, OF_THE_JOB " --metric crash"},
};

static json_t *job_with(const char *members, double ms)
{
    char *text = text_of("%s", members);
    for (char *quote; (quote = strchr(text, '\''));)
        *quote = '"';
    json_t *job = job_of("adb:A", "90", "shader", ms);
    ck_assert_int_eq(json_object_update_new(job, json_loads(text, 0, NULL)), 0);
    return json_pack("[o]", job);
}

TEST_EACH(the_command_searches_what_changed, causes)
{
    save_night(0, job_with(causes[_i].before, 10));
    save_night(1, job_with(causes[_i].after, causes[_i].ms));
    ASSERT_HAS(tt_json_text_at(answer_of("nights/98 nights/99"), "steps.0.bisect"), causes[_i].command);
    ASSERT_HAS(read_file("said", NULL), causes[_i].command);
}

TEST(a_turned_picture_of_the_first_release_need_not_be_exact)
{
    json_t *old = job_of("adb:A", "90", "shader", 10),
           *own = tt_json_add(json_copy(old), "{si}", "turning_revision", 2);
    ck_assert(tt_tolerance_between(old, own).by_eye && !tt_tolerance_between(own, own).by_eye);
    json_array_clear(tt_json_at(old, "plan"));
    ck_assert(!tt_tolerance_between(old, own).by_eye);
    json_decref(old);
    json_decref(own);
}

TEST(nights_of_the_first_release_are_in_the_order_of_their_files)
{
    for (int night = 0; night < 2; night++)
        save_night(night, json_pack("[o]", job_of("adb:A", "0", "auto", 10 + night)));
    MUST_RUN("sed -i s/unix_time/other/ nights/99/results.json && touch -d @1000 nights/99/results.json");
    ASSERT_TEXT(answer_of("nights"), "steps.0.verdict", "slower");
}

static void record_load(void)
{
    MUST_RUN("%s " WITH_WINDOW
             " LOAD_FRAMES=4 LOAD_DRAWS=10 turntable capture -o \"it's.ttr\" -- scenes load_on_screen",
             null_driver(""));
}

TEST(the_command_for_a_slower_build_runs_as_printed)
{
    record_load();
    for (int night = 0; night < 2; night++)
        MUST_RUN("printf 'old NULL_DRIVER_DRAW_NS=3000000\\nnew NULL_DRIVER_DRAW_NS=%d \"ODD=it'\\''s $ #\"\\n' "
                 ">builds; %s turntable farm *.ttr " NULL_DEVICE
                 " --transforms 0 --runs 3 --builds builds -o nights/%d",
                 2000000 + 400000 * night, TIMED, night);
    const char *command = tt_json_text_at(answer_of("nights"), "steps.0.bisect");
    char *said = MUST_RUN("export %s; %s", TIMED, command).out;
    ASSERT_HAS(said, "Last good: before\nFirst bad: after\nThe time changes by +");
}

TEST(the_command_for_a_wrong_picture_runs_as_printed)
{
    const char *farm = "turntable farm " SAMPLE " --device local:auto --transforms 0 --runs 1 -o nights";
    MUST_RUN("%s/1", farm);
    EXPECT(1, "%s %s/2", null_driver(""), farm);
    json_t *answer = answer_of("nights");
    ASSERT_HAS(tt_json_text_at(answer, "steps.0.cause"), "VK_ICD_FILENAMES went from");
    ASSERT_HAS(read_file("page.html", NULL), "Differs from nights/1");
    ASSERT_HAS(MUST_RUN("%s", tt_json_text_at(answer, "steps.0.bisect")).out,
               "First bad: after\nThe first wrong frame");
}

TEST(bisect_times_on_the_screen_if_asked)
{
    const char *bisect = "unset DISPLAY WAYLAND_DISPLAY; turntable bisect " SAMPLE " " SAMPLE;
    ASSERT_HAS(EXPECT(6, "%s --present", bisect).err, "DISPLAY");
    ASSERT_HAS(EXPECT(2, "%s --present --metric picture", bisect).err, "are for --metric time");
    ASSERT_HAS(EXPECT(2, "%s --present-mode mailbox", bisect).err, "needs --present");
}

/* Nothing is turned at the transform that it was recorded at, so there `compose` has no cost to save. */
TEST(a_trace_that_was_recorded_pre_rotated_saves_as_much)
{
    record_load();
    MUST_RUN("export %s; turntable rotate *.ttr --transform 90 -o turned && turntable bench turned --transform 0,90 "
             "--strategy compose,shader "
             "--runs 3 --json bench.json",
             TIMED);
    json_t *answer = answer_of("bench.json");
    ASSERT_NEAR(answer, "devices.0.saving.change_percent", -9.1);
    ASSERT_TEXT(answer, "devices.0.costs.0.verdict", "the same");
}

TEST(bench_and_farm_end_with_the_summary_of_report)
{
    record_load();
    const char *cases = "*.ttr --transform 0,90 --strategy shader,compose --runs 3";
    outcome bench = MUST_RUN("%s turntable bench %s --json - >bench.json", TIMED, cases);
    const char *summary = MUST_RUN("turntable report bench.json -o page.html").out;
    ASSERT_HAS(summary, "Null driver, by shader: saves 9.1% (");
    ASSERT_HAS(bench.err, summary);
    ASSERT_HAS(MUST_RUN("turntable report bench.json -o /dev/stdout | cmp - page.html").err, summary);

    const char *farm = MUST_RUN("%s turntable farm %s " NULL_DEVICE " -o out", TIMED, cases).out;
    summary = MUST_RUN("turntable report out -o page.html && cmp page.html out/report.html").out;
    ASSERT_HAS(summary, "Null driver, by shader: saves 9.1% (");
    ASSERT_HAS(farm, text_of("%s\n4 of 4 jobs passed.", summary));

    /* The same cases in two files are two rows, and no history. */
    MUST_RUN("cp bench.json other.json");
    ASSERT_TEXT(answer_of("bench.json other.json"), "devices.1.device", "Null driver (other.json)");
}
