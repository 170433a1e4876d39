/* Compiling ahead, and the cache that a farm keeps on a device. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define PIPELINE_COUNT 20
#define SLOW_COMPILER "NULL_DRIVER_COMPILE_NS=20000000 NULL_DRIVER_LOG=\"$PWD/log\""
#define NULL_DEVICE "--device icd:'" BUILD_DIR "/tests/null_driver.json'"

static void record_pipelines(const char *driver)
{
    record(text_of("LOAD_PIPELINES=%d %s", PIPELINE_COUNT, driver), "load_pipelines", "");
}

static size_t take_compile_count(void)
{
    return count_of(MUST_RUN("touch log; cat log; rm log").out, "compiled");
}

static const char *replay_with_cache(const char *settings, const char *options)
{
    MUST_RUN("%s " SLOW_COMPILER " TURNTABLE_PIPELINE_CACHE=cache %s turntable replay trace.ttr %s --json out.json",
             null_driver(""), settings, options);
    return tt_json_text_at(read_json("out.json"), "pipeline_cache");
}

TEST(each_draw_gets_its_own_pipeline)
{
    record_pipelines(lavapipe());
    MUST_RUN("%s turntable replay trace.ttr --validate --screenshots all --screenshot-dir shots", validation());
    ASSERT_EXACT("shots", NULL);
}

/* The program destroys each module at once, and the driver aborts if that happens during a compile. */
TEST(pipelines_are_compiled_beside_each_other)
{
    record_pipelines(null_driver(""));
    MUST_RUN("%s " SLOW_COMPILER " turntable replay trace.ttr --json out.json", null_driver(""));
    ASSERT_HAS(read_file("log", NULL), "compiled beside another");
    ck_assert_uint_eq(take_compile_count(), PIPELINE_COUNT);
    ck_assert_str_eq(tt_json_text_at(read_json("out.json"), "pipeline_cache"), "none");
}

TEST(a_cache_is_warm_only_for_the_same_pipelines)
{
    record_pipelines(null_driver(""));
    ck_assert_str_eq(replay_with_cache("", ""), "cold");
    ck_assert_uint_eq(take_compile_count(), PIPELINE_COUNT);
    ck_assert_str_eq(replay_with_cache("", ""), "warm");
    ck_assert_uint_eq(take_compile_count(), 0);
    ck_assert_str_eq(replay_with_cache("", "--transform 90 --strategy shader"), "cold");
    ck_assert_str_eq(replay_with_cache("", ""), "warm");
    ck_assert_str_eq(replay_with_cache("NULL_DRIVER_POSE=turnip", ""), "cold");
}

TEST(a_damaged_cache_never_reaches_the_driver)
{
    record_pipelines(null_driver(""));
    replay_with_cache("", "");
    MUST_RUN("printf x | dd of=\"$(ls cache/*)\" conv=notrunc");
    ck_assert_str_eq(replay_with_cache("", ""), "cold");
    ASSERT_HAS(tt_json_text_at(read_json("out.json"), "notes.0"), "is damaged");
    ck_assert_str_eq(replay_with_cache("", ""), "warm");
    EXPECT(5, "%s NULL_DRIVER_FAULT=crash@1 TURNTABLE_PIPELINE_CACHE=cache turntable replay trace.ttr",
           null_driver(""));
    ck_assert_str_eq(MUST_RUN("ls cache").out, "");
}

TEST(a_full_folder_loses_its_oldest_file)
{
    record_pipelines(null_driver(""));
    MUST_RUN("mkdir cache && cd cache && truncate -s 300M old.pipelines new.pipelines other && touch -d 2001-01-01 "
             "old.pipelines other");
    replay_with_cache("", "");
    ck_assert_str_eq(MUST_RUN("ls cache | grep -v -- -").out, "new.pipelines\nother\n");
}

TEST(a_second_farm_job_compiles_nothing)
{
    record_pipelines(null_driver(""));
    for (int night = 0; night < 2; night++) {
        MUST_RUN(SLOW_COMPILER " turntable farm trace.ttr " NULL_DEVICE " --transforms 0 --runs 1 -o night-%d", night);
        ck_assert_uint_eq(take_compile_count(), night ? 0 : PIPELINE_COUNT);
        ck_assert_str_eq(tt_json_text_at(read_json(text_of("night-%d/results.json", night)), "jobs.0.pipeline_cache"),
                         night ? "warm" : "cold");
    }
}

TEST(bisect_keeps_no_cache)
{
    record_pipelines(null_driver(""));
    write_file("builds", "a X=1\nb X=2\n", 12);
    run("%s " SLOW_COMPILER
        " TURNTABLE_PIPELINE_CACHE=\"$PWD/cache\" turntable bisect trace.ttr --builds builds --metric crash",
        null_driver(""));
    ck_assert_uint_ge(take_compile_count(), 2 * PIPELINE_COUNT);
    ck_assert_str_eq(MUST_RUN("find . -name '*.pipelines'").out, "");
}
