/* The scripts of tools/check can fail. */
#include "tests/suites/harness.h"

#define EXPECTED_SKIPS "'" SOURCE_DIR "/tests/expected-skips' skips"

TEST(a_skip_needs_a_cause_on_this_system)
{
    need_program("dpkg-query", "dpkg");
    MUST_RUN("echo 'a/b: it (no-such-package) is not installed' >skips; " EXPECTED_SKIPS);
    MUST_RUN("echo 'android/b: the sanitizers add functions' >skips; " EXPECTED_SKIPS " --sanitized");
    const char *const unexpected[] = {"android/b: the sanitizers add functions", "a/b: it (dpkg) is not installed",
                                      "turning/shader_on_lavapipe/geometry: this GPU lacks geometry shaders"};
    for (size_t i = 0; i < TT_COUNT(unexpected); i++)
        ASSERT_HAS(EXPECT(1, "echo '%s' >skips; " EXPECTED_SKIPS, unexpected[i]).err, unexpected[i]);
}

TEST(the_new_lavapipe_records_and_replays_under_validation)
{
    const char *driver = new_lavapipe();
    record(driver, "triangles", "");
    MUST_RUN("%s %s turntable replay trace.ttr --validate --screenshots all --screenshot-dir shots --json replay.json",
             driver, validation());
    ASSERT_EXACT("shots", NULL);
    ck_assert_mem_eq(json_string_value(json_at(read_json("replay.json"), "gpu.api_version")), "1.4.", 4);
}

/* Makes a small project of two files, and checks its layering. */
static outcome check_layering(const char *first, const char *first_text, const char *second, const char *second_text)
{
    return run(
        "rm -rf project; mkdir -p project/build; cd project; add() { mkdir -p ${1%%/*}; echo \"$2\" >$1; "
        "cc -I. -c $1 -o build/$3 && printf '{\"directory\": \"%%s\", \"file\": \"%%s\", \"command\": \"cc -o %%s\"}' "
        "\"$PWD/build\" \"$PWD/$1\" $3; }; "
        "{ echo [; add %s '%s' 1.o; echo ,; add %s '%s' 2.o; echo ]; } >build/compile_commands.json; "
        "python3 '" SOURCE_DIR "/cmake/layering.py' . build",
        first, first_text, second, second_text);
}

TEST(dependencies_have_to_run_one_way)
{
    need_program("cc", "gcc");
    const char *a_calls_b = "int b(void); int a(void) { return b(); }", *b = "int b(void) { return 0; }";
    const char *b_calls_a = "int a(void); int b(void) { return a(); }", *includes = "#include \"format/container/b.c\"";
    expect_status(0, check_layering("replay/fit/a.c", a_calls_b, "replay/fit/b.c", b));
    ASSERT_HAS(expect_status(1, check_layering("replay/fit/a.c", a_calls_b, "replay/fit/b.c", b_calls_a)).err,
               "replay/fit/b.c takes a from replay/fit/a.c");
    expect_status(0, check_layering("format/stream/a.c", a_calls_b, "format/model/b.c", b));
    ASSERT_HAS(expect_status(1, check_layering("format/device/a.c", a_calls_b, "format/model/b.c", b)).err,
               "takes b from format/model/b.c, but format/device/ may use only");
    expect_status(0, check_layering("format/container/b.c", b, "format/stream/a.c", includes));
    ASSERT_HAS(expect_status(1, check_layering("format/container/b.c", b, "format/model/a.c", includes)).err,
               "format/model/a.c includes format/container/b.c");
    ASSERT_HAS(expect_status(1, check_layering("format/new/a.c", a_calls_b, "format/util/b.c", b)).err, "in no folder");
}
