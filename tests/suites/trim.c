/* A trimmed trace against what the program really showed in the same frames. */
#include "tests/suites/crafted.h"

#define REPLAY_CUT "turntable replay cut.ttr --screenshots all --screenshot-dir shots"

static const struct {
    const char *name;
    bool is_valid; /* by the validation layers of Debian 12 too */
} scenes[] = {
    {"mapped_writes", true},  {"gpu_writes", true},        {"aliased_buffers", true},   {"linear_image", true},
    {"flushed_memory", true}, {"imported_memory", true},   {"threads", true},           {"wait_before_signal", false},
    {"polls", false},         {"update_templates", true},  {"push_descriptors", false}, {"several_devices", true},
    {"frag_coord", true},     {"copy_inside_query", true}, {"earlier_results", true},   {"accumulation", true},
    {"recorded_ahead", true}, {"resized", true},           {"unused_stencil", true}};

static int frames_of(const char *trace)
{
    MUST_RUN("turntable verify %s --json verified.json", trace);
    return (int)json_integer_value(json_at(read_json("verified.json"), "frames"));
}

TEST_EACH(the_last_frames_stand_alone, scenes)
{
    record(lavapipe(), scenes[_i].name, "");
    int last = frames_of("trace.ttr"), first = last > 2 ? last - 1 : last;
    ck_assert_int_gt(first, 1);
    MUST_RUN("turntable trim trace.ttr --frames %d-%d -o cut.ttr", first, last);
    ck_assert_int_eq(frames_of("cut.ttr"), last - first + 1);
    MUST_RUN(REPLAY_CUT " %s", scenes[_i].is_valid ? "--validate" : "");
    ck_assert_double_eq(percent_off_in_range("shots", first, last, NULL, 0), 0);
    MUST_RUN(REPLAY_CUT " --transform 90");
    ck_assert_double_le(percent_off_in_range("shots", first, last, "90", 2), 0.5);
    MUST_RUN(REPLAY_CUT " --transform mirror-90 --strategy compose");
    ck_assert_double_eq(percent_off_in_range("shots", first, last, "mirror-90", 0), 0);
}

TEST(only_what_the_range_uses_is_kept)
{
    record(lavapipe(), "earlier_results", "");
    MUST_RUN("turntable trim trace.ttr --frames 20-21 -o cut.ttr");
    /* The two that drew what it shows, and its own. */
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "vkCmdBeginRenderPass")), 3);
    ck_assert_uint_lt(json_array_size(calls_of("cut.ttr", "vkCreateGraphicsPipelines")), 6);
    ck_assert_uint_eq(json_array_size(calls_of("trace.ttr", "vkCreateGraphicsPipelines")), 20);
    MUST_RUN("%s " REPLAY_CUT, swiftshader());
    ck_assert_double_le(percent_off_in_range("shots", 20, 21, NULL, 24), 1);
}

TEST(a_cleared_depth_needs_no_earlier_frame_for_its_stencil)
{
    record(lavapipe(), "unused_stencil", "");
    MUST_RUN("turntable trim trace.ttr --frames 6 -o cut.ttr");
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "vkCmdBeginRendering")), 1);
}

TEST(a_density_map_is_read_whatever_its_load_operation)
{
    record(null_driver(""), "density_map_filled_once", "");
    MUST_RUN("turntable trim trace.ttr --frames 3 -o cut.ttr");
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "vkCmdClearColorImage")), 1);
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "vkCmdBeginRenderPass")), 1);
}

static void submit_to(tt_id queue, tt_id commands)
{
    craft_recording(commands);
    CALL(vkQueueSubmit, ID(VkQueue, queue), 1,
         .pSubmits = &(VkSubmitInfo){.commandBufferCount = 1, .pCommandBuffers = MADE(VkCommandBuffer, commands)});
}

TEST(a_change_of_queue_family_keeps_both_its_halves)
{
    craft_start(true);
    CALL(vkGetDeviceQueue, DEVICE, 1, .pQueue = MADE(VkQueue, 2));
    craft_commands(2, VK_COMMAND_BUFFER_LEVEL_PRIMARY);
    craft_memory(1, 64);
    craft_buffer(1, 64);
    VkBufferMemoryBarrier handing_over = {.srcQueueFamilyIndex = 1, .buffer = ID(VkBuffer, 1), .size = 64};
    CALL(vkBindBufferMemory, DEVICE, handing_over.buffer, .memory = ID(VkDeviceMemory, 1));
    BODY_CALL(vkCmdFillBuffer, .dstBuffer = handing_over.buffer, .size = 64);
    for (tt_id queue = 2; queue; queue--) {
        BODY_CALL(vkCmdPipelineBarrier, .bufferMemoryBarrierCount = 1, .pBufferMemoryBarriers = &handing_over);
        submit_to(queue, queue);
    }
    BODY_CALL(vkCmdBindIndexBuffer, .buffer = handing_over.buffer);
    submit_to(1, 1);
    save_crafted();
    ck_assert_uint_eq(count_of(MUST_RUN("turntable trim trace.ttr --frames 3 -o cut.ttr && turntable dump cut.ttr").out,
                               "\"srcQueueFamilyIndex\":1"),
                      2);
}

TEST(a_trimmed_trace_can_be_trimmed)
{
    record(lavapipe(), "gpu_writes", "--frames 3-8 --reference all");
    ck_assert_int_eq(frames_of("trace.ttr"), 6);
    MUST_RUN("turntable trim trace.ttr --frames 3-4 -o cut.ttr");
    ASSERT_HAS(MUST_RUN(REPLAY_CUT " --check").out, "2 of 2 reference pictures match");
    ck_assert_double_eq(percent_off_in_range("shots", 5, 6, NULL, 0), 0);
}

TEST(submits_of_the_prologue_are_no_frames)
{
    record(lavapipe(), "no_window", "");
    MUST_RUN("turntable trim trace.ttr --frames 4-5 -o cut.ttr");
    ck_assert_uint_eq(json_array_size(calls_of("cut.ttr", "vkQueueSubmit")), 5); /* each adds to the one before */
    ASSERT_HAS(MUST_RUN("turntable replay cut.ttr --validate").out, "2 frames");
}

TEST(a_range_that_is_not_there_is_named)
{
    ASSERT_HAS(EXPECT(2, "turntable trim '" SOURCE_DIR "/tests/traces/format-1.ttr' --frames 2-3 -o cut.ttr").err,
               "there is no frame 3");
    ASSERT_HAS(EXPECT(2, "turntable trim x.ttr --frames 1,3 -o cut.ttr").err, "one range");
    ASSERT_HAS(EXPECT(3, "turntable capture -o all.ttr --frames 9-10 -- scenes no_window").err, "ended before frame 9");
    ck_assert_int_eq(frames_of("all.ttr"), 5);
}

TEST(packing_keeps_the_calls)
{
    record(lavapipe(), "mapped_writes", "--no-pack");
    MUST_RUN("turntable pack trace.ttr -o packed.ttr && test $(wc -c <packed.ttr) -lt $(wc -c <trace.ttr)");
    MUST_RUN("turntable dump trace.ttr >a && turntable dump packed.ttr >b && cmp a b");
    MUST_RUN("head -c -30 trace.ttr >short.ttr && turntable pack short.ttr");
    ASSERT_HAS(MUST_RUN("turntable verify short.ttr").out, "cut off");
}
