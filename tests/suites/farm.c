/* The farm, on local drivers and through a real sshd. tests/slow has adb and LAVA. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define NULL_DEVICE "--device 'icd:" BUILD_DIR "/tests/null_driver.json'"
#define AWAIT(condition) "until " condition "; do sleep 0.02; done; "

static const char *manifest_of(const char *driver)
{
    return strchr(driver, '=') + 1;
}

static size_t count_jobs(const char *folder, const char *status)
{
    size_t count = 0;
    json_t *jobs = json_at(read_json(text_of("%s/results.json", folder)), "jobs");
    TT_FOR_EACH_JSON (job, jobs)
        count += !strcmp(tt_json_text_at(job, "status"), status);
    return count;
}

static void assert_junit(const char *folder, const char *counts)
{
    outcome read =
        MUST_RUN("python3 -c \"import sys, xml.etree.ElementTree as x; s = x.parse(sys.argv[1]).find('testsuite'); "
                 "print(*(s.get(k) for k in ('tests', 'failures', 'errors')), *(len(s.findall('.//' + k)) for k in "
                 "('testcase', 'failure', 'error')))\" %s/junit.xml",
                 folder);
    ck_assert_str_eq(read.out, text_of("%s %s\n", counts, counts));
}

TEST(the_matrix_runs_on_two_drivers)
{
    record(lavapipe(), "accumulation", "--reference 8");
    MUST_RUN("turntable farm trace.ttr --device local:0 --device icd:%s --runs 3 -o out", manifest_of(swiftshader()));
    ck_assert_uint_eq(count_jobs("out", "passed"), 8);
    assert_junit("out", "8 0 0");
    json_t *last = json_at(read_json("out/results.json"), "jobs.7");
    ASSERT_HAS(tt_json_text_at(last, "device"), "SwiftShader");
    ck_assert(json_is_true(json_at(last, "checks.0.matches")) && tt_json_number_at(last, "fps") > 0 &&
              !strcmp(tt_json_text_at(last, "transform"), "270"));
    ck_assert_uint_eq(count_of(read_file("out/report.html", NULL), "<img "), 1);
    ASSERT_HAS(read_file("out/report.html", NULL), "match in 6 of 6 comparisons");
}

/* Each job installs its builds by a command that fails if another job is running it. */
TEST(the_devices_of_this_machine_run_one_at_a_time)
{
    MUST_RUN("printf 'a\\nb\\n' >builds");
    MUST_RUN("%s turntable farm " SAMPLE " --device local:0 " NULL_DEVICE " --transforms 0 --runs 1 -o out --retries 0 "
             "--builds builds --max-rounds 5 --install 'mkdir busy || touch overlapped; sleep 0.1; rmdir busy'; "
             "test -e out/report.html && test ! -e overlapped",
             null_driver(""));
}

TEST(a_wrong_picture_or_an_absent_device_costs_only_its_own_jobs)
{
    EXPECT(1, "turntable farm " SAMPLE " --device local:0 " NULL_DEVICE
              " --device 'icd:<no such>.json' --transforms 0,90 --runs 1 -o out");
    assert_junit("out", "6 4 0");
    json_t *jobs = json_at(read_json("out/results.json"), "jobs");
    ck_assert_str_eq(tt_json_text_at(jobs, "1.status"), "passed");
    ASSERT_HAS(tt_json_text_at(jobs, "2.message"), "differs from what the program showed");
    ASSERT_HAS(tt_json_text_at(jobs, "5.message"), "driver");
}

/* Lavapipe poses as a driver that ignores the transform. It also loses a draw at 90 and 270, however that is turned. */
static const struct {
    const char *name, *capture_options, *farm_options;
    const char *wrong; /* for each job, its `wrong_strategy` or else its status */
    size_t controls;
} native_faults[] = {
    {"with_references", "--reference 5", "--transforms 0,90,180", "passed both native ", 2},
    {"against_the_first", "", "--transforms 0,90,180 --strategy native", "passed both native ", 2},
    {"when_the_first_is_native", "", "--transforms 180,0", "native passed ", 1},
    {"when_all_are_native", "", "--transforms 180,90", "native both ", 2},
    {"when_shader_was_asked_for", "--reference 5", "--transforms 90,180 --strategy native,shader",
     "both failed native passed ", 0},
};

TEST_EACH(a_wrong_native_picture_is_checked_by_shader, native_faults)
{
    record(lavapipe(), "numbered_draws", native_faults[_i].capture_options);
    const char *farm =
        text_of(SPOILING " SPOILED_TRANSFORM=1 SPOILED_ONLY_WHEN_TALL=1 SPOILED_FILE=\"$PWD/bug\" turntable "
                         "farm trace.ttr --device local:0 --frames 5-5 --runs 1 -o out %s",
                native_faults[_i].farm_options);
    outcome first = EXPECT(1, "echo 0.59375 >bug; %s", farm);
    ck_assert_uint_eq(count_of(first.err, "checked by shader too"), native_faults[_i].controls);
    const char *wrong = "";
    json_t *jobs = json_at(read_json("out/results.json"), "jobs");
    TT_FOR_EACH_JSON (job, jobs)
        wrong = text_of("%s%s ", wrong,
                        tt_json_text_at(job, tt_json_at(job, "wrong_strategy") ? "wrong_strategy" : "status"));
    ck_assert_str_eq(wrong, native_faults[_i].wrong);
    ck_assert_uint_eq(count_of(first.out, "the driver's transform is at fault"), count_of(wrong, "native"));
    ck_assert_uint_eq(count_of(first.out, "Both native and shader are wrong"), count_of(wrong, "both"));
    /* With no driver, only saved results can give the same again. */
    ck_assert_str_eq(EXPECT(1, "VK_ICD_FILENAMES=none %s", farm).out, first.out);
}

TEST(a_driver_that_crashes_or_hangs_is_tried_a_bounded_number_of_times)
{
    EXPECT(1, "NULL_DRIVER_FAULT=crash@1 turntable farm " SAMPLE " " NULL_DEVICE " --transforms 0 --retries 1 -o out");
    ck_assert_double_eq(tt_json_number_at(read_json("out/results.json"), "jobs.0.attempts"), 2);
    ASSERT_HAS(read_file("out/junit.xml", NULL), "the driver crashed");
    EXPECT(1, "NULL_DRIVER_FAULT=hang@1 turntable farm " SAMPLE " " NULL_DEVICE
              " --transforms 0 --retries 0 --job-timeout 1 --frames 1-1 -o hung");
    assert_junit("hung", "1 0 1");
}

TEST(a_killed_run_goes_on_where_it_was)
{
    const char *farm = "turntable farm " SAMPLE " --device local:0 --transforms all --runs 20 -o out";
    MUST_RUN("%s & " AWAIT("grep -qs passed out/results.json") "kill -9 $!; wait; cp -r out/jobs before", farm);
    size_t finished = count_jobs("out", "passed"), pending = count_jobs("out", "pending");
    ck_assert(finished > 0 && pending > 0 && finished + pending == 8);
    assert_junit("out", text_of("8 0 %zu", pending));
    ASSERT_HAS(MUST_RUN("%s", farm).err, "have their results in out already");
    MUST_RUN("for f in before/*.json; do cmp $f out/jobs/${f#*/} || exit; done");
    assert_junit("out", "8 0 0");
}

TEST(a_damaged_job_is_named_and_kept)
{
    const char *farm = "turntable farm " SAMPLE " --device local:auto --transforms 0 --runs 1 -o out";
    MUST_RUN("%s && cp out/jobs/*.json job", farm);
    const char *const damages[] = {"head -c 99", "sed s/passed/fine/", "sed '/\"target\"/d'"};
    for (size_t i = 0; i < TT_COUNT(damages); i++)
        ASSERT_HAS(EXPECT(3, "%s job >$(ls out/jobs/*.json) && %s", damages[i], farm).err, "Remove that file");
    MUST_RUN("%s --fresh", farm);
}

TEST(the_devices_file_may_come_from_any_editor)
{
    MUST_RUN("printf '\\357\\273\\277# the rack\\r\\n\\r\\n \\302\\240local:0\\t # first\\r\\nlocal:0' >a; iconv -f "
             "utf-8 -t utf-16be a >b; printf 'local:0\\n\\nlocl:1\\n' >c");
    MUST_RUN("for f in a b; do turntable farm " SAMPLE " --devices $f --transforms 0 --runs 1 -o out-$f || exit; done");
    assert_junit("out-b", "1 0 0");
    ASSERT_HAS(EXPECT(3, "turntable farm " SAMPLE " --devices c -o out").err, "c, line 3: 'locl:1' is no device");
    ASSERT_HAS(EXPECT(2, "turntable farm " SAMPLE " --device ssh:-oProxyCommand=x -o out").err, "is no device");
}

/* Each connection starts an sshd of its own on a pipe, so no port is opened. The list of lavapipe's own leaks does not
 * reach the other side. */
static const char *set_up_ssh(void)
{
    need_program("/usr/sbin/sshd", "openssh-server");
    MUST_RUN("test $(id -u) != 0 || mkdir -p /run/sshd");
    MUST_RUN("for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done\n"
             "cat >sshd.conf <<END\nHostKey \"$PWD/host\"\nAuthorizedKeysFile \"$PWD/user.pub\"\nStrictModes no\n"
             "UsePAM no\nSetEnv %s ASAN_OPTIONS=detect_leaks=0\nEND\n"
             "cat >ssh.conf <<END\nProxyCommand sh -c 'cd \"$PWD\"; echo \\$\\$ >sshd.pid; test ! -e unplugged && "
             "exec /usr/sbin/sshd -i -f \"$PWD/sshd.conf\"'\nIdentityFile \"$PWD/user\"\nStrictHostKeyChecking no\n"
             "UserKnownHostsFile \"$PWD/known\"\nLogLevel error\nEND",
             lavapipe());
    return "--device ssh:$(id -un)@board --ssh-config ssh.conf --device-dir \"$PWD/it's \\$(touch planted) é\"";
}

TEST(through_ssh_names_stay_text_and_each_file_is_sent_once)
{
    const char *device = set_up_ssh();
    MUST_RUN("cp " SAMPLE " \"a 'b' \\$(touch planted);\\\".ttr\"");
    MUST_RUN("turntable farm a*.ttr %s --transforms 0 --runs 1 -o out && ls -iR it* >first", device);
    MUST_RUN("turntable farm a*.ttr %s --transforms 0,90,180,270 --runs 1 -o out && ls -iR it* | cmp first && test ! "
             "-e planted && test ! -e ~/planted",
             device);
    assert_junit("out", "4 0 0");
    ASSERT_HAS(read_file("first", NULL), ".ttr");
}

TEST(a_device_that_is_lost_in_mid_job_costs_only_its_own_jobs)
{
    const char *farm = text_of(
        "turntable farm " SAMPLE " --device local:0 %s --transforms 0,90 --runs 2 --retries 1 -o out", set_up_ssh());
    /* A replayer that stands still in the second job, until the device is unplugged. */
    const char replayer[] =
        "#!/bin/sh\ncase $* in *90*) [ -e ../began ] || { echo $$ >../began; exec sleep 500; }; esac\n"
        "exec '" BUILD_DIR "/bin/turntable' \"$@\"\n";
    write_file("replayer", replayer, strlen(replayer));
    farm = text_of("%s --replayer linux-$(uname -m)=replayer", farm);
    EXPECT(
        1,
        "%s & " AWAIT("test -s began") "touch unplugged; kill -9 $(cat sshd.pid) $(pgrep -P $(cat sshd.pid)); wait $!",
        farm);
    assert_junit("out", "4 0 1");
    json_t *lost = json_at(read_json("out/results.json"), "jobs.3");
    ASSERT_HAS(tt_json_text_at(lost, "log"), "lost in mid-job");
    ASSERT_HAS(tt_json_text_at(lost, "message"), "cannot reach the device");
    MUST_RUN(AWAIT("! grep -qs sleep /proc/$(cat began)/cmdline") "rm unplugged");
    ASSERT_HAS(MUST_RUN("%s", farm).err, "3 of the 4 jobs");
    assert_junit("out", "4 0 0");
}

TEST(a_device_that_cannot_store_or_gives_no_result_is_an_error)
{
    const char *farm = text_of("turntable farm " SAMPLE " %s --transforms 0 --retries 0 -o out", set_up_ssh());
    ASSERT_HAS(EXPECT(1, "touch file; %s --device-dir \"$PWD/file/folder\"", farm).out, "cannot send");
    ASSERT_HAS(EXPECT(1, "echo 'exit 0' >mute; %s --replayer linux-$(uname -m)=mute", farm).out,
               "its result did not arrive");
    assert_junit("out", "1 0 1");
}
