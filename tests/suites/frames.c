/* The recorded times, --frames by time, and the list and the page of `frames`. */
#include <time.h>

#include "tests/suites/crafted.h"
#include "tools/cli/frame_choice.h"
#include "tools/json/base64.h"
#include "tools/pictures/picture.h"

#define TIMED_SAMPLE "'" SOURCE_DIR "/tests/traces/format-2.ttr'"

static json_t *frames_of(const char *trace)
{
    MUST_RUN("turntable frames %s --json frames.json", trace);
    return json_at(read_json("frames.json"), "frames");
}

static const char *column_of(const char *trace, const char *key)
{
    const char *text = "";
    json_t *frames = frames_of(trace);
    TT_FOR_EACH_JSON (frame, frames)
        text = text_of("%s%s%g", text, *text ? " " : "", json_number_value(json_at(frame, key)));
    return text;
}

/* Frame N is presented after 30 N seconds, and frame 3 has a mark. */
static void craft_timed_frames(uint32_t count)
{
    craft_start(true);
    craft_swapchain();
    CALL(ttFrameTimes, VK_FALSE, 1, &(uint32_t){7}); /* of a submit before the first present */
    CALL(ttMark, 1, VK_TRUE, 3);
    for (uint32_t i = 0; i < count; i++) {
        CALL(ttFrameTimes, VK_TRUE, 1, &(uint32_t){30 * TT_TICKS_IN_A_SECOND});
        craft_present();
    }
    save_crafted();
}

static const struct {
    const char *name;
    size_t frame_count;
} timed[] = {{"earlier_results", 21}, {"no_window", 5}, {"killed", 0}};

TEST_EACH(every_frame_has_its_time, timed)
{
    uint64_t start = (uint64_t)time(NULL);
    run("%s " WITH_WINDOW " turntable capture -o trace.ttr -- scenes %s", null_driver(""), timed[_i].name);
    json_t *frames = frames_of("trace.ttr");
    ck_assert(timed[_i].frame_count ? json_array_size(frames) == timed[_i].frame_count : json_array_size(frames) > 0);
    double before = 0;
    TT_FOR_EACH_JSON (frame, frames) {
        ck_assert(json_is_real(json_at(frame, "recorded_s")));
        double seconds = tt_json_number_at(frame, "recorded_s");
        ck_assert_double_ge(seconds, before);
        ck_assert_double_eq_tol(tt_json_number_at(frame, "recorded_ms"), 1000 * (seconds - before), 1e-3);
        before = seconds;
    }
    ck_assert(before > 0 && before <= (double)((uint64_t)time(NULL) - start + 1));
}

TEST(a_pause_of_the_program_is_in_the_times)
{
    MUST_RUN("%s " WITH_WINDOW " turntable capture -o trace.ttr --no-pack -- sh -c 'scenes endless_in_window & "
             "frames() { cut -d \" \" -f 1 *.status 2>/dev/null | head -n 1; }; "
             "until [ 0$(frames) -gt 0 ]; do sleep 0.01; done; kill -STOP $!; sleep 0.3; kill -CONT $!; "
             "for i in 1 2 3; do n=$(frames); until [ 0$(frames) -gt $n ]; do sleep 0.01; done; done; kill -KILL $!'",
             null_driver(""));
    double longest = 0;
    json_t *frames = frames_of("trace.ttr");
    TT_FOR_EACH_JSON (frame, frames)
        if (frame_index && tt_json_number_at(frame, "recorded_ms") > longest)
            longest = tt_json_number_at(frame, "recorded_ms");
    ck_assert_double_ge(longest, 250);
}

TEST(times_and_marks_survive_trim_rotate_and_pack)
{
    craft_timed_frames(6);
    MUST_RUN("turntable rotate trace.ttr --transform 90 -o turned.ttr && turntable pack turned.ttr");
    ck_assert_str_eq(column_of("turned.ttr", "recorded_s"), "30 60 90 120 150 180");
    ASSERT_HAS(MUST_RUN("turntable info turned.ttr").out, "Length      3:00.00\nMark 1      at 1:30.00, frame 3\n");
    MUST_RUN("turntable trim turned.ttr --frames 1:00-2:10 -o cut.ttr && turntable info cut.ttr --json info.json");
    ck_assert_str_eq(column_of("cut.ttr", "recorded_s"), "30 60 90");
    ck_assert_double_eq(tt_json_number_at(read_json("info.json"), "marks.0.frame"), 2);
    ck_assert_double_eq(tt_json_number_at(read_json("info.json"), "marks.0.recorded_s"), 60);
    MUST_RUN("turntable trim cut.ttr --frames 90s -o cut.ttr");
    ck_assert_str_eq(column_of("cut.ttr", "recorded_s"), "30");
    ASSERT_LACKS(MUST_RUN("turntable info cut.ttr").out, "Mark");
}

TEST(times_name_frames)
{
    static const struct {
        const char *text, *result;
    } choices[] = {{"0:30-1:30", "1-3"},
                   {"0:30.00001-1:29.99999", "2-2"},
                   {"0:00-1:02:30", "1-125"},
                   {"1:01", "3-3"},
                   {"45.5s - 120s", "2-4"},
                   {"2-2:00", "2-4"},
                   {"65:00-130", "130-130"},
                   {"1:04:00-1:05:00.9", "128-130"},
                   {"7-9", "7-9"},
                   {"1:04:00-1:05:01", "there is no frame at 1:05:01: trace.ttr ends at 1:05:00"},
                   {"65:00.5", "there is no frame at 1:05:00.500"},
                   {"0:31-0:59", "has no frame in '0:31-0:59'"},
                   {"1:00,2:00", "one range"}};
    craft_timed_frames(130);
    tt_summary summary;
    ck_assert(tt_summary_open(&summary, "trace.ttr", &(tt_error){0}));
    for (size_t i = 0; i < TT_COUNT(choices); i++) {
        tt_error error = {0};
        tt_frame_range range;
        if (tt_choose_range(choices[i].text, &summary, &range, &error))
            ck_assert_str_eq(text_of("%u-%u", range.first, range.last), choices[i].result);
        else
            ASSERT_HAS(error.message, choices[i].result);
    }
    tt_summary_close(&summary);
    const char *const wrong[] = {"1:60",   "2:00-1:00", "1:",     ":30",  "s",      "1:00-",  "1.5:00",      "1:00s",
                                 "0-1:00", "1:1:1:1",   "1.5-2s", "1e3s", "5-3,1s", "1:00 x", "99999999999s"};
    for (size_t i = 0; i < TT_COUNT(wrong); i++)
        ck_assert_msg(!tt_check_frame_choice(wrong[i], false, &(tt_error){0}), "%s is taken", wrong[i]);
}

TEST(every_command_takes_times)
{
    craft_timed_frames(6);
    const char *device = "--device 'icd:" BUILD_DIR "/tests/null_driver.json'";
    ASSERT_HAS(MUST_RUN("%s turntable bench trace.ttr --frames 1:00-2:00 --runs 1 --quick", null_driver("")).out,
               "Frames 2-4");
    ck_assert_uint_eq(count_of(MUST_RUN("turntable dump trace.ttr --frames 1:00,5-3:00").out, "vkQueuePresent"), 3);
    ck_assert_str_eq(column_of("trace.ttr --frames 1:00-2:00", "frame"), "2 3 4");
    MUST_RUN("turntable farm trace.ttr %s --frames 1:00-2:00 --transforms 0 --runs 1 -o lab && grep -q '\"first\": 2' "
             "lab/results.json",
             device);
    MUST_RUN("turntable bisect trace.ttr %s --frames 1:00-2:00 --metric picture --transform 90", device);
    const char *const commands[] = {"trim -o cut.ttr",
                                    "dump",
                                    "frames",
                                    "bench",
                                    text_of("farm %s -o none", device),
                                    text_of("bisect %s --metric picture --transform 90", device)};
    for (size_t i = 0; i < TT_COUNT(commands); i++) {
        ASSERT_HAS(EXPECT(2, "%s turntable %s trace.ttr --frames 2:00-4:00", null_driver(""), commands[i]).err,
                   "ends at 3:00");
        ASSERT_HAS(EXPECT(2, "%s turntable %s " SAMPLE " --frames 0:00-0:01", null_driver(""), commands[i]).err,
                   "no recorded times");
    }
}

TEST(capture_keeps_a_range_of_times)
{
    record(null_driver(""), "earlier_results", "--frames 3-59:00");
    ck_assert_uint_eq(json_array_size(frames_of("trace.ttr")), 19);
    ASSERT_HAS(EXPECT(3, "turntable capture -o all.ttr --frames 58:00-59:00 -- scenes no_window").err,
               "so all of its frames are kept");
    ck_assert_uint_eq(json_array_size(frames_of("all.ttr")), 5);
}

TEST(traces_of_both_formats_are_listed)
{
    ck_assert(json_is_null(json_at(frames_of(SAMPLE), "0.recorded_s")));
    ASSERT_HAS(MUST_RUN("turntable frames " SAMPLE).out, "       1            -         -");
    ASSERT_HAS(MUST_RUN("turntable verify " TIMED_SAMPLE " && turntable info " TIMED_SAMPLE).out, "Mark 1");
    ck_assert_double_eq_tol(tt_json_number_at(frames_of(TIMED_SAMPLE), "1.recorded_ms"), 56.68, 1e-3);
    MUST_RUN("turntable replay " TIMED_SAMPLE " --check");
}

TEST(work_counts_when_it_is_submitted)
{
    craft_start(true);
    craft_swapchain();
    BODY_CALL(vkCmdDraw, .vertexCount = 3);
    BODY_CALL(vkCmdDrawIndexed, .indexCount = 3);
    craft_recording(2);
    BODY_CALL(vkCmdUpdateBuffer, .dstBuffer = ID(VkBuffer, 1), .dataSize = 8, .pData = "12345678");
    BODY_CALL(vkCmdBeginRendering, .pRenderingInfo = &(VkRenderingInfo){0});
    BODY_CALL(vkCmdExecuteCommands, .commandBufferCount = 2,
              .pCommandBuffers = (VkCommandBuffer[]){ID(VkCommandBuffer, 2), ID(VkCommandBuffer, 2)});
    BODY_CALL(vkCmdDraw, .vertexCount = 3);
    craft_recording(1);
    craft_present();
    for (uint32_t submits = 1; submits <= 2; submits++) {
        CALL(ttWriteMemory, DEVICE, ID(VkDeviceMemory, 1), 0, 1, &(TtRun){50, 3}, 3, (const uint8_t *)"abc");
        for (uint32_t i = 0; i < submits; i++)
            craft_submit();
        craft_present();
    }
    save_crafted();
    ck_assert_str_eq(column_of("trace.ttr", "draws"), "0 5 10");
    ck_assert_str_eq(column_of("trace.ttr", "passes"), "0 1 2");
    ck_assert_str_eq(column_of("trace.ttr", "uploaded_bytes"), "0 11 19");
}

TEST(a_prologue_is_no_work_of_the_first_frame)
{
    record(null_driver(""), "earlier_results", "");
    ck_assert_str_eq(column_of("trace.ttr --frames 18-21", "new_pipelines"), "1 1 0 1");
    MUST_RUN("turntable trim trace.ttr --frames 19-21 -o cut.ttr");
    ck_assert_str_eq(column_of("cut.ttr", "new_pipelines"), "1 0 1");
    ck_assert_str_eq(column_of("cut.ttr", "passes"), "1 0 1");
}

/* The scenes are smaller than a thumbnail, so each has to equal its frame's screenshot. Returns their number. */
static size_t check_thumbnails(const char *page)
{
    size_t count = 0;
    for (const char *at = page; (at = strstr(at, "base64,")); count++) {
        tt_buffer png = {0};
        tt_picture shown, expected;
        tt_error error = {0};
        at += strlen("base64,");
        ck_assert(tt_decode_base64(&png, text_of("%.*s", (int)strcspn(at, "'"), at)));
        long frame = strtol(strstr(at, "frame ") + strlen("frame "), NULL, 10);
        ck_assert_msg(tt_decode_png(&shown, &png, "a thumbnail", &error) &&
                          tt_read_png(&expected, text_of("shots/frame-%ld.png", frame), &error),
                      "%s", error.message);
        ck_assert_msg(tt_percent_off(&shown, &expected, 0) == 0, "frame %ld differs", frame);
        tt_buffer_free(&png);
        free(shown.pixels);
        free(expected.pixels);
    }
    return count;
}

static const struct {
    const char *name;
    uint32_t count;
} pictured[] = {{"earlier_results", 12}, {"accumulation", 3},       {"mapped_writes", 3}, {"resized", 3},
                {"pre_rotated", 2},      {"wait_before_signal", 2}, {"last_pictures", 4}};

TEST_EACH(thumbnails_show_their_frames, pictured)
{
    record(lavapipe(), pictured[_i].name, "");
    MUST_RUN("turntable replay trace.ttr --screenshots all --upright --screenshot-dir shots && "
             "turntable frames trace.ttr --thumbnails %u -o page.html",
             pictured[_i].count);
    size_t count = check_thumbnails(read_file("page.html", NULL));
    ck_assert(count >= 2 && count <= pictured[_i].count);
}

TEST(a_long_trace_gives_a_small_page)
{
    craft_timed_frames(20000);
    MUST_RUN("%s turntable frames trace.ttr -o page.html", null_driver(""));
    size_t size;
    const char *page = read_file("page.html", &size);
    ck_assert_uint_lt(size, 300000);
    ck_assert_uint_eq(count_of(page, "<img"), 60 + 1);
    ASSERT_HAS(page, "frame 20000</figcaption>");
    ASSERT_HAS(page, ">mean<");
}

TEST(the_page_has_its_plots_even_without_a_gpu)
{
    craft_timed_frames(6);
    MUST_RUN("%s turntable frames trace.ttr --thumbnails 2 -o page.html", null_driver(""));
    const char *page = read_file("page.html", NULL);
    ck_assert_uint_eq(count_of(page, "<img"), 3);
    ASSERT_HAS(page, "1:30.00, mark 1\nframe 3");
    ASSERT_HAS(page, "turntable trim &#39;trace.ttr&#39; --frames 1:00.00-2:30.00");
    ASSERT_HAS(EXPECT(4, "VK_ICD_FILENAMES=none turntable frames trace.ttr -o page.html").err, "lacks pictures");
    ASSERT_HAS(read_file("page.html", NULL), "Recorded frame time");
    MUST_RUN("VK_ICD_FILENAMES=none turntable frames " SAMPLE " --thumbnails 0 -o page.html");
    ASSERT_HAS(read_file("page.html", NULL), "does not say when");
}
