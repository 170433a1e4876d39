/* The contract with scripts: statuses, one-line messages, and outputs that are whole or absent. */
#include <unistd.h>

#include "tests/suites/harness.h"

static void assert_one_line(outcome ran, const char *cause)
{
    ASSERT_HAS(ran.err, cause);
    ck_assert_msg(count_of(ran.err, "\n") == 1 && !strncmp(ran.err, "turntable: ", 11), "not one line: %s", ran.err);
}

static const struct {
    const char *name, *arguments;
} readers[] = {{"info", ""},   {"dump", ""},   {"frames", ""},
               {"verify", ""}, {"replay", ""}, {"rotate", "--transform 90 -o out.ttr"}};

TEST_EACH(bad_files_are_named, readers)
{
    const char *command = text_of("turntable %s %s", readers[_i].name, readers[_i].arguments);
    MUST_RUN("mkdir folder; touch empty; echo 'not a trace at all' >foreign; head -c 40 " SAMPLE " >stump; cp " SAMPLE
             " damaged; chmod u+w damaged; "
             "printf XXXX | dd of=damaged bs=1 seek=$(($(wc -c <damaged) - 20)) conv=notrunc");
    assert_one_line(EXPECT(3, "%s missing", command), "cannot open missing: No such file");
    assert_one_line(EXPECT(3, "%s folder", command), "is a folder");
    assert_one_line(EXPECT(3, "%s empty", command), "is empty");
    assert_one_line(EXPECT(3, "%s foreign", command), "foreign is not a Turntable trace");
    assert_one_line(EXPECT(3, "%s damaged", command), "damaged is damaged at byte");
    if (_i)
        assert_one_line(EXPECT(3, "%s stump", command), "cut off before its first whole frame");
    ck_assert_int_ne(access("out.ttr", F_OK), 0);
}

TEST(every_command_has_help_and_refuses_unknown_options)
{
    char *names = MUST_RUN("turntable --help | sed -n 's/^  \\([a-z]*\\) .*/\\1/p'").out;
    ck_assert_uint_ge(count_of(names, "\n"), 7);
    for (const char *name; (name = strsep(&names, "\n")) && *name;) {
        ASSERT_HAS(MUST_RUN("turntable %s --help", name).out, text_of("Usage: turntable %s ", name));
        assert_one_line(EXPECT(2, "turntable %s --frobnicate", name), "unknown option '--frobnicate'");
    }
    ASSERT_HAS(MUST_RUN("turntable --version").out, "turntable " TT_VERSION);
}

TEST(wrong_usage_is_named)
{
    assert_one_line(EXPECT(2, "turntable"), "no command");
    assert_one_line(EXPECT(2, "turntable replai"), "unknown command 'replai'");
    assert_one_line(EXPECT(2, "turntable replay"), "an argument is missing");
    assert_one_line(EXPECT(2, "turntable replay a b"), "unexpected argument 'b'");
    assert_one_line(EXPECT(2, "turntable replay a --transform 45"), "not '45'");
    assert_one_line(EXPECT(2, "turntable replay a --strategy=fast"), "auto, native, shader or compose");
    assert_one_line(EXPECT(2, "turntable replay a --gpu"), "--gpu needs a value");
    assert_one_line(EXPECT(2, "turntable replay a --screenshots 0"), "count from 1");
    assert_one_line(EXPECT(2, "%s turntable replay " SAMPLE " --screenshots 9", null_driver("")),
                    "there is no frame 9");
    assert_one_line(EXPECT(2, "turntable capture -- true"), "-o is missing");
    assert_one_line(EXPECT(2, "turntable capture -o x --track fast -- true"), "pagemap, compare or mprotect");
    assert_one_line(EXPECT(2, "turntable rotate a -o b"), "--transform is missing");
}

TEST(no_driver_is_named_and_not_always_needed)
{
    assert_one_line(EXPECT(4, "VK_ICD_FILENAMES=none turntable replay " SAMPLE), "no Vulkan driver");
    assert_one_line(EXPECT(4, "VK_ICD_FILENAMES=none turntable devices"), "no Vulkan driver");
    MUST_RUN("export VK_ICD_FILENAMES=none; turntable rotate " SAMPLE
             " --transform 90 -o out.ttr && turntable verify out.ttr && turntable dump out.ttr");
    ASSERT_HAS(MUST_RUN("VK_ICD_FILENAMES=none turntable info out.ttr").out,
               "64x96 VK_FORMAT_B8G8R8A8_UNORM, preTransform 90");
}

TEST(capture_returns_the_programs_status_and_keeps_the_old_file)
{
    write_file("trace.ttr", "older", 5);
    assert_one_line(EXPECT(7, "turntable capture -o trace.ttr sh -c 'exit 7'"), "nothing was recorded");
    assert_one_line(EXPECT(3, "turntable capture -o trace.ttr -- no-such-program"), "cannot run no-such-program");
    assert_one_line(EXPECT(3, "turntable capture -o missing/trace.ttr -- touch ran"), "cannot write missing/trace.ttr");
    assert_one_line(EXPECT(3, "turntable capture -o trace.ttr --for trace.ttr -- touch ran"),
                    "trace.ttr, line 1: not JSON");
    ck_assert_str_eq(read_file("trace.ttr", NULL), "older");
    ck_assert_str_eq(MUST_RUN("ls").out, "trace.ttr\n");
}

TEST(a_failed_write_leaves_the_old_file)
{
    write_file("out.ttr", "older", 5);
    assert_one_line(EXPECT(3, "trap '' XFSZ; ulimit -f 2; turntable rotate " SAMPLE " --transform 90 -o out.ttr"),
                    "cannot write out.ttr");
    ck_assert_str_eq(read_file("out.ttr", NULL), "older");
    ck_assert_str_eq(MUST_RUN("ls -A").out, ".err\n.out\nout.ttr\n");
    assert_one_line(EXPECT(3, "turntable dump " SAMPLE " >/dev/full"), "cannot write to standard output");
    assert_one_line(EXPECT(3, "turntable replay " SAMPLE " --json missing/result.json"),
                    "cannot write missing/result.json");
}

TEST(json_on_standard_output_stands_alone)
{
    const char *const commands[] = {"info " SAMPLE, "verify " SAMPLE, "replay --transform 90 " SAMPLE, "devices",
                                    "rotate --transform 90 " SAMPLE};
    for (size_t i = 0; i < TT_COUNT(commands); i++) {
        MUST_RUN("%s turntable %s --json - >result.json", null_driver(""), commands[i]);
        ck_assert_int_eq(json_integer_value(json_at(read_json("result.json"), "schema")), 1);
    }
}

TEST(a_terminal_gets_a_progress_line)
{
    MUST_RUN("%s LOAD_FRAMES=3 LOAD_DRAWS=1 turntable capture -o trace.ttr -- scenes load_draws", null_driver(""));
    const char *slow = text_of("%s NULL_DRIVER_FAULT=hang@2", null_driver(""));
    ASSERT_HAS(run("%s script -qc 'turntable replay trace.ttr --timeout 1' /dev/null", slow).out,
               "replaying: frame 2 of 4");
    ASSERT_LACKS(run("%s turntable replay trace.ttr --timeout 1", slow).err, "replaying");
}

TEST(a_crash_is_laid_to_the_library_that_it_is_in)
{
    const char *replay = text_of("%s %s NULL_DRIVER_FAULT=crash@1 turntable replay " SAMPLE " --validate", validation(),
                                 null_driver(""));
    ASSERT_HAS(EXPECT(5, "%s", replay).err, "the driver crashed");
    /* No real layer crashes on request, so the null driver takes its file's name. */
    MUST_RUN("cp '" BUILD_DIR "/tests/libnull_driver.so' libVkLayer_khronos_validation.so && sed "
             "s/libnull_driver/libVkLayer_khronos_validation/ '" BUILD_DIR "/tests/null_driver.json' >posing.json");
    ASSERT_HAS(EXPECT(5, "VK_DRIVER_FILES=$PWD/posing.json %s", replay).err, "the validation layer crashed");
}

/* Every released format keeps a trace here, which carries the pictures that it must still give. */
TEST(the_first_format_still_replays)
{
    ASSERT_HAS(MUST_RUN("turntable verify " SAMPLE).out, "is sound: 2 frames");
    ASSERT_HAS(MUST_RUN("%s turntable replay " SAMPLE " --check --transform 90", lavapipe()).out,
               "2 of 2 reference pictures match");
}

TEST(the_packages_work_from_anywhere)
{
    need_program("dpkg-shlibdeps", "dpkg-dev");
    need_program("file", "file");
    MUST_RUN(
        "cpack --config '" BUILD_DIR
        "/CPackConfig.cmake' -B packages && mkdir 'caf\xC3\xA9 tar' && dpkg -x packages/*.deb 'caf\xC3\xA9 deb' && "
        "tar -xf packages/*.tar.gz -C 'caf\xC3\xA9 tar'");
    ck_assert_uint_eq(count_of(MUST_RUN("for t in caf*/*/bin/turntable; do \"$t\" capture -o t.ttr -- scenes no_window "
                                        "&& \"$t\" replay t.ttr; done")
                                   .out,
                               "5 frames on"),
                      2);
    ASSERT_HAS(MUST_RUN("dpkg -f packages/*.deb Depends").out, "libspng");
    ASSERT_HAS(MUST_RUN("cat caf*deb/usr/share/man/man1/turntable.1").out, ".B \\&\\-\\-allow\\-different\\-traces\n");
    outcome completed = MUST_RUN("bash -c '. caf*deb/usr/share/bash-completion/completions/turntable; "
                                 "COMP_WORDS=(turntable replay --scr) COMP_CWORD=2; _turntable; echo ${COMPREPLY[*]}'");
    ck_assert_str_eq(completed.out, "--screenshots --screenshot-dir\n");
    completed = MUST_RUN("bash -c '. caf*deb/usr/share/bash-completion/completions/turntable; "
                         "COMP_WORDS=(turntable bench --transf) COMP_CWORD=2; _turntable; echo ${COMPREPLY[*]}'");
    ck_assert_str_eq(completed.out, "--transforms --transform\n");
    ASSERT_HAS(MUST_RUN("cat caf*deb/usr/share/man/man1/turntable.1").out, "TURNTABLE_OUTPUT");
}

TEST(an_installation_works_from_anywhere)
{
    MUST_RUN("cmake --install '" BUILD_DIR "' --prefix \"$PWD/first\" && mv first 'caf\xC3\xA9 two'");
    MUST_RUN("%s 'caf\xC3\xA9 two/bin/turntable' capture -o trace.ttr -- sh -c 'scenes no_window; echo "
             "\"$VK_ADD_LAYER_PATH\" >path'",
             lavapipe());
    ASSERT_HAS(read_file("path", NULL), "caf\xC3\xA9 two/share/vulkan");
    ASSERT_HAS(MUST_RUN("turntable replay trace.ttr").out, "5 frames");
}
