/* Shader statistics. The null driver counts them in the SPIR-V, and tests/slow/turnip has a real compiler's. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define INSTRUCTIONS "statistics.Instruction Count"
#define REGRESSED "NULL_DRIVER_EXTRA_INSTRUCTIONS"

static json_t *compile(const char *scene, const char *options)
{
    record(null_driver(""), scene, "");
    MUST_RUN("%s turntable shaders trace.ttr --json found.json %s", null_driver(""), options);
    return json_at(read_json("found.json"), "cases");
}

static double total_of(const json_t *shader_case)
{
    return json_number_value(json_at(shader_case, "totals.Instruction Count"));
}

/* "1.1 2.1- +9.1": each pipeline's id and variant, with a - if it is not used, and a + if turning added it. */
static const char *list_pipelines(const json_t *shader_case)
{
    const char *list = "";
    TT_FOR_EACH_JSON (each, json_at(shader_case, "pipelines"))
        list = text_of("%s%s%s%.0f.%.0f%s", list, *list ? " " : "", json_is_true(json_at(each, "added")) ? "+" : "",
                       tt_json_number_at(each, "pipeline"), tt_json_number_at(each, "variant"),
                       json_is_true(json_at(each, "used")) ? "" : "-");
    return list;
}

TEST(each_variant_belongs_to_the_pipeline_that_the_program_made)
{
    json_t *cases = compile("pipeline_uses", "--transform 0,90");
    ck_assert_str_eq(list_pipelines(json_at(cases, "0")), "1.1 2.1- 3.1");
    ck_assert_str_eq(list_pipelines(json_at(cases, "1")), "1.1 1.2 2.1- 3.1");
    ck_assert_str_eq(tt_json_text_at(cases, "1.pipelines.1.name"), "<sky>");
    ck_assert_str_eq(tt_json_text_at(cases, "1.pipelines.3.type"), "compute");
    ck_assert_str_eq(tt_json_text_at(cases, "1.pipelines.3.executables.0.stages.0"), "VK_SHADER_STAGE_COMPUTE_BIT");

    /* The program draws offscreen first, which stays upright. */
    ck_assert(json_equal(json_at(cases, "0.pipelines.0"), json_at(cases, "1.pipelines.0")));
    double vertex = tt_json_number_at(cases, "0.pipelines.0.executables.0." INSTRUCTIONS),
           fragment = tt_json_number_at(cases, "0.pipelines.0.executables.1." INSTRUCTIONS),
           compute = tt_json_number_at(cases, "0.pipelines.2.executables.0." INSTRUCTIONS);
    ck_assert(vertex > 0 && fragment > 0 && compute > 0);
    ck_assert_double_gt(tt_json_number_at(cases, "1.pipelines.1.executables.0." INSTRUCTIONS), vertex);
    ck_assert_double_eq(total_of(json_at(cases, "0")), vertex + fragment + compute);
    ck_assert_double_eq(json_number_value(json_object_get(json_at(cases, "0.totals"), "Est. Cycles")),
                        (vertex + fragment + compute) / 2);
    ck_assert(json_is_false(json_at(cases, "0.pipelines.0.executables.0.statistics.Spills")));
}

/* Turning keeps an upright form of each library, which nothing here links. */
TEST(libraries_count_once_in_the_pipeline_that_links_them)
{
    json_t *linked = compile("libraries", "--transform 0,90"), *whole = compile("frag_coord", "--transform 0,90");
    for (size_t i = 0; i < 2; i++) {
        ck_assert_str_eq(list_pipelines(json_array_get(linked, i)), "5.1");
        ck_assert(json_equal(json_at(json_array_get(linked, i), "pipelines.0.executables"),
                             json_at(json_array_get(whole, i), "pipelines.0.executables")));
    }
    ck_assert_double_gt(total_of(json_at(linked, "1")), total_of(json_at(linked, "0")));
}

TEST(each_strategy_has_its_cost)
{
    record(null_driver(""), "triangles", "");
    MUST_RUN("%s turntable shaders trace.ttr --transform 0,90 --strategy native,compose --json found.json",
             null_driver("adreno-512.469"));
    json_t *cases = json_at(read_json("found.json"), "cases");
    json_t *upright = json_at(cases, "0"), *native = json_at(cases, "2"), *composed = json_at(cases, "3");
    ck_assert_str_eq(list_pipelines(native), list_pipelines(upright));
    ck_assert_double_eq(total_of(native), total_of(upright));
    ck_assert_uint_eq(count_of(list_pipelines(composed), "+"), 1);
    ck_assert_double_gt(total_of(composed), total_of(upright));
}

TEST(nothing_is_submitted)
{
    const char *driver = text_of("%s NULL_DRIVER_FAULT=crash@1", null_driver(""));
    EXPECT(5, "%s turntable replay " SAMPLE, driver);
    outcome ran = MUST_RUN("%s turntable shaders " SAMPLE " --transform 0,90", driver);
    ASSERT_HAS(ran.out, "At 90 by shader: ");
    ASSERT_HAS(ran.out, "Instruction Count");
}

TEST(a_driver_without_statistics_is_refused)
{
    ASSERT_HAS(EXPECT(4, "%s turntable shaders " SAMPLE, null_driver("bare-1.2")).err,
               "lacks VK_KHR_pipeline_executable_properties");
    ASSERT_HAS(EXPECT(4, "%s turntable shaders " SAMPLE " --device local:0", null_driver("bare-1.2")).err,
               "lacks VK_KHR_pipeline_executable_properties");
}

TEST(another_device_gives_the_same_result)
{
    json_t *here = compile("pipeline_uses", "--transform 0,270 --strategy compose");
    MUST_RUN("turntable shaders trace.ttr --transform 0,270 --strategy compose --json there.json --device "
             "icd:'" BUILD_DIR "/tests/null_driver.json'");
    ck_assert(json_equal(json_at(read_json("there.json"), "cases"), here));
    EXPECT(2, "turntable shaders trace.ttr --device phone");
}

static void compile_before_and_after(void)
{
    compile("pipeline_uses", "--transform 0,90");
    MUST_RUN("%s " REGRESSED "=1 turntable shaders trace.ttr --transform 0,90 --json regressed.json", null_driver(""));
}

TEST(compare_notices_one_instruction)
{
    compile_before_and_after();
    ASSERT_HAS(MUST_RUN("turntable compare found.json found.json").out, "the same");
    ASSERT_HAS(EXPECT(1, "turntable compare found.json regressed.json --json verdict.json").out,
               "Pipeline 1 \"<sky>\", variant 2, FS: from");
    json_t *verdict = read_json("verdict.json"), *upright = json_at(verdict, "comparisons.0");
    ck_assert_str_eq(tt_json_text_at(verdict, "verdict"), "worse");
    ck_assert_double_eq(tt_json_number_at(upright, "after"), tt_json_number_at(upright, "before") + 1);
    ck_assert_uint_eq(json_array_size(json_at(upright, "executables")), 1);
    ASSERT_HAS(MUST_RUN("turntable compare regressed.json found.json --metric shaders").out, "better");
    ASSERT_HAS(MUST_RUN("turntable compare found.json regressed.json --threshold 5").out, "the same");
    MUST_RUN("turntable compare found.json regressed.json --statistic 'Max Waves'");
    EXPECT(1, "turntable compare found.json regressed.json --statistic 'Max Waves' --higher-is-better");
    ASSERT_HAS(EXPECT(2, "turntable compare found.json regressed.json --statistic Joy").err, "'Est. Cycles'");
}

TEST(compare_refuses_what_does_not_match)
{
    compile("triangles", "");
    MUST_RUN("export %s; turntable replay trace.ttr --json times.json && turntable shaders " SAMPLE
             " --json other.json",
             null_driver(""));
    ASSERT_HAS(EXPECT(2, "turntable compare found.json times.json").err, "found.json has shader statistics");
    ASSERT_HAS(EXPECT(2, "turntable compare found.json found.json --metric gpu").err, "is a time");
    ASSERT_HAS(EXPECT(2, "turntable compare times.json times.json --metric shaders").err, "no shader statistics");
    ASSERT_HAS(EXPECT(2, "turntable compare found.json other.json").err, "different traces");
    ASSERT_HAS(EXPECT(3, "sed s/totals/sums/ found.json >cut.json; turntable compare found.json cut.json").err,
               "totals");
    ASSERT_HAS(EXPECT(2, "turntable report found.json times.json --csv all.csv").err, "either frames or shader");
    MUST_RUN("turntable report found.json times.json -o both.html");
    ASSERT_HAS(read_file("both.html", NULL), "frames/s");
    ASSERT_HAS(read_file("both.html", NULL), "Instruction Count");
}

TEST(report_puts_results_side_by_side)
{
    compile_before_and_after();
    MUST_RUN("turntable report found.json regressed.json -o page.html --csv rows.csv");
    double total = total_of(json_at(read_json("found.json"), "cases.0"));
    const char *page = read_file("page.html", NULL), *rows = read_file("rows.csv", NULL);
    ASSERT_HAS(page, text_of("Instruction Count<td>%.0f<td>", total));
    ASSERT_HAS(page, text_of("<td>%.0f (+1)<td>", total + 1));
    ASSERT_HAS(page, "&#60;sky&#62;");
    ASSERT_LACKS(page, "<sky>");
    ck_assert_uint_eq(count_of(rows, "\"90\",\"shader\",1,2,0,1,\"<sky>\",\"FS\",\"Instruction Count\","), 2);
}

/* `settings` is shell, and may use $i. */
static outcome bisect(const char *settings, const char *options)
{
    record(null_driver(""), "pipeline_uses", "");
    MUST_RUN("for i in $(seq 16); do echo \"b$i %s\"; done >builds", settings);
    return MUST_RUN("%s turntable bisect trace.ttr --builds builds --metric shaders --json found.json %s",
                    null_driver(""), options);
}

TEST(bisect_finds_a_compiler_regression_of_one_instruction)
{
    ASSERT_HAS(bisect(REGRESSED "=$((i >= 11))", "").out, "Pipeline 1 \"<sky>\", FS: from");
    json_t *found = read_json("found.json");
    ck_assert_str_eq(tt_json_text_at(found, "last_good"), "b10");
    ck_assert_str_eq(tt_json_text_at(found, "first_bad"), "b11");
    ck_assert_double_eq(tt_json_number_at(found, "step.after"), tt_json_number_at(found, "step.before") + 1);
    ck_assert_double_le(tt_json_number_at(found, "runs"), 2 + 4);
    const char *step =
        text_of("%s turntable bisect trace.ttr --step --builds builds --metric shaders", null_driver(""));
    EXPECT(0, "%s --env " REGRESSED "=0", step);
    EXPECT(1, "%s --env " REGRESSED "=1", step);
    EXPECT(125, "%s --env NULL_DRIVER_POSE=bare-1.2", step);
}

TEST(bisect_lists_the_other_steps)
{
    bisect(REGRESSED "=$(((i >= 4) * 10 + (i >= 13) * 30))", "--transform 90 --statistic 'Est. Cycles'");
    json_t *found = read_json("found.json");
    ck_assert_str_eq(tt_json_text_at(found, "first_bad"), "b13");
    ck_assert_str_eq(tt_json_text_at(found, "step.statistic"), "Est. Cycles");
    ck_assert_str_eq(tt_json_text_at(found, "other_steps.0.to"), "b12");
}

TEST(bisect_blames_no_build_for_an_improvement)
{
    ASSERT_HAS(bisect(REGRESSED "=$((i < 11))", "").out, "Nothing regressed");
    EXPECT(2, "turntable bisect trace.ttr --builds builds --statistic Spills");
    EXPECT(2, "turntable bisect trace.ttr --builds builds --metric shaders --frames 1-1");
}
