/* The verdict by eye, from both sides: right pictures pass, and wrong ones fail. */
#include "rotate/rotate.h"
#include "tests/suites/harness.h"
#include "tools/os/output.h"
#include "tools/results/pictures.h"
#include "tools/session/summary.h"

static const struct {
    const char *name;
} filtering_scenes[] = {{"filtered_textures"}, {"alpha_to_coverage"}, {"eight_samples"}, {"colored_samples"}};

TEST_EACH(a_right_picture_passes_at_every_transform, filtering_scenes)
{
    record(lavapipe(), filtering_scenes[_i].name, "--reference all");
    for (size_t t = 0; t < 8; t++) {
        MUST_RUN("turntable replay trace.ttr --check --transform %s --json result.json", transform_names[t]);
        if (t < 4)
            ck_assert_str_eq(tt_json_text_at(read_json("result.json"), "checks.0.rule"), t ? "eye" : "count");
    }
}

TEST(another_filter_passes_by_eye_and_fails_by_count)
{
    record(lavapipe(), "filtered_textures", "--reference all");
    const char *replay = "turntable replay trace.ttr --check --upright --embed --screenshots all";
    MUST_RUN("%s --json a.json && %s %s --transform 90 --json b.json", replay, swiftshader(), replay);
    ASSERT_LACKS(EXPECT(6, "turntable compare a.json b.json").out, "DIFFERS");
    ASSERT_HAS(EXPECT(1, "turntable compare a.json b.json --levels 2 --pixels 10").out, "(10% allowed)");
}

static const struct {
    const char *name, *scene;
    tt_rewrite_part part;
} parts[] = {{"position", "triangles", TT_PART_POSITION},
             {"viewport", "dynamic_rendering", TT_PART_VIEWPORT},
             {"negative_height", "negative_height", TT_PART_NEGATIVE_HEIGHT},
             {"rectangles", "rectangles", TT_PART_RECTANGLES},
             {"front_face", "culling", TT_PART_FRONT_FACE},
             {"fragment", "quads", TT_PART_FRAGMENT},
             {"feedback", "feedback", TT_PART_FEEDBACK},
             {"variants", "secondaries", TT_PART_VARIANTS},
             {"repeated_state", "minimap", TT_PART_REPEATED_STATE},
             {"restored_state", "state_around_copy", TT_PART_RESTORED_STATE},
             {"queries", "copy_inside_query", TT_PART_QUERIES},
             {"turned_copy", "copy_to_screen", TT_PART_TURNED_COPY},
             {"sample_order", "colored_samples", TT_PART_SAMPLE_ORDER}};

static outcome check_without(unsigned switched_off, tt_transform transform)
{
    tt_error error = {0};
    tt_trace trace;
    tt_rotation_report report = {0};
    tt_rotate_options options = {true, transform, TT_STRATEGY_SHADER, .switched_off = switched_off};
    ck_assert(tt_trace_open(&trace, "trace.ttr", &error));
    tt_source *source = tt_rotate(tt_trace_read(&trace, TT_READ_WHOLE_FRAMES, &error), &options, &report, &error);
    ck_assert_msg(source && tt_write_trace("turned.ttr", source, &error), "%s", error.message);
    tt_source_close(source);
    tt_rotation_report_free(&report);
    tt_trace_close(&trace);
    outcome ran = run("turntable replay turned.ttr --check --json result.json");
    ck_assert_str_eq(tt_json_text_at(read_json("result.json"), "checks.0.rule"), "eye");
    return ran;
}

TEST_EACH(the_check_fails_without_a_part_of_the_rewrite, parts)
{
    tt_transform transform = {1, parts[_i].part == TT_PART_FRONT_FACE};
    record(lavapipe(), parts[_i].scene, "--reference all");
    expect_status(0, check_without(0, transform));
    ASSERT_HAS(expect_status(1, check_without(parts[_i].part, transform)).err, "differs from what the program showed");
}

/* Within the area, each pixel takes the colour of the one at `from`, plus `added`; or else it becomes `added`. */
static const struct {
    const char *name, *finding;
    VkRect2D area;
    VkOffset2D from;
    int added[3];
    bool paints;
} faults[] = {
    {"shift_left", "it is shifted", {{0, 0}, {255, 160}}, .from = {1, 0}},
    {"shift_right", "it is shifted", {{1, 0}, {255, 160}}, .from = {-1, 0}},
    {"shift_up", "it is shifted", {{0, 0}, {256, 159}}, .from = {0, 1}},
    {"shift_down", "it is shifted", {{0, 1}, {256, 159}}, .from = {0, -1}},
    {"shift_of_a_part", "it is shifted", {{64, 64}, {80, 80}}, .from = {1, 0}},
    {"blot", "a spot", {{100, 90}, {12, 12}}, .added = {40, 60, 30}, .paints = true},
    {"thin_line", "a streak", {{40, 100}, {150, 1}}, .added = {0, 0, 110}},
    {"lighter", "an area is tinted", {{0, 0}, {256, 160}}, .added = {8, 8, 8}},
    {"less_green", "an area is tinted", {{0, 0}, {256, 160}}, .added = {0, -8, 0}},
};

static void plant(size_t fault, const json_t *embedded, tt_picture *spoilt)
{
    tt_picture right;
    ck_assert(tt_picture_from_json(&right, embedded, &(tt_error){0}) &&
              tt_picture_from_json(spoilt, embedded, &(tt_error){0}));
    VkRect2D area = faults[fault].area;
    ptrdiff_t width = (ptrdiff_t)right.extent.width, step = 3 * (faults[fault].from.y * width + faults[fault].from.x);
    for (ptrdiff_t y = area.offset.y; y < area.offset.y + (int)area.extent.height; y++) {
        for (ptrdiff_t x = 3 * (ptrdiff_t)area.offset.x; x < 3 * (area.offset.x + (ptrdiff_t)area.extent.width); x++) {
            int level =
                (faults[fault].paints ? 0 : right.pixels[3 * y * width + x + step]) + faults[fault].added[x % 3];
            spoilt->pixels[3 * y * width + x] = (uint8_t)TT_MAX(0, TT_MIN(level, 255));
        }
    }
    free(right.pixels);
}

/* Each fault comes on top of what turning changes, and fails whichever picture has it. */
TEST(each_planted_fault_fails)
{
    record(lavapipe(), "alpha_to_coverage", "");
    MUST_RUN("for t in 0 90; do turntable replay trace.ttr --transform $t --upright --embed --screenshots 1 --json "
             "$t.json || exit; done");
    ASSERT_HAS(EXPECT(6, "turntable compare 0.json 90.json").out, "frame 1 matches");
    for (size_t i = 0; i < TT_COUNT(faults); i++) {
        json_t *result = read_json("90.json");
        const char *file = text_of("%s.json", faults[i].name);
        tt_picture spoilt;
        plant(i, json_at(result, "pictures.0"), &spoilt);
        json_array_set_new(json_at(result, "pictures"), 0, tt_picture_json(&spoilt, 1, 1, &(tt_error){0}));
        free(spoilt.pixels);
        ck_assert_int_eq(json_dump_file(result, file, 0), 0);
        const char *said = EXPECT(1, "turntable compare 0.json %s; turntable compare %s 0.json", file, file).out;
        ck_assert_msg(count_of(said, text_of("DIFFERS: %s", faults[i].finding)) == 2, "%s: %s", file, said);
    }
    MUST_RUN("turntable report 0.json blot.json -o report.html && grep -q 'Differs from.*a spot' report.html");
}

TEST(one_tie_is_no_fault_but_the_same_gpu_upright_stays_exact)
{
    enum { SIDE = 100 };
    static uint8_t pixels[2][SIDE][SIDE][3];
    for (size_t i = 0; i < 2; i++) {
        for (size_t y = 10; y < 90; y++) {
            memset(pixels[i][y][10], 255, 3 * (20 + i));
            memset(pixels[i][y][50], 255, 3 * (size_t)30);
        }
    }
    tt_picture a = {{SIDE, SIDE}, pixels[0][0][0]}, b = {{SIDE, SIDE}, pixels[1][0][0]},
               smaller = {{SIDE, 1}, a.pixels};
    tt_picture_verdict verdict;
    tt_error error = {0};
    ck_assert(tt_judge_pictures(&verdict, &a, &b, tt_usual_tolerance(true, false), &error));
    ck_assert_msg(verdict.matches && verdict.percent_off > 0.5, "%s", verdict.finding);
    memcpy(pixels[1], pixels[0], sizeof pixels[0]);
    pixels[1][0][0][0] = 1;
    ck_assert(tt_judge_pictures(&verdict, &a, &b, tt_usual_tolerance(true, true), &error) && !verdict.matches);
    ck_assert(tt_judge_pictures(&verdict, &a, &smaller, tt_usual_tolerance(false, false), &error) && !verdict.matches);
}

TEST(dithering_in_another_phase_is_no_shift)
{
    enum { SIDE = 128 };
    static uint8_t pixels[2][SIDE][SIDE][3];
    for (size_t i = 0; i < 2; i++)
        for (size_t y = 0; y < SIDE; y++)
            for (size_t x = 0; x < SIDE; x++)
                memset(pixels[i][y][x], (x + y + i) % 2 ? 90 : 150, 3);
    tt_picture a = {{SIDE, SIDE}, pixels[0][0][0]}, b = {{SIDE, SIDE}, pixels[1][0][0]};
    tt_picture_verdict verdict;
    ck_assert(tt_judge_pictures(&verdict, &a, &b, tt_usual_tolerance(true, false), &(tt_error){0}));
    ck_assert_msg(verdict.matches && verdict.percent_off == 100, "%s", verdict.finding);
}
