/* Replay on another driver than the recorded one, and when the driver fails. */
#include "tests/suites/crafted.h"

#define REPLAY "turntable replay trace.ttr --screenshots all --screenshot-dir shots"

static const struct {
    const char *name;
} portable_scenes[] = {
    {"triangles"},        {"mapped_writes"},    {"aliased_buffers"}, {"linear_image"},        {"queue_families"},
    {"update_templates"}, {"push_descriptors"}, {"pipeline_cache"},  {"callbacks_and_names"}, {"several_devices"},
    {"imported_memory"},  {"secondaries"},      {"imageless"}};

/* The null driver has other memory types, alignments, row pitches and queue families than any real one. */
TEST_EACH(from_the_null_driver_to_lavapipe, portable_scenes)
{
    record(null_driver(""), portable_scenes[_i].name, "");
    /* Old validation layers object to pushing descriptors whose set layout is gone, which is allowed. */
    MUST_RUN("%s " REPLAY " %s", validation(),
             strcmp(portable_scenes[_i].name, "push_descriptors") ? "--validate" : "");
    run_unrecorded(lavapipe(), portable_scenes[_i].name);
    ASSERT_EXACT("shots", NULL);
}

TEST_EACH(from_lavapipe_to_swiftshader, portable_scenes)
{
    record(lavapipe(), portable_scenes[_i].name, "");
    MUST_RUN("%s " REPLAY, swiftshader());
    ASSERT_ALIKE("shots", NULL);
}

TEST(a_pool_gives_as_many_sets_as_it_gave)
{
    record(lavapipe(), "overfull_pool", "");
    MUST_RUN("%s " REPLAY, swiftshader());
    ASSERT_ALIKE("shots", NULL);
    MUST_RUN("%s turntable bench trace.ttr --quick --runs 3", swiftshader());
}

TEST(a_fence_that_was_exported_can_be_submitted_again)
{
    record(null_driver(""), "exported_fence", "");
    MUST_RUN("%s " REPLAY " --validate", validation());
}

TEST(protected_work_is_refused_by_name)
{
    craft_start(true);
    CALL(vkCreateCommandPool, DEVICE, &(VkCommandPoolCreateInfo){.flags = VK_COMMAND_POOL_CREATE_PROTECTED_BIT},
         .pCommandPool = MADE(VkCommandPool, 2));
    save_crafted();
    ASSERT_HAS(EXPECT(4, "%s turntable replay trace.ttr", null_driver("")).err, "protected work");
}

TEST(clip_distances_are_declared_for_swiftshader_only_where_they_are_used)
{
    record(lavapipe(), "undeclared_clipping", "");
    ASSERT_HAS(MUST_RUN("%s " REPLAY " --json -", swiftshader()).out, "clip or cull distances");
    ASSERT_ALIKE("shots", NULL);
    record(lavapipe(), "triangles", "");
    ASSERT_LACKS(MUST_RUN("%s turntable replay trace.ttr --json -", swiftshader()).out, "clip or cull distances");
}

TEST(an_equivalent_is_named_in_the_result)
{
    record(lavapipe(), "push_descriptors", "");
    ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr --json -", swiftshader()).out,
               "ordinary descriptor sets stand in for VK_KHR_push_descriptor");
}

TEST(what_is_missing_is_refused_before_the_first_frame)
{
    record(lavapipe(), "optional_feature", "");
    outcome ran = EXPECT(4, "%s " REPLAY, swiftshader());
    ASSERT_HAS(ran.err, "the feature wideLines");
    ASSERT_HAS(ran.err, "(frame 2, vkCreateGraphicsPipelines)");
    ck_assert_str_eq(run("ls shots").out, "");
    record(lavapipe(), "feedback", "");
    ASSERT_HAS(EXPECT(4, "%s " REPLAY, swiftshader()).err, "transformFeedback");
    record(lavapipe(), "geometry", "");
    ASSERT_HAS(EXPECT(4, "%s " REPLAY, swiftshader()).err, "geometryShader");
}

TEST(a_pipeline_that_was_cached_is_compiled_where_it_is_not)
{
    record(lavapipe(), "pipeline_cache", "");
    MUST_RUN("%s turntable capture -o driver.ttr -- turntable replay trace.ttr", null_driver(""));
    ASSERT_LACKS(MUST_RUN("turntable dump driver.ttr").out, "COMPILE_REQUIRED");
    ck_assert_int_eq(
        json_integer_value(json_at(calls_of("driver.ttr", "vkCreatePipelineCache"), "1.pCreateInfo.initialDataSize")),
        0);
}

TEST(arrays_that_dynamic_state_overrides_can_still_be_read)
{
    record(lavapipe(), "dynamic_blending", "");
    MUST_RUN(REPLAY);
    ASSERT_EXACT("shots", NULL);
    MUST_RUN("%s " REPLAY " --validate", validation());
    ASSERT_EXACT("shots", NULL);
}

static const struct {
    const char *name, *message;
} faults[] = {{"crash", "the driver crashed"}, {"hang", "the driver hung"}, {"lost", "the driver lost the device"}};

TEST_EACH(a_fault_of_the_driver_names_the_frame_and_the_call, faults)
{
    record(lavapipe(), "triangles", "");
    write_file("result.json", "older", 5);
    outcome ran = EXPECT(5,
                         "%s NULL_DRIVER_FAULT=%s@2 "
                         "turntable replay trace.ttr --timeout 2 --json result.json",
                         null_driver(""), faults[_i].name);
    ASSERT_HAS(ran.err, faults[_i].message);
    ASSERT_HAS(ran.err, "(frame 2, vkQueueSubmit)");
    ck_assert_str_eq(read_file("result.json", NULL), "older");
}

/* The null driver's counter has 36 bits, ticks every 4 ns, and wraps within the first frame. */
TEST(gpu_time_honours_the_period_and_the_valid_bits)
{
    record(lavapipe(), "triangles", "");
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=750000 turntable replay trace.ttr --json result.json", null_driver(""));
    json_t *frames = json_at(read_json("result.json"), "frames");
    ck_assert_uint_eq(json_array_size(frames), 3);
    for (size_t i = 0; i < 3; i++) {
        ck_assert_int_eq(json_integer_value(json_at(frames, text_of("%zu.frame", i))), (json_int_t)i + 1);
        ck_assert_double_eq_tol(json_real_value(json_at(frames, text_of("%zu.gpu_ms", i))), 1.5, 0.002);
        ck_assert(json_is_real(json_at(frames, text_of("%zu.cpu_ms", i))));
    }
}

TEST(gpu_time_that_two_frames_share_counts_once)
{
    record(lavapipe(), "triangles", "");
    MUST_RUN("%s NULL_DRIVER_DRAW_NS=750000 NULL_DRIVER_EARLY_NS=500000 turntable replay trace.ttr --json result.json",
             null_driver(""));
    json_t *frames = json_at(read_json("result.json"), "frames");
    ck_assert_double_eq_tol(json_real_value(json_at(frames, "1.gpu_ms")), 1.5, 0.002);
    ck_assert_double_eq_tol(json_real_value(json_at(frames, "2.gpu_ms")), 1.5, 0.002);
}

TEST(a_submit_is_a_frame_where_nothing_is_presented)
{
    record(lavapipe(), "no_window", "");
    MUST_RUN("turntable replay trace.ttr --json result.json");
    ck_assert_uint_eq(json_array_size(json_at(read_json("result.json"), "frames")), 5);
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --transform 90").err, "nothing to turn");
}

TEST(a_trace_carries_its_own_right_answer)
{
    record(lavapipe(), "pre_rotated", "--reference 1-2");
    for (size_t t = 0; t < 8; t++)
        ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --check --transform %s %s", transform_names[t],
                            t % 3 ? "" : "--upright")
                       .out,
                   "2 of 2 reference pictures match");
    ASSERT_HAS(EXPECT(1, "%s turntable replay trace.ttr --check", null_driver("")).err, "frame 1 differs");
    record(lavapipe(), "triangles", "");
    ASSERT_HAS(EXPECT(6, "turntable replay trace.ttr --check").err, "no reference pictures");
    record(lavapipe(), "triangles", "--reference 3");
    outcome cut = EXPECT(6, "turntable replay trace.ttr --check --stop-after 2 --transform 90 --strategy compose");
    ASSERT_HAS(cut.err, "no reference pictures up to frame 2");
    ASSERT_HAS(cut.out, ", 2 extra passes");
}

/* The scene uses an image for shading rates that was not made for that. */
TEST(validation_errors_fail_the_replay)
{
    record(null_driver(""), "rare_state", "");
    ASSERT_HAS(EXPECT(1, "%s %s turntable replay trace.ttr --validate", null_driver(""), validation()).err, "VUID-");
}

TEST(a_gpu_can_be_chosen)
{
    record(lavapipe(), "triangles", "");
    const char *both = text_of("%s:'" BUILD_DIR "/tests/null_driver.json'", lavapipe());
    MUST_RUN("%s turntable devices --json devices.json", both);
    for (int i = 0; i < 2; i++) {
        MUST_RUN("%s turntable replay trace.ttr --gpu %d --json result.json", both, i);
        ck_assert(json_equal(json_at(read_json("result.json"), "device"),
                             json_at(read_json("devices.json"), text_of("devices.%d.name", i))));
    }
    ASSERT_HAS(EXPECT(2, "%s turntable replay trace.ttr --gpu 2", both).err, "there is no GPU 2");
}

TEST(a_window_shows_the_frames)
{
    record(lavapipe(), "triangles", "");
    outcome without = EXPECT(4, "turntable replay trace.ttr --window");
    if (strstr(without.err, "libsdl2"))
        skip_test("SDL2 (libsdl2-dev) is not installed");
    ASSERT_HAS(without.err, "needs a display");
    need_program("xvfb-run", "xvfb");
    /* The X server keeps its screen in a file, which must come to hold the frames' background colour. */
    MUST_RUN(WITH_WINDOW " LOAD_FRAMES=3000 LOAD_DRAWS=1 turntable capture -o long.ttr -- scenes load_on_screen");
    MUST_RUN("xvfb-run -a -s '-screen 0 800x600x24 -fbdir .' sh -c 'turntable replay long.ttr --window & for try in "
             "$(seq 200); do "
             "od -An -tx1 -v Xvfb_screen0 | grep -qE \"4[cd] 33 1[9a] .. 4[cd] 33 1[9a]\" && { kill $!; exit 0; }; "
             "sleep 0.05; done; exit 1'");
}
