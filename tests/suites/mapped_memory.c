/* What the layer reads of mapped memory where no tracker watches it, as on a phone. */
#include "tests/suites/harness.h"
#include "tests/suites/written_bytes.h"

#define MIB ((json_int_t)1 << 20)
#define REPLAY "turntable replay trace.ttr --screenshots all --screenshot-dir shots"

static json_t *tracking(void)
{
    MUST_RUN("turntable info trace.ttr --json info.json");
    return json_at(read_json("info.json"), "tracking");
}

static json_int_t bytes_read(void)
{
    return json_integer_value(json_at(tracking(), "bytes_read"));
}

static const struct {
    const char *name;
} scenes[] = {{"written_long_before"}, {"mapped_for_each_write"}, {"wait_before_signal"},
              {"update_templates"},    {"push_descriptors"},      {"changes_everywhere"}};

TEST_EACH(replays_exactly_by_comparing, scenes)
{
    record(lavapipe(), scenes[_i].name, "--track compare --no-pack");
    MUST_RUN(REPLAY);
    ASSERT_EXACT("shots", NULL);
}

TEST(a_late_range_has_what_was_written_long_before)
{
    record(lavapipe(), "written_long_before", "--track compare --frames 4-6");
    MUST_RUN(REPLAY);
    ck_assert_double_eq(percent_off_in_range("shots", 4, 6, NULL, 0), 0);
}

TEST(each_byte_that_a_frame_can_read_is_read_once)
{
    record(null_driver(""), "written_long_before", "--track compare");
    ck_assert_int_eq(bytes_read(), (json_int_t)6 * 256);
    ck_assert_int_eq(bytes_written_within(0, 8 * MIB), (json_int_t)3 * 256);
}

/* The fifth frame maps only a part, so the rest has to be read then. */
TEST(unmapping_reads_nothing_of_a_large_mapping)
{
    record(null_driver(""), "mapped_for_each_write", "--track compare --no-pack");
    ck_assert_int_lt(bytes_read(), 8 * MIB + 4096);
}

TEST(only_what_a_submission_can_read_is_recorded)
{
    static const struct {
        const char *what;
        json_int_t begin, size;
    } reads[] = {{"vertices", 640, 192},
                 {"instances", MIB + 640, 256},
                 {"indices", 2 * MIB + 128, 192},
                 {"vertices with a dynamic stride", 3 * MIB + 256, 576},
                 {"vertices of an indirect draw", 4 * MIB, 1024},
                 {"indirect draws", 5 * MIB, 192},
                 {"a dynamic descriptor", 6 * MIB + 4096 - 64, 192},
                 {"a copy to an image", 7 * MIB, 512},
                 {"a pushed descriptor", 8 * MIB, 320},
                 {"a descriptor that was updated after it was bound", 9 * MIB, 448},
                 {"a texel buffer", 10 * MIB, 576},
                 {"vertices that 16-bit indices reach", 16 * MIB, 4 * MIB},
                 {"indices of an indirect draw", 24 * MIB - 512, 512}};
    record(null_driver(""), "every_kind_of_read", "--track compare --no-pack");
    json_int_t total = 0;
    for (size_t i = 0; i < TT_COUNT(reads); i++) {
        json_int_t found = bytes_written_within(reads[i].begin, reads[i].begin + reads[i].size);
        ck_assert_msg(found == reads[i].size, "%s: %d bytes", reads[i].what, (int)found);
        total += found;
    }
    ck_assert_int_eq(bytes_read(), total);
}

TEST(a_submission_that_reads_no_mapping_costs_no_read)
{
    record(null_driver(""), "submits_that_read_nothing", "--track compare");
    ck_assert_int_eq(bytes_read(), 0);
    record(null_driver(""), "submits_that_read_nothing", "");
    ck_assert_int_eq(bytes_read(), 0);
}

TEST(work_reads_what_is_written_until_a_submission_releases_it)
{
    record(null_driver(""), "released_by_a_submit", "--track compare");
    ck_assert_int_eq(bytes_written_within(0, 256), 256);
}

TEST(a_shader_may_read_any_buffer_that_has_an_address)
{
    record(null_driver(""), "device_addresses", "--track compare");
    ck_assert_int_eq(bytes_written_within(0, 256), 512);
}

TEST(flushes_are_taken_at_their_word)
{
    ASSERT_HAS(record(null_driver(""), "partly_flushed", "--track compare").err, "tracked by flushes");
    ck_assert_int_eq(bytes_read(), (json_int_t)4 * 128);
    ck_assert_int_eq(bytes_written_within(8192, 8192 + 128), (json_int_t)3 * 128);
}

TEST(the_program_gets_a_cached_type_and_the_trace_keeps_its_own)
{
    ASSERT_HAS(record(null_driver("unified-memory"), "written_long_before", "").err, "1 allocation got a cached type");
    ck_assert_int_eq(
        json_integer_value(json_at(calls_of("trace.ttr", "vkAllocateMemory"), "0.pAllocateInfo.memoryTypeIndex")), 0);
    /* Here the only cached type is not coherent. */
    record(null_driver(""), "written_long_before", "");
    ck_assert_int_eq(json_integer_value(json_at(tracking(), "cached_allocations")), 0);
}

TEST(an_old_kernel_lets_a_program_read_into_a_mapping_under_its_own_handler)
{
    if (run("old_kernel true").status)
        skip_test("system calls cannot be filtered here");
    outcome ran = MUST_RUN("mkdir live; " WITH_WINDOW " WINDOW_PICTURES=live turntable capture -o trace.ttr -- "
                           "old_kernel scenes own_handler_and_read");
    ASSERT_HAS(strstr(ran.err, "recorded 3 frames"), "; mapped memory was tracked by compare, which took ");
    ASSERT_HAS(MUST_RUN("turntable info trace.ttr").out, "Mappings    tracked by compare, which took ");
    ck_assert_str_eq(json_string_value(json_at(tracking(), "trackers.0")), "compare");
    ck_assert_int_eq(json_integer_value(json_at(tracking(), "frames")), 3);
    ck_assert(json_real_value(json_at(tracking(), "total_ms")) > 0);
    MUST_RUN(REPLAY);
    ASSERT_EXACT("shots", NULL);
}

TEST(a_trace_may_state_its_tracker_or_not)
{
    ASSERT_HAS(MUST_RUN("turntable info '" SOURCE_DIR "/tests/traces/format-1-tracking.ttr'").out,
               "tracked by compare");
    MUST_RUN("cp " SAMPLE " trace.ttr");
    ck_assert(json_is_null(tracking()));
}

/* Chunks of uploads and chunks of calls alternate in its zstd stream. */
TEST(streamed_uploads_are_compressed_while_the_program_runs)
{
    MUST_RUN("%s LOAD_FRAMES=6 turntable capture -o trace.ttr --no-pack --track compare -- scenes load_uploads",
             null_driver(""));
    ASSERT_HAS(MUST_RUN("turntable verify trace.ttr").out, "7 frames");
    size_t size;
    read_file("trace.ttr", &size);
    ck_assert_uint_lt(size, (size_t)6 * 640 * 360 * 4 / 100 * 98);
}
