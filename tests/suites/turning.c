/* Each scene, turned to every transform by every strategy, against what it really showed. */
#include <fcntl.h>
#include <unistd.h>

#include "format/codec/visit.h"
#include "format/container/writer.h"
#include "format/stream/rewrite.h"
#include "format/stream/trace_file.h"
#include "rotate/rotate.h"
#include "tests/suites/harness.h"
#include "tools/session/summary.h"

typedef struct {
    const char *name;
    unsigned depends_on; /* the parts of the rewrite that it fails without, each by itself */
    bool adds_passes;    /* under `shader`, at 90 */
    bool never_native;
} turned_scene;

static const turned_scene scenes[] = {
    {"triangles", TT_PART_POSITION, false, false},
    {"dynamic_rendering", TT_PART_VIEWPORT, false, false},
    {"suspended_rendering", TT_PART_POSITION, false, true},
    {"imageless", TT_PART_POSITION, false, false},
    {"negative_height", TT_PART_NEGATIVE_HEIGHT, false, false},
    {"rectangles", TT_PART_RECTANGLES, false, false},
    {"culling", TT_PART_FRONT_FACE, false, false},
    {"minimap", TT_PART_VARIANTS | TT_PART_REPEATED_STATE, false, false},
    {"secondaries", TT_PART_VARIANTS, false, false},
    {"dynamic_secondaries", TT_PART_VARIANTS, false, false},
    {"subpasses", TT_PART_POSITION | TT_PART_TURNED_COPY, true, false},
    {"multisampling", TT_PART_SAMPLE_ORDER, false, false},
    {"shared_depth", TT_PART_TURNED_COPY, true, false},
    {"pre_rotated", TT_PART_POSITION, false, true},
    {"two_windows", TT_PART_VIEWPORT, false, false},
    {"frag_coord", TT_PART_FRAGMENT, false, false},
    {"derivatives", TT_PART_FRAGMENT, false, false},
    {"quads", TT_PART_FRAGMENT, false, false},
    {"interpolation_offset", TT_PART_FRAGMENT, false, false},
    {"sample_position", TT_PART_FRAGMENT, false, false},
    {"points", TT_PART_FRAGMENT, false, false},
    {"geometry", TT_PART_POSITION, false, false},
    {"tessellation", TT_PART_POSITION, false, false},
    {"mesh", TT_PART_POSITION, false, false},
    {"feedback", TT_PART_FEEDBACK, false, false},
    {"libraries", TT_PART_POSITION | TT_PART_FRAGMENT, false, false},
    {"shader_objects", TT_PART_NEGATIVE_HEIGHT | TT_PART_FRAGMENT, false, true},
    {"blit_to_screen", TT_PART_TURNED_COPY, true, false},
    {"copy_to_screen", TT_PART_TURNED_COPY, true, false},
    {"resolve_to_screen", TT_PART_TURNED_COPY, true, true},
    {"upload_to_screen", TT_PART_TURNED_COPY, true, false},
    {"read_back", TT_PART_TURNED_COPY, true, false},
    {"compute_to_screen", TT_PART_TURNED_COPY, true, true},
    {"sampled_depth", TT_PART_TURNED_COPY, true, false},
    {"aliased_depth", TT_PART_TURNED_COPY, true, false},
    {"depth_across_transforms", TT_PART_POSITION, false, false},
    {"depth_alone", TT_PART_TURNED_COPY, true, false},
    {"unused_attachment", TT_PART_POSITION, false, false},
    {"untouched_layer", TT_PART_POSITION, true, false},
    {"flat_viewport", TT_PART_POSITION, false, false},
    {"sampled_samples", TT_PART_SAMPLE_ORDER | TT_PART_TURNED_COPY, true, false},
    {"state_around_copy", TT_PART_RESTORED_STATE, true, false},
    {"copy_inside_query", TT_PART_QUERIES, true, false},
};

/* Debian 12's lavapipe lacks mesh shaders and shader objects. */
static const char *lavapipe_for(const char *scene)
{
    if (!strcmp(scene, "mesh") || !strcmp(scene, "shader_objects"))
        move_to_new_lavapipe();
    return lavapipe();
}

static void rotate_to_file(const char *path, tt_rotate_options options)
{
    tt_error error = {0};
    tt_trace trace;
    tt_rotation_report report = {0};
    ck_assert(tt_trace_open(&trace, "trace.ttr", &error));
    tt_source *source = tt_rotate(tt_trace_read(&trace, TT_READ_WHOLE_FRAMES, &error), &options, &report, &error);
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    ck_assert_msg(source && tt_write_source(source, descriptor, path, TT_USUAL_EFFORT, true, &error), "%s",
                  error.message);
    close(descriptor);
    tt_source_close(source);
    tt_rotation_report_free(&report);
    tt_trace_close(&trace);
}

/* The validation errors of a replay, by their names alone. */
static const char *replay_validated(const char *trace, const char *options, const char *shots)
{
    outcome ran = run("rm -f result.json; %s turntable replay %s --validate %s --screenshots all --screenshot-dir %s "
                      "--json result.json",
                      validation(), trace, options, shots);
    ck_assert_msg(ran.status == 0 || (ran.status == 1 && strstr(ran.err, "validation:")), "status %d: %.2000s",
                  ran.status, ran.err);
    write_file("messages", ran.err, strlen(ran.err));
    return run("grep -o 'Validation Error: \\[ [^ ]*' messages | sort -u").out;
}

static void assert_nothing_new(const char *upright, const char *turned)
{
    for (char *rest = text_of("%s", turned), *line; (line = strsep(&rest, "\n")) && *line;)
        ck_assert_msg(strstr(upright, line), "only when turned: %.2500s", strstr(read_file("messages", NULL), line));
}

/* Planning reads the trace itself where the abridged copy would be too long. */
static void assert_abridging_changes_nothing(void)
{
    tt_rotate_options options = {true, {1, false}, TT_STRATEGY_SHADER, .abridged = NULL};
    rotate_to_file("abridged.ttr", options);
    options.abridged = &(tt_abridged){.is_dropped = true};
    rotate_to_file("whole.ttr", options);
    MUST_RUN("cmp abridged.ttr whole.ttr");
}

TEST(an_abridged_copy_has_a_limit)
{
    static const uint32_t code[1 << 18];
    tt_encoder calls = {0};
    tt_abridged copy = {0};
    tt_error error = {0};
    for (size_t mib = 1; mib <= 17; mib++) {
        TT_ENCODE(&calls, ttWriteMemory, .dataSize = sizeof code, .pData = (const uint8_t *)code);
        TT_ENCODE(&calls, vkCreateShaderModule,
                  .pCreateInfo = &(VkShaderModuleCreateInfo){.codeSize = sizeof code, .pCode = code});
        tt_source *source = tt_abridge(tt_source_over(calls.out.data, calls.out.size, &error), &copy, &error);
        ck_assert(source && tt_drain(source, &error) && tt_drain(source, &error));
        tt_source_close(source);
        ck_assert_uint_eq(copy.calls.out.size >> 20, mib < 16 ? mib : 0);
        ck_assert(copy.is_dropped == (mib >= 16));
    }
    tt_buffer_free(&calls.out);
}

/* Each has its own first call. The fifth has another pipeline in the middle too, where the others are equal. */
TEST(long_bodies_that_repeat_are_abridged_alike)
{
    enum { BODY_COUNT = 6, DRAW_COUNT = 4000 };
    tt_encoder calls = {0}, body = {0};
    tt_abridged copy = {0};
    tt_error error = {0};
    for (uint32_t b = 0; b < BODY_COUNT; b++) {
        tt_encoder_clear(&body);
        for (uint32_t i = 0; i < DRAW_COUNT; i++) {
            if (i % 1000 == 0)
                TT_ENCODE(&body, vkCmdBindPipeline,
                          .pipeline = TT_HANDLE(VkPipeline, !i ? 10 + b : 1u + (b == 4 && i == 2000)));
            TT_ENCODE(&body, vkCmdDraw, .vertexCount = 3);
        }
        TT_ENCODE(&calls, ttRecordCommands, .callCount = body.record_count, .bodySize = body.out.size,
                  .pBody = body.out.data);
    }
    tt_source *source = tt_abridge(tt_source_over(calls.out.data, calls.out.size, &error), &copy, &error);
    ck_assert(source && tt_drain(source, &error));
    tt_source_close(source);
    tt_decoder decoder = {0};
    const char *found = "";
    TT_FOR_EACH_RECORD (record, copy.calls.out.data, copy.calls.out.size) {
        const tt_ttRecordCommands *recording = tt_decode(&decoder, &record, &error);
        uint32_t count = 0;
        TT_FOR_EACH_CALL (call, recording->pBody, recording->bodySize, &error) {
            const tt_vkCmdBindPipeline *bind = tt_decode(&decoder, &call, &error);
            found = call.command == TT_vkCmdBindPipeline ? text_of("%s%u ", found, TT_ID(bind->pipeline)) : found;
            count++;
        }
        ck_assert(count == recording->callCount && count < 10);
    }
    ck_assert_str_eq(found, "10 1 1 1 11 1 1 1 12 1 1 1 13 1 1 1 14 1 2 1 15 1 1 1 ");
    tt_arena_free(&decoder.arena);
    tt_drop_abridged(&copy);
    tt_buffer_free(&calls.out);
    tt_buffer_free(&body.out);
}

/* Enough of them for the loop that turns them without the tables. */
TEST(every_scissor_of_a_long_body_is_turned)
{
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=1 LOAD_DRAWS=700 turntable capture -o trace.ttr -- scenes load_on_screen",
             null_driver(""));
    MUST_RUN("turntable rotate trace.ttr --transform 90 -o turned.ttr && turntable verify turned.ttr");
    json_t *upright = calls_of("trace.ttr", "vkCmdSetScissor"), *turned = calls_of("turned.ttr", "vkCmdSetScissor");
    ck_assert_uint_gt(json_array_size(upright), 700);
    ck_assert_uint_eq(json_array_size(turned), json_array_size(upright));
    for (size_t i = 0; i < json_array_size(upright); i++) {
        json_t *from = json_at(json_array_get(upright, i), "pScissors.0");
        json_int_t x = json_integer_value(json_at(from, "offset.x")), y = json_integer_value(json_at(from, "offset.y"));
        json_int_t right = TT_MIN(x + json_integer_value(json_at(from, "extent.width")), 640);
        json_int_t bottom = TT_MIN(y + json_integer_value(json_at(from, "extent.height")), 360);
        json_t *expected = json_pack("{s{sI sI} s{sI sI}}", "offset", "x", 360 - bottom, "y", x, "extent", "width",
                                     bottom - y, "height", right - x);
        ck_assert(json_equal(json_at(json_array_get(turned, i), "pScissors.0"), expected));
        json_decref(expected);
    }
}

TEST_EACH(shader_on_lavapipe, scenes)
{
    record(lavapipe_for(scenes[_i].name), scenes[_i].name, "");
    assert_abridging_changes_nothing();
    const char *upright = replay_validated("trace.ttr", "", "own");
    ASSERT_EXACT("own", NULL);
    for (size_t t = 0; t < 8; t++) {
        assert_nothing_new(upright, replay_validated("trace.ttr",
                                                     text_of("--transform %s --strategy shader", transform_names[t]),
                                                     transform_names[t]));
        ASSERT_TURNED(transform_names[t], transform_names[t]);
        if (t == 1)
            ck_assert_int_eq(json_integer_value(json_at(read_json("result.json"), "extra_passes")) > 0,
                             scenes[_i].adds_passes);
    }
}

TEST_EACH(shader_on_swiftshader, scenes)
{
    record(swiftshader(), scenes[_i].name, "");
    for (size_t t = 0; t < 8; t++) {
        MUST_RUN(
            "%s turntable replay trace.ttr --transform %s --strategy shader --screenshots all --screenshot-dir shots",
            swiftshader(), transform_names[t]);
        ASSERT_TURNED("shots", transform_names[t]);
    }
}

TEST(a_pass_that_samples_what_it_drew_is_composed)
{
    record(lavapipe(), "soft_particles", "");
    const char *upright = replay_validated("trace.ttr", "", "own");
    assert_nothing_new(upright, replay_validated("trace.ttr", "--transform 90", "shots"));
    ASSERT_EXACT("shots", "90");
    ASSERT_HAS(read_file("result.json", NULL), "samples what it has drawn");
}

TEST(a_converted_pass_needs_no_feature_for_its_layouts)
{
    record(lavapipe(), "depth_format_alone", "");
    MUST_RUN("turntable rotate trace.ttr --transform 90 --strategy native -o native.ttr");
    const char *objects = MUST_RUN("turntable dump native.ttr | grep vkCreateRenderPass2").out;
    ASSERT_HAS(objects, "VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL");
    ASSERT_LACKS(objects, "VK_IMAGE_LAYOUT_DEPTH_ATTACHMENT_OPTIMAL");
}

TEST(a_mesh_position_stored_by_components)
{
    run_unrecorded(lavapipe(), "mesh");
    MUST_RUN("mv live whole");
    run_unrecorded(lavapipe(), "mesh_components");
    if (run("cmp live/frame-1.ppm whole/frame-1.ppm").status == 1)
        skip_test("this lavapipe draws the shader wrongly even upright and unrecorded");
    record(lavapipe(), "mesh_components", "");
    for (size_t t = 0; t < 8; t++) {
        MUST_RUN("turntable replay trace.ttr --transform %s --strategy shader --screenshots all --screenshot-dir shots",
                 transform_names[t]);
        ASSERT_TURNED("shots", transform_names[t]);
    }
}

TEST_EACH(fails_with_its_rewrite_switched_off, scenes)
{
    /* Lavapipe 22 ignores the offset of an interpolation. */
    const char *driver =
        strcmp(scenes[_i].name, "interpolation_offset") ? lavapipe_for(scenes[_i].name) : swiftshader();
    record(driver, scenes[_i].name, "");
    for (unsigned parts = scenes[_i].depends_on; parts; parts &= parts - 1) {
        bool failed = false;
        /* The mirror is for the parts that only it needs. */
        for (unsigned t = 1; t <= 5 && !failed; t += 4) {
            rotate_to_file("broken.ttr", (tt_rotate_options){true, tt_transform_at(t), TT_STRATEGY_SHADER,
                                                             .switched_off = parts & -parts});
            outcome ran = run("%s turntable replay broken.ttr --screenshots all --screenshot-dir shots", driver);
            if (ran.status != TT_DRIVER_FAULT)
                expect_status(0, ran);
            failed = ran.status == TT_DRIVER_FAULT || percent_off("shots", transform_names[t], 2) > 0.5;
        }
        ck_assert_msg(failed, "it passes without part %u", parts & -parts);
    }
}

TEST_EACH(compose_is_exact, scenes)
{
    record(lavapipe_for(scenes[_i].name), scenes[_i].name, "");
    const char *upright = replay_validated("trace.ttr", "", "own"), *transform = transform_names[1 + _i % 7];
    assert_nothing_new(upright,
                       replay_validated("trace.ttr", text_of("--transform %s --strategy compose", transform), "shots"));
    ASSERT_EXACT("shots", transform);
    json_t *result = read_json("result.json");
    ck_assert_str_eq(json_string_value(json_at(result, "strategy")), "compose");
    ck_assert_int_gt(json_integer_value(json_at(result, "extra_passes")), 0);
}

TEST_EACH(native_keeps_the_rules_and_the_picture, scenes)
{
    const char *const poses[] = {"adreno-512.468", "adreno-512.469", "turnip"};
    record(lavapipe_for(scenes[_i].name), scenes[_i].name, "");
    for (size_t t = 1; t <= 3; t++) {
        MUST_RUN("turntable rotate trace.ttr --transform %s --strategy native --copy-offset %s -o native.ttr",
                 transform_names[t], t == 1 ? "texel" : "corner");
        for (size_t p = 0; p < TT_COUNT(poses); p++) {
            MUST_RUN("rm -f log; %s NULL_DRIVER_LOG=log turntable replay native.ttr --strategy native",
                     null_driver(poses[p]));
            /* One of the rotated copies is the replayer's probe. */
            if (t == 1)
                ck_assert_int_eq(count_of(read_file("log", NULL), "\n") == 1, scenes[_i].never_native);
        }
        MUST_RUN("turntable replay native.ttr --screenshots all --screenshot-dir shots");
        ASSERT_TURNED("shots", transform_names[t]);
    }
}

static bool validate_shader(void *count, const tt_struct *layout, void *data)
{
    const VkShaderModuleCreateInfo *module = data;
    if (layout == &tt_structs[TT_VkShaderModuleCreateInfo])
        write_file(text_of("%d.spv", ++*(int *)count), module->pCode, module->codeSize);
    return true;
}

static void validate_shaders(const char *path)
{
    tt_summary summary;
    tt_error error = {0};
    int count = 0;
    ck_assert(tt_summary_open(&summary, path, &error));
    tt_source *source = tt_trace_read(&summary.trace, TT_READ_EVERYTHING, &error);
    for (tt_record each; source->next(source, &each, &error);)
        if (tt_command_is(each.command, TT_COMMAND_CREATES))
            tt_visit_call(&(tt_visitor){.on_struct = validate_shader, .context = &count}, each.command,
                          tt_decode(&summary.decoder, &each, &error));
    tt_source_close(source);
    tt_summary_close(&summary);
    ck_assert_int_gt(count, 0);
    MUST_RUN("for shader in *.spv; do spirv-val --target-env vulkan1.3 $shader || exit; done; rm *.spv");
}

/* On the null driver, which has every feature. */
static const struct {
    const char *name;
} shader_scenes[] = {
    {"frag_coord"}, {"derivatives"},   {"quads"},          {"interpolation_offset"}, {"sample_position"}, {"points"},
    {"geometry"},   {"tessellation"},  {"mesh"},           {"mesh_components"},      {"feedback"},        {"libraries"},
    {"rare_state"}, {"sampled_depth"}, {"sampled_samples"}};

TEST_EACH(patched_shaders_are_valid, shader_scenes)
{
    need_program("spirv-val", "spirv-tools");
    record(null_driver(""), shader_scenes[_i].name, "");
    for (size_t t = 1; t < 8; t++) {
        MUST_RUN("turntable rotate trace.ttr --transform %s -o turned.ttr", transform_names[t]);
        validate_shaders("turned.ttr");
    }
}

static void assert_json(const json_t *calls, const char *path, const char *expected)
{
    char *text = json_dumps(json_at(calls, path), JSON_COMPACT | JSON_ENCODE_ANY);
    ck_assert_str_eq(text, expected);
    free(text);
}

TEST(state_that_no_test_driver_has)
{
    record(null_driver(""), "rare_state", "");
    MUST_RUN("turntable rotate trace.ttr --transform 90 -o turned.ttr");
    const char *rectangle = "{\"offset\":{\"x\":40,\"y\":10},\"extent\":{\"width\":20,\"height\":30}}";
    assert_json(calls_of("turned.ttr", "vkCmdSetDiscardRectangleEXT"), "0.pDiscardRectangles.0", rectangle);
    assert_json(calls_of("turned.ttr", "vkCmdSetExclusiveScissorNV"), "0.pExclusiveScissors.0", rectangle);
    assert_json(calls_of("turned.ttr", "vkCmdSetFragmentShadingRateKHR"), "0.pFragmentSize",
                "{\"width\":1,\"height\":2}");
    assert_json(calls_of("turned.ttr", "vkCreateGraphicsPipelines"), "0.pCreateInfos.0.pNext.1.fragmentSize",
                "{\"width\":2,\"height\":4}");
    json_t *locations = calls_of("turned.ttr", "vkCmdSetSampleLocationsEXT"),
           *passes = calls_of("turned.ttr", "vkCmdBeginRendering");
    assert_json(locations, "0.pSampleLocationsInfo.sampleLocationGridSize", "{\"width\":1,\"height\":2}");
    assert_json(locations, "0.pSampleLocationsInfo.pSampleLocations",
                "[{\"x\":0.875,\"y\":0.25},{\"x\":0.25,\"y\":0.5}]");
    /* The map of 6 by 8 rates is replaced by a turned copy. */
    assert_json(passes, "0.pRenderingInfo.pNext.0.shadingRateAttachmentTexelSize", "{\"width\":8,\"height\":16}");
    assert_json(calls_of("turned.ttr", "vkCreateImage"), "1.pCreateInfo.extent",
                "{\"width\":8,\"height\":6,\"depth\":1}");
    ck_assert(!json_equal(json_at(passes, "0.pRenderingInfo.pNext.0.imageView"),
                          json_at(calls_of("trace.ttr", "vkCmdBeginRendering"), "0.pRenderingInfo.pNext.0.imageView")));
    ASSERT_HAS(MUST_RUN("turntable rotate trace.ttr --transform 90 --strategy native --plan").out,
               "it has a shading rate attachment");
}

TEST(turning_a_turned_trace_equals_turning_once)
{
    uint64_t state = 11;
    record(lavapipe(), "minimap", "");
    for (int round = 0; round < 8; round++) {
        const char *first = transform_names[1 + next_random(&state) % 7],
                   *second = transform_names[next_random(&state) % 8];
        MUST_RUN("turntable rotate trace.ttr --transform %s --strategy %s -o once.ttr", first,
                 tt_strategy_names[1 + round % 3]);
        MUST_RUN("turntable replay once.ttr --transform %s --screenshots all --screenshot-dir shots", second);
        ASSERT_TURNED("shots", second);
    }
}

static const struct {
    const char *name, *other;
} offset_meanings[] = {{"corner", "texel"}, {"texel", "corner"}};

/* The null driver's own copies give the live frames, so these are held against the specification's model. */
TEST_EACH(rotated_copies_agree_with_the_model, offset_meanings)
{
    record(text_of("%s NULL_DRIVER_COPY_OFFSET=%s", null_driver("adreno-512.469"), offset_meanings[_i].name),
           "rotated_copies", "");
    for (size_t t = 0; t < 8; t += t ? 3 : 1) {
        MUST_RUN("turntable replay trace.ttr --transform %s --screenshots all --screenshot-dir lowered",
                 transform_names[t]);
        ASSERT_EXACT("lowered", transform_names[t]);
    }
    for (size_t t = 0; t < 4; t++) {
        MUST_RUN("%s NULL_DRIVER_COPY_OFFSET=%s turntable replay trace.ttr --transform %s --screenshots all "
                 "--screenshot-dir native",
                 null_driver("adreno-512.468"), offset_meanings[_i].other, transform_names[t]);
        ASSERT_EXACT("native", transform_names[t]);
    }
}

/* A replay under the layer stands in for a game that uses the extension on an old driver. */
TEST(old_stypes_are_recorded_as_the_headers_have_them)
{
    record(lavapipe(), "secondaries", "");
    MUST_RUN("%s turntable capture -o game.ttr -- turntable replay trace.ttr --transform 90",
             null_driver("adreno-512.468"));
    assert_json(calls_of("game.ttr", "vkCmdBeginRenderPass"), "1.pRenderPassBegin.pNext",
                "[{\"sType\":\"VK_STRUCTURE_TYPE_RENDER_PASS_TRANSFORM_BEGIN_INFO_QCOM\",\"transform\":[\"VK_SURFACE_"
                "TRANSFORM_ROTATE_90_BIT_KHR\"]}]");
    ASSERT_HAS(MUST_RUN("turntable dump game.ttr").out,
               "VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDER_PASS_TRANSFORM_INFO_QCOM\",\"transform\":[\"VK_"
               "SURFACE_TRANSFORM_ROTATE_90");
}

TEST(the_stypes_can_be_overridden)
{
    record(lavapipe(), "triangles", "");
    ASSERT_HAS(
        EXPECT(5, "%s turntable replay trace.ttr --transform 90 --qcom-stypes new", null_driver("adreno-512.468")).err,
        "this driver's sType values");
    ASSERT_HAS(EXPECT(5, "%s turntable replay trace.ttr --transform 90 --qcom-stypes old", null_driver("turnip")).err,
               "this driver's sType values");
}

TEST(the_result_says_what_was_used_and_why)
{
    record(lavapipe(), "rectangles", "");
    outcome ran = MUST_RUN("%s turntable replay trace.ttr --transform 90 --plan --json result.json",
                           null_driver("adreno-512.469"));
    ASSERT_HAS(ran.out, "native   render pass of 96x64 with 1 attachment, recorded 2 times from frame 1: the device "
                        "and the extension allow it");
    ASSERT_HAS(ran.out, "shader   render pass of 96x64 with 1 attachment, recorded 1 time from frame 1: its render "
                        "area is not the whole framebuffer");
    assert_json(read_json("result.json"), "strategy", "\"native\"");
    MUST_RUN("%s turntable replay trace.ttr --transform mirror --strategy native --json result.json",
             null_driver("adreno-512.469"));
    assert_json(read_json("result.json"), "strategy", "\"shader\"");
    ASSERT_HAS(EXPECT(4, "turntable replay trace.ttr --transform 90 --strategy native").err,
               "VK_QCOM_render_pass_transform");
    record(lavapipe(), "compute_to_screen", "");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --transform 90 --strategy shader").err,
               "each frame is turned by one more pass");
}

/* What reaches the driver shows in a recording of the replay itself. */
TEST(shader_is_true_pre_rotation)
{
    record(lavapipe(), "triangles", "");
    MUST_RUN("turntable capture -o upright.ttr -- turntable replay trace.ttr");
    MUST_RUN("turntable capture -o turned.ttr -- turntable replay trace.ttr --transform 90 --strategy shader");
    const char *work = "turntable dump %s | grep -oE '\"vkCmd(Draw|Dispatch|Copy|Blit|Resolve)[^\"]*' | sort | uniq -c";
    ck_assert_str_eq(MUST_RUN(work, "turned.ttr").out, MUST_RUN(work, "upright.ttr").out);
    ck_assert_uint_eq(json_array_size(calls_of("turned.ttr", "vkCmdDraw")), 6);
    json_t *framebuffers = calls_of("turned.ttr", "vkCreateFramebuffer");
    for (size_t i = 0; i < TT_MAX(json_array_size(framebuffers), 1u); i++) {
        assert_json(framebuffers, text_of("%zu.pCreateInfo.width", i), "64");
        assert_json(framebuffers, text_of("%zu.pCreateInfo.height", i), "96");
    }
}

TEST(upright_turns_screenshots_back)
{
    record(lavapipe(), "triangles", "");
    MUST_RUN("turntable replay trace.ttr --transform mirror-90 --strategy compose --upright --screenshots all "
             "--screenshot-dir shots --json result.json");
    ASSERT_EXACT("shots", "0");
    json_t *frame = json_at(read_json("result.json"), "frames.1");
    ck_assert_double_gt(json_real_value(json_at(frame, "compose_ms")), 0);
    ck_assert_double_lt(json_real_value(json_at(frame, "compose_ms")), json_real_value(json_at(frame, "gpu_ms")));
}
