/* `import`, with gfxreconstruct itself and with stand-ins for the --help of its other versions. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

TEST(a_trace_of_vkcube_turns_with_no_extra_pass)
{
    need_program("gfxrecon-replay", "gfxreconstruct");
    need_program("vkcube", "vulkan-tools");
    need_program("xvfb-run", "xvfb");
    /* That program's leaks are not ours. */
    const char *script = "#!/bin/sh\nexec " UNINSTRUMENTED " LSAN_OPTIONS=detect_leaks=0 gfxrecon-replay \"$@\"\n";
    write_file("replayer", script, strlen(script));
    MUST_RUN("chmod +x replayer");
    MUST_RUN("%s xvfb-run -a sh -c 'VK_INSTANCE_LAYERS=VK_LAYER_LUNARG_gfxreconstruct GFXRECON_CAPTURE_FILE=cube.gfxr "
             "GFXRECON_CAPTURE_FILE_TIMESTAMP=false vkcube --c 5 --width 160 --height 96 && "
             "turntable import cube.gfxr -o cube.ttr --reference all --replayer ./replayer'",
             lavapipe());
    ASSERT_HAS(MUST_RUN("turntable replay cube.ttr --transform 90 --check --json turned.json").out, "5 of 5 reference");
    ck_assert_int_eq(json_integer_value(json_at(read_json("turned.json"), "extra_passes")), 0);
    ck_assert_uint_eq(json_array_size(calls_of("cube.ttr", "vkCmdCopyImage")), 0);
}

/* It notes its arguments, makes Vulkan calls, and ends with that status. */
static void make_replayer(const char *help, int status)
{
    const char *script = text_of("#!/bin/sh\n[ \"$1\" != --help ] || exec echo '[--screenshot-all] %s'\n"
                                 "echo \"$@\" >arguments; echo done; scenes no_window; exit %d\n",
                                 help, status);
    write_file("replayer", script, strlen(script));
    MUST_RUN("chmod +x replayer && printf GFXR >in.gfxr");
}

#define IMPORT "%s turntable import in.gfxr -o out.ttr --replayer ./replayer"

static const struct {
    const char *name, *help, *arguments;
} versions[] = {
    {"current", "[--swapchain MODE] [--use-captured-swapchain-indices]", "--swapchain captured -m rebind in.gfxr\n"},
    {"older", "[--use-captured-swapchain-indices]", "--use-captured-swapchain-indices -m rebind in.gfxr\n"},
    {"without_a_virtual_swapchain", "", "-m rebind in.gfxr\n"}};

TEST_EACH(the_option_is_that_of_the_version, versions)
{
    make_replayer(versions[_i].help, 0);
    outcome ran = MUST_RUN(IMPORT " -- -m rebind", null_driver(""));
    ASSERT_HAS(ran.err, "recorded 5 frames");
    ck_assert_str_eq(ran.out, "");
    ck_assert_str_eq(read_file("arguments", NULL), versions[_i].arguments);
}

TEST(a_failed_replay_leaves_the_old_trace)
{
    make_replayer("", 255);
    ASSERT_HAS(EXPECT(4, "printf older >out.ttr; " IMPORT, null_driver("")).err, "failed on in.gfxr with status 255");
    ck_assert_str_eq(MUST_RUN("cat out*").out, "older");
}

TEST(what_is_missing_is_named)
{
    ASSERT_HAS(EXPECT(3, "turntable import in.gfxr -o out.ttr").err, "cannot read in.gfxr");
    ASSERT_HAS(EXPECT(3, "turntable import " SAMPLE " -o out.ttr").err, "a Turntable trace already");
    ASSERT_HAS(EXPECT(3, ": >in.gfxr; turntable import in.gfxr -o out.ttr").err, "not a gfxreconstruct trace");
    ASSERT_HAS(EXPECT(3, "printf GFXR >in.gfxr; PATH='" BUILD_DIR "/bin' turntable import in.gfxr -o out.ttr").err,
               "Install the package gfxreconstruct");
    ASSERT_HAS(EXPECT(2, "turntable import in.gfxr -o out.ttr --replayer true").err,
               "is not gfxreconstruct's replayer");
    ck_assert_str_eq(MUST_RUN("ls").out, "in.gfxr\n");
}
