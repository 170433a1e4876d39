/* Device addresses and ray tracing. The validation layer runs spirv-val on each shader that the replayer patches. */
#include "replay/addresses/address_map.h"
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define SHOTS " --screenshots all --screenshot-dir shots"

static const struct {
    const char *name;
    size_t kept_frames; /* of the four before the range */
} address_scenes[] = {{"linked_list", 0},
                      {"pointer_arithmetic", 0},
                      {"written_addresses", 3},
                      {"constant_address", 0},
                      {"addresses_again", 0}},
  ray_scenes[] = {{"ray_query", 1},
                  {"ray_query_by_addresses", 1},
                  {"compacted_structure", 2},
                  {"updated_structure", 4},
                  {"ray_pipeline", 1}};

/* Lavapipe's addresses are malloc's, which AddressSanitizer would keep from coming again. */
static void record_addresses(const char *scene)
{
    record(text_of("ASAN_OPTIONS=\"$ASAN_OPTIONS:quarantine_size_mb=0\" %s", lavapipe()), scene, "");
}

static void assert_matches_everywhere(const char *driver)
{
    MUST_RUN("%s %s turntable replay trace.ttr --validate" SHOTS, driver, validation());
    ASSERT_EXACT("shots", NULL);
    MUST_RUN("%s turntable replay trace.ttr --transform 90" SHOTS, driver);
    ASSERT_TURNED("shots", "90");
    ASSERT_LACKS(MUST_RUN("turntable trim trace.ttr --frames 5-6 -o late.ttr").err, "all the work");
    MUST_RUN("%s turntable replay late.ttr" SHOTS, driver);
    ck_assert_double_eq(percent_off_in_range("shots", 5, 6, NULL, 0), 0);
}

/* Each frame has one draw or one blit. */
static size_t count_kept_frames(void)
{
    const char *dump = MUST_RUN("turntable dump late.ttr").out;
    const char *prologue = text_of("%.*s", (int)(strstr(dump, "ttEndPrologue") - dump), dump);
    return count_of(prologue, "\"vkCmdDraw\"") + count_of(prologue, "\"vkCmdBlitImage\"");
}

TEST_EACH(shaders_follow_recorded_addresses, address_scenes)
{
    record_addresses(address_scenes[_i].name);
    assert_matches_everywhere(lavapipe());
    ck_assert_uint_eq(count_kept_frames(), address_scenes[_i].kept_frames);
}

TEST_EACH(on_another_gpu_too, address_scenes)
{
    record_addresses(address_scenes[_i].name);
    MUST_RUN("%s turntable replay trace.ttr --json out.json" SHOTS, swiftshader());
    ASSERT_EXACT("shots", NULL);
    ck_assert(json_is_true(json_at(read_json("out.json"), "translates_addresses")));
    MUST_RUN("turntable trim trace.ttr --frames 5-6 -o late.ttr && %s turntable replay late.ttr --transform 270" SHOTS,
             swiftshader());
    ck_assert_double_le(percent_off_in_range("shots", 5, 6, "270", 2), 0.5);
}

TEST_EACH(rays_hit_the_same, ray_scenes)
{
    record(new_lavapipe(), ray_scenes[_i].name, "");
    assert_matches_everywhere(new_lavapipe());
    ck_assert_uint_eq(count_kept_frames(), ray_scenes[_i].kept_frames);
}

TEST(a_gpu_without_rays_refuses_them_by_name)
{
    record(new_lavapipe(), "ray_query", "");
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", swiftshader()).err, "VK_KHR_acceleration_structure");
}

TEST(each_loop_of_a_bench_has_its_own_addresses)
{
    record(new_lavapipe(), "ray_pipeline", "");
    MUST_RUN("%s turntable bench trace.ttr --frames 5-6 --runs 2 --json out.json", new_lavapipe());
    ck_assert(json_is_true(json_at(read_json("out.json"), "cases.0.repeatable")));
}

static bool translates(const char *command)
{
    MUST_RUN("%s turntable %s --json out.json", null_driver(""), command);
    json_t *result = read_json("out.json");
    return json_is_true(
        json_at(tt_json_at(result, "cases.0") ? json_at(result, "cases.0") : result, "translates_addresses"));
}

static double instruction_count(void)
{
    return tt_json_number_at(read_json("out.json"), "cases.0.pipelines.0.executables.1.statistics.Instruction Count");
}

TEST(the_recorded_addresses_are_the_first_choice)
{
    record(null_driver(""), "linked_list", "");
    ck_assert(!translates("replay trace.ttr"));
    ck_assert(translates("replay trace.ttr --translate-addresses"));
    ck_assert(!translates("shaders trace.ttr"));
    double plain = instruction_count();
    ck_assert(translates("shaders trace.ttr --translate-addresses"));
    ck_assert_double_gt(instruction_count(), plain);
}

TEST(both_sides_of_a_comparison_are_treated_alike)
{
    record(null_driver(""), "linked_list", "");
    const char *bench = text_of("%s turntable bench trace.ttr --quick --runs 3", null_driver(""));
    MUST_RUN("%s --json plain.json && %s --translate-addresses --json translated.json", bench, bench);
    ASSERT_HAS(EXPECT(6, "turntable compare plain.json translated.json").out, "Only one side translated");
}

#define SPACE 64u

/* Against an array with an entry for each address. Gaps may have any shift, since nothing follows them. */
TEST(the_newest_range_has_an_address)
{
    tt_address_map map = {0};
    tt_address_range truth[SPACE] = {0}, published[SPACE];
    size_t published_count = 0;
    uint64_t seed = 1;
    for (int step = 0; step < 3000; step++) {
        uint64_t begin = 1 + next_random(&seed) % (SPACE - 9), owner = 1 + next_random(&seed) % 4;
        tt_address_range added = {
            {begin, begin + 1 + next_random(&seed) % 8}, 1000 * owner + next_random(&seed) % 2, owner};
        bool frees = next_random(&seed) % 8 == 0;
        if (frees)
            tt_unmap_addresses(&map, owner);
        else
            ck_assert(tt_map_addresses(&map, added));
        if (map.changed)
            memcpy(published, map.ranges.items, (published_count = map.ranges.count) * sizeof *published);
        map.changed = false;
        for (uint64_t at = 0, row = 0; at < SPACE; at++) {
            if (frees ? truth[at].owner == owner : added.recorded.begin <= at && at < added.recorded.end)
                truth[at] = frees ? (tt_address_range){0} : added;
            while (row + 1 < published_count && published[row + 1].recorded.begin <= at)
                row++;
            if (truth[at].owner &&
                (tt_live_address(&map, at) != at + truth[at].shift || published[row].shift != truth[at].shift))
                ck_abort_msg("step %d has address %d wrong", step, (int)at);
        }
    }
    free(map.ranges.items);
}
