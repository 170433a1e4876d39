/* The layer, under programs that each do one thing that recorders get wrong. */
#include <unistd.h>

#include "format/util/clock.h"
#include "tests/suites/harness.h"
#include "tests/suites/written_bytes.h"

#define REPLAY "turntable replay trace.ttr --screenshots all --screenshot-dir shots"
#define BY_HAND \
    "VK_ADD_LAYER_PATH='" BUILD_DIR "/share/vulkan/explicit_layer.d' VK_INSTANCE_LAYERS=VK_LAYER_TURNTABLE_capture"

static const struct {
    const char *name;
} plain_scenes[] = {{"threads"},        {"wait_before_signal"},   {"polls"},
                    {"queue_families"}, {"update_templates"},     {"push_descriptors"},
                    {"pipeline_cache"}, {"callbacks_and_names"},  {"several_devices"},
                    {"forking"},        {"own_handler_and_read"}, {"shared_memory"}},
  memory_scenes[] = {{"mapped_writes"}, {"gpu_writes"},     {"aliased_buffers"},
                     {"linear_image"},  {"flushed_memory"}, {"imported_memory"}};

static const char *const trackers[] = {"pagemap", "compare", "mprotect"};

TEST_EACH(replays_exactly, plain_scenes)
{
    record(lavapipe(), plain_scenes[_i].name, "");
    MUST_RUN("turntable verify trace.ttr && " REPLAY);
    ASSERT_EXACT("shots", NULL);
    /* The layer has not changed what the program shows either. */
    run_unrecorded(lavapipe(), plain_scenes[_i].name);
    ASSERT_EXACT("shots", NULL);
}

TEST_EACH(replays_exactly_with_each_tracker, memory_scenes)
{
    for (size_t i = 0; i < TT_COUNT(trackers); i++) {
        record(lavapipe(), memory_scenes[_i].name, text_of("--track %s", trackers[i]));
        MUST_RUN(REPLAY);
        ASSERT_EXACT("shots", NULL);
    }
}

TEST(descriptor_indexing)
{
    record(swiftshader(), "descriptor_indexing", "");
    MUST_RUN("%s " REPLAY, swiftshader());
    ASSERT_EXACT("shots", NULL);
}

TEST(bytes_that_the_gpu_wrote_are_not_recorded)
{
    for (size_t i = 0; i < TT_COUNT(trackers); i++) {
        record(lavapipe(), "gpu_writes", text_of("--track %s", trackers[i]));
        ck_assert_int_eq(bytes_written_within(8192, 8192 + 256), 256); /* the program's one clearing */
        ck_assert_int_eq(bytes_written_within(65536, 65536 + 128), 0);
        ck_assert_int_eq(bytes_written_within(65536 + 128, 65536 + 256), 1024);
        ck_assert_int_eq(bytes_written_within(131072, 131072 + 65536), 0);
    }
}

TEST(memory_that_is_not_coherent)
{
    record(null_driver(""), "flushed_memory", "");
    ck_assert_int_eq(bytes_written_within(2048, 3072), 0);
    ck_assert_int_eq(bytes_written_within(0, 256), 512);
    run_unrecorded(lavapipe(), "flushed_memory");
    MUST_RUN(REPLAY);
    ASSERT_EXACT("shots", NULL);
}

static const struct {
    const char *name;
} scattered_scenes[] = {{"disjoint_planes"}, {"sparse_pages"}};

TEST_EACH(a_resource_may_lie_in_several_places, scattered_scenes)
{
    record(null_driver(""), scattered_scenes[_i].name, "--track compare");
    ck_assert_int_eq(bytes_written_within(0, 65536), 256);
}

TEST(the_value_of_a_binary_semaphore_is_ignored)
{
    record(null_driver(""), "relayed_completion", "");
    ck_assert_int_eq(bytes_written_within(0, 256), 256);
}

TEST(a_store_to_one_buffer_of_an_array_hides_no_upload_to_another)
{
    record(null_driver(""), "bindless_buffers", "");
    ck_assert_int_eq(bytes_written_within(1024, 2048), 256);
}

TEST(only_what_changed_is_recorded)
{
    for (size_t i = 0; i < TT_COUNT(trackers); i++) {
        record(lavapipe(), "mapped_writes", text_of("--track %s", trackers[i]));
        ck_assert_int_lt(bytes_written_within(0, 16 << 20), 1 << 20);
    }
}

/* This shows that the scene does tell the trackers apart. */
TEST(only_mprotect_changes_what_a_program_can_do)
{
    record(lavapipe(), "own_handler_and_read", "--track compare");
    ck_assert_int_ne(
        run(WITH_WINDOW " timeout 5 turntable capture -o trace.ttr --track mprotect -- scenes own_handler_and_read")
            .status,
        0);
}

TEST(poisoned_pointers_are_not_followed)
{
    record(null_driver(""), "poisoned_pointers", "");
    json_t *pipelines = calls_of("trace.ttr", "vkCreateGraphicsPipelines");
    ck_assert(json_is_object(json_at(pipelines, "0.pCreateInfos.0.pColorBlendState")) &&
              json_is_null(json_at(pipelines, "0.pCreateInfos.0.pDepthStencilState")));
    ck_assert(json_is_object(json_at(pipelines, "1.pCreateInfos.0.pRasterizationState")) &&
              json_is_null(json_at(pipelines, "1.pCreateInfos.0.pViewportState")));
    MUST_RUN("turntable verify trace.ttr && " REPLAY);
    run_unrecorded(lavapipe(), "imageless");
    MUST_RUN("rm live/frame-2.ppm");
    ASSERT_EXACT("shots", NULL);
}

TEST(ids_are_never_reused)
{
    record(lavapipe(), "threads", "");
    const char *ids = "turntable dump trace.ttr | grep '\"%s\"' | grep -oE '\"(pB|b)uffer\":[0-9]+' | cut -d: -f2 | "
                      "sort -n | uniq -u";
    const char *made = MUST_RUN(ids, "vkCreateBuffer").out;
    ck_assert_uint_eq(count_of(made, "\n"), 3200);
    ck_assert_str_eq(MUST_RUN(ids, "vkDestroyBuffer").out, made);
}

TEST(threads_may_share_a_handle)
{
    record(null_driver(""), "shared_handles", "");
    const char *ids =
        "turntable dump trace.ttr | grep '\"%s\"' | grep -oE '\"(pS|s)ampler\":[0-9a-z]+' | cut -d: -f2 | "
        "sort -u | cksum";
    ck_assert_str_eq(MUST_RUN(ids, "vkDestroySampler").out, MUST_RUN(ids, "vkCreateSampler").out);
    MUST_RUN("%s turntable replay trace.ttr", null_driver(""));
}

static const char *with_liberties(const char *driver)
{
    return text_of("%s WINDOW_LIBERTIES=1", driver);
}

TEST(a_new_swapchain_may_have_the_handles_of_the_old)
{
    record(with_liberties(lavapipe()), "renewed_swapchain", "--reference all");
    ASSERT_HAS(MUST_RUN(REPLAY " --check").out, "9 of 9 reference pictures match");
    ASSERT_EXACT("shots", NULL);
}

TEST(a_call_that_fails_may_make_some_pipelines)
{
    record(with_liberties(lavapipe()), "surviving_pipelines", "");
    ck_assert_int_eq(bytes_written_within(0, 256), 0);
    MUST_RUN("%s " REPLAY " --validate", validation());
    ASSERT_EXACT("shots", NULL);
}

TEST(an_image_for_a_hardware_buffer_is_not_measured)
{
    record(with_liberties(null_driver("")), "hardware_buffer_image", "");
    MUST_RUN("turntable replay trace.ttr");
}

TEST(a_signal_that_failed_is_named)
{
    const char *warning = "vkSetEvent failed with VK_ERROR_OUT_OF_DEVICE_MEMORY";
    ASSERT_HAS(record(with_liberties(lavapipe()), "failed_signal", "").err, warning);
    ASSERT_HAS(MUST_RUN(REPLAY).err, warning);
}

TEST(the_layers_of_a_device_are_not_followed)
{
    record(lavapipe(), "device_layers", "");
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkCreateDevice")), 2);
}

TEST(what_cannot_be_recorded_is_hidden)
{
    const char *driver = null_driver("future");
    ASSERT_HAS(MUST_RUN("%s scenes list_extensions", driver).out, "VK_TEST_from_the_future");
    outcome ran = record(driver, "list_extensions", "");
    ASSERT_HAS(ran.out, "VK_KHR_push_descriptor");
    ASSERT_LACKS(ran.out, "VK_TEST_from_the_future");
    ASSERT_LACKS(ran.out, "VK_EXT_descriptor_buffer");
    ASSERT_LACKS(ran.out, "version 1.9");
    ck_assert_uint_eq(count_of(ran.err, "hiding extensions"), 1);
}

TEST(the_program_sees_only_what_the_targets_have)
{
    MUST_RUN("%s turntable devices --json target.json", swiftshader());
    const char *all = record(lavapipe(), "list_extensions", "").out,
               *fitted = record(lavapipe(), "list_extensions", "--for target.json").out;
    ASSERT_HAS(all, "VK_EXT_transform_feedback");
    ASSERT_HAS(all, "alignment 16\nwide lines 1\nd24 1");
    ASSERT_LACKS(fitted, "VK_EXT_transform_feedback");
    ASSERT_HAS(fitted, "VK_KHR_dynamic_rendering");
    ASSERT_HAS(fitted, "alignment 256\nwide lines 0\nd24 0");
    MUST_RUN("iconv -t UTF-16 target.json >wide.json");
    ck_assert_str_eq(record(lavapipe(), "list_extensions", "--for wide.json").out, fitted);
    MUST_RUN("sed -E 's/(Alignment\": ?[0-9]+)/\\1.0/g' target.json >reals.json && ! cmp -s target.json reals.json");
    ck_assert_str_eq(record(lavapipe(), "list_extensions", "--for reals.json").out, fitted);
    record(lavapipe(), "optional_feature", "--for target.json");
    MUST_RUN("%s " REPLAY, swiftshader());
    ASSERT_ALIKE("shots", NULL);
}

TEST(memory_that_is_never_exported_needs_no_warning)
{
    ASSERT_LACKS(record(lavapipe(), "exportable_memory", "").err, "is shared");
    ASSERT_LACKS(MUST_RUN(REPLAY).err, "is shared");
    ASSERT_EXACT("shots", NULL);
}

TEST(shared_memory_is_named_at_capture_and_at_replay)
{
    ASSERT_HAS(record(lavapipe(), "shared_memory", "").err, "VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT");
    ASSERT_HAS(MUST_RUN(REPLAY).err, "VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT");
}

TEST(each_process_has_its_own_file)
{
    write_file("trace-2.ttr", "older", 5);
    record(lavapipe(), "forking", "");
    ck_assert_str_eq(MUST_RUN("ls trace*").out, "trace-2.ttr\ntrace-3.ttr\ntrace-4.ttr\ntrace.ttr\n");
    ck_assert_str_eq(read_file("trace-2.ttr", NULL), "older");
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "4 frames");
    ASSERT_HAS(MUST_RUN("turntable replay trace-3.ttr && turntable replay trace-4.ttr").out, "5 frames");
}

TEST(a_launcher_may_end_before_its_game_has_started)
{
    MUST_RUN("turntable capture -o trace.ttr -- sh -c 'launcher=$$; (while kill -0 $launcher; do sleep 0.02; done; "
             "sleep 0.2; exec scenes no_window) 2>/dev/null &'");
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "5 frames");
}

TEST(a_launcher_may_end_before_its_game)
{
    MUST_RUN("LOAD_FRAMES=400 turntable capture -o trace.ttr -- sh -c 'scenes endless >frames & until [ -s frames ]; "
             "do sleep 0.05; done'");
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "400 frames");
}

TEST(a_killed_program_leaves_a_finished_trace)
{
    outcome ran = EXPECT(128 + 9, "mkdir live; " WITH_WINDOW
                                  " WINDOW_PICTURES=live turntable capture -o trace.ttr --no-pack -- scenes killed");
    ck_assert_uint_eq(count_of(ran.err, "ended without closing its trace, which is now finished after frame 3"), 1);
    ASSERT_LACKS(MUST_RUN("turntable verify trace.ttr").out, "cut off");
    ASSERT_LACKS(MUST_RUN(REPLAY).err, "cut off");
    ASSERT_EXACT("shots", NULL);
    ck_assert_str_eq(MUST_RUN("ls -d trace*").out, "trace.ttr\n");
}

/* A kill may come in the middle of a write. */
TEST(half_a_chunk_is_dropped_from_a_finished_trace)
{
    const char *said = MUST_RUN("turntable capture -o trace.ttr --no-pack -- sh -c 'scenes no_window; "
                                "truncate -s -48 \"$TURNTABLE_OUTPUT\"; "
                                "tail -c +17 \"$TURNTABLE_OUTPUT\" | head -c 60 >>\"$TURNTABLE_OUTPUT\"'")
                           .err;
    ASSERT_HAS(said, "finished after frame 5");
    ASSERT_LACKS(MUST_RUN("turntable verify trace.ttr").out, "cut off");
}

TEST(calls_from_an_exit_handler_are_recorded)
{
    record(null_driver(""), "draws_while_it_exits", "");
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "6 frames");
}

TEST(frames_are_kept_where_no_destructor_runs)
{
    MUST_RUN("%s " WITH_WINDOW " NO_DESTRUCTORS=1 turntable capture -o trace.ttr -- scenes exits_without_cleaning_up",
             null_driver(""));
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "5 frames");
}

/* How much is lost is a matter of speed, which tests/slow/kills measures. */
TEST(a_kill_at_any_moment_leaves_a_readable_trace)
{
    uint64_t seed = 9;
    for (int i = 0; i < 4; i++) {
        /* The file has whole frames once it has the data of many. */
        EXPECT(128 + 9,
               "rm -f trace.ttr; %s " BY_HAND
               " TURNTABLE_OUTPUT=trace.ttr LOAD_FRAMES=50000 LOAD_BYTES=65536 scenes endless >frames & "
               "until [ -n \"$(find . -name trace.ttr -size +3000k)\" ] || ! kill -0 $!; do sleep 0.01; done; "
               "sleep 0.%03u; kill -9 $!; wait $!",
               null_driver(""), (unsigned)(next_random(&seed) % 200));
        const char *verdict = MUST_RUN("turntable verify trace.ttr").out;
        ASSERT_HAS(verdict, "then cut off");
        int kept = atoi(strchr(verdict, ':') + 1);
        ck_assert_int_gt(kept, 0);
        ck_assert_int_le(kept, (int)count_of(read_file("frames", NULL), "\n") + 1);
        ASSERT_HAS(MUST_RUN("%s turntable replay trace.ttr", null_driver("")).err,
                   text_of("whole up to frame %d", kept));
    }
}

TEST(the_layer_keeps_no_process_alive)
{
    MUST_RUN("%s " BY_HAND " TURNTABLE_OUTPUT=trace.ttr timeout -s KILL 60 scenes main_thread_exits", null_driver(""));
    const char *verdict = MUST_RUN("turntable verify trace.ttr").out;
    ASSERT_HAS(verdict, "5 frames");
    ASSERT_LACKS(verdict, "cut off");
}

TEST(the_trace_does_not_take_the_place_of_a_closed_stream)
{
    MUST_RUN("%s " BY_HAND " TURNTABLE_OUTPUT=trace.ttr LOAD_FRAMES=5 scenes endless >&- 2>&-", null_driver(""));
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "5 frames");
}

/* Here `turntable capture` finds no room either, and must not harm the trace in trying to pack it. */
TEST(a_file_system_that_fills_up)
{
    const char *in_small_folder = "mkdir -p small && unshare -rm sh -ec 'mount -t tmpfs -o size=2m none small; %s'";
    if (run(in_small_folder, "true").status)
        skip_test("a file system cannot be mounted here");
    outcome ran = MUST_RUN(text_of("export %s LOAD_FRAMES=300; %s", null_driver(""), in_small_folder),
                           "turntable capture -o small/trace.ttr -- scenes endless; cp small/trace.ttr .");
    ASSERT_HAS(ran.out, "\n300 ");
    ASSERT_HAS(ran.err, "No space left on device");
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr && turntable replay trace.ttr").err, "was cut off");
}

TEST(a_full_disk_leaves_the_program_running_and_the_trace_readable)
{
    /* Past this limit on a file's size, write() fails as it does on a full disk. */
    outcome ran = MUST_RUN("ulimit -f 4000; %s LOAD_FRAMES=500 turntable capture -o trace.ttr -- scenes endless",
                           null_driver(""));
    ASSERT_HAS(ran.out, "\n500 ");
    ck_assert_uint_eq(count_of(ran.err, "recording stopped, and the program goes on: cannot write"), 1);
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr && turntable replay trace.ttr").err, "was cut off");
}

TEST(the_environment_alone_is_enough)
{
    write_file("kept.ttr", "older", 5);
    ASSERT_HAS(MUST_RUN(BY_HAND " TURNTABLE_OUTPUT=kept.ttr TURNTABLE_TRACK=compare scenes no_window").err,
               "recording to kept-");
    ck_assert_str_eq(read_file("kept.ttr", NULL), "older");
    ASSERT_HAS(MUST_RUN("turntable replay kept-*.ttr").out, "5 frames");
    ASSERT_HAS(MUST_RUN(BY_HAND " TURNTABLE_OUTPUT=missing/trace.ttr scenes no_window").err,
               "not recording: cannot write missing/trace.ttr");
}

TEST(the_layer_exports_only_its_entry_points)
{
    ck_assert_str_eq(
        MUST_RUN("nm -D --defined-only '" BUILD_DIR
                 "/lib/turntable/libVkLayer_turntable.so' | awk '$2 == \"T\" { print $3 }' | LC_ALL=C sort | xargs")
            .out,
        "vkEnumerateDeviceExtensionProperties vkEnumerateDeviceLayerProperties vkEnumerateInstanceExtensionProperties "
        "vkEnumerateInstanceLayerProperties vkGetDeviceProcAddr vkGetInstanceProcAddr "
        "vkNegotiateLoaderLayerInterfaceVersion\n");
}

TEST(a_real_program_in_a_real_window)
{
    need_program("vkcube", "vulkan-tools");
    need_program("xvfb-run", "xvfb");
    MUST_RUN("xvfb-run -a turntable capture -o trace.ttr --reference 5,20 -- " UNINSTRUMENTED
             " vkcube --c 20 --width 320 --height 180");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --check").out, "2 of 2 reference pictures match");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr --check --transform 270").out, "2 of 2 reference pictures match");
}
