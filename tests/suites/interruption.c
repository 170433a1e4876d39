/* Ctrl-C, SIGTERM and SIGHUP leave no half-written output, no temporary file and no process, and old outputs whole. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define OLD "out/frame-1.png" /* a name that suits every command */
#define NULL_DEVICE "--device 'icd:" BUILD_DIR "/tests/null_driver.json'"

static const struct {
    const char *name;
    int number;
    bool is_to_group;
} ways[] = {{"ctrl_c", SIGINT, true}, {"sigterm", SIGTERM, false}, {"sighup", SIGHUP, false}};

/* As a shell starts a job, in a group of its own. What it leaves running becomes a child of the test's. */
static pid_t start(const char *settings, const char *command)
{
    if (prctl(PR_SET_CHILD_SUBREAPER, 1) != 0)
        skip_test("orphans cannot be adopted here");
    const char *line = shell_line(text_of("%s exec %s", settings, command), ".job");
    pid_t job = fork();
    if (job == 0) {
        setpgid(0, 0);
        for (size_t i = 0; i < TT_COUNT(ways); i++)
            signal(ways[i].number, SIG_DFL);
        execl("/bin/sh", "sh", "-c", line, NULL);
        _exit(127);
    }
    ck_assert_int_gt(job, 0);
    return job;
}

static void await(pid_t job, const char *condition)
{
    ck_assert_msg(!run("until %s; do grep -qsv ') Z ' /proc/%d/stat || exit; sleep 0.01; done", condition, job).status,
                  "it ended first: %.2000s", read_file(".job.err", NULL));
}

static void await_processes(pid_t job, const char *name, int count)
{
    await(job, text_of("[ $(pgrep -c -g %d %s) = %d ]", job, name, count));
}

static int interrupt(pid_t job, int way)
{
    int status;
    kill(ways[way].is_to_group ? -job : job, ways[way].number);
    ck_assert_int_eq(waitpid(job, &status, 0), job);
    bool has_left_some = waitpid(-1, NULL, WNOHANG) >= 0;
    if (has_left_some)
        kill(-job, SIGKILL);
    ck_assert_msg(!has_left_some, "it left a process behind");
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}

#define ASSERT_ENDS_BY(job, way) ck_assert_int_eq(interrupt(job, way), 128 + ways[way].number)

static void make_old_output(void)
{
    MUST_RUN("rm -rf out && mkdir out && printf older >" OLD);
}

static void assert_one_output(void)
{
    ck_assert_str_eq(MUST_RUN("find out -mindepth 1").out, OLD "\n");
}

static void assert_only_old_output(void)
{
    assert_one_output();
    ck_assert_str_eq(read_file(OLD, NULL), "older");
}

/* From now on each rename waits for the test. That is the worst moment: the temporary file is there by name. */
static int hold_renames(void)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
#ifdef SYS_rename
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_rename, 1, 0),
#else
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_renameat, 1, 0),
#endif
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_renameat2, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    long renames = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER,
                           &(struct sock_fprog){TT_COUNT(steps), steps});
    if (renames < 0)
        skip_test("system calls cannot be held here");
    return (int)renames;
}

static void await_rename(int renames, bool lets_it_pass)
{
    struct seccomp_notif call = {0};
    ck_assert_msg(poll(&(struct pollfd){renames, POLLIN, 0}, 1, 120000) == 1 &&
                      ioctl(renames, SECCOMP_IOCTL_NOTIF_RECV, &call) == 0,
                  "it renames nothing: %.2000s", read_file(".job.err", NULL));
    struct seccomp_notif_resp answer = {.id = call.id, .flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE};
    ck_assert(!lets_it_pass || ioctl(renames, SECCOMP_IOCTL_NOTIF_SEND, &answer) == 0);
}

static const struct {
    const char *name, *arguments;
} writers[] = {
    {"replay", "replay " SAMPLE " --json " OLD},
    {"screenshots", "replay " SAMPLE " --screenshots all --screenshot-dir out"},
    {"rotate", "rotate " SAMPLE " --transform 90 -o " OLD},
    {"trim", "trim " SAMPLE " --frames 2-2 -o " OLD},
    {"pack", "pack " SAMPLE " -o " OLD},
    {"bench", "bench " SAMPLE " --runs 1 --json " OLD},
    {"report", "report result.json -o " OLD},
    {"devices", "devices --json " OLD},
};

TEST_EACH(an_output_is_whole_or_old, writers)
{
    MUST_RUN("%s turntable replay " SAMPLE " --json result.json", null_driver(""));
    int renames = hold_renames();
    for (int way = 0; way < (int)TT_COUNT(ways); way++) {
        make_old_output();
        pid_t job = start(null_driver(""), text_of("turntable %s", writers[_i].arguments));
        await_rename(renames, false);
        ASSERT_ENDS_BY(job, way);
        assert_only_old_output();
    }
}

TEST_EACH(a_replay_that_hangs_ends, ways)
{
    make_old_output();
    pid_t job =
        start(text_of("%s NULL_DRIVER_FAULT=hang@1", null_driver("")), "turntable replay " SAMPLE " --json " OLD);
    await_processes(job, "turntable", 2);
    ASSERT_ENDS_BY(job, _i);
    assert_only_old_output();
}

#define ENDLESS "turntable capture -o " OLD " --for devices.json -- sh -c 'LOAD_FRAMES=100000 scenes endless >frames"
#define HAS_FRAMES "turntable info out/*.ttr | grep -q '^Frames  *[1-9]'"

static pid_t start_capture(const char *command)
{
    make_old_output();
    MUST_RUN("%s turntable devices --json devices.json", null_driver(""));
    return start(null_driver(""), command);
}

static void assert_new_trace(const char *saying)
{
    assert_one_output();
    ASSERT_HAS(MUST_RUN("turntable verify " OLD).out, saying);
}

TEST_EACH(capture_ends_the_game_behind_a_launcher, ways)
{
    pid_t job = start_capture(ENDLESS " & wait'");
    await(job, HAS_FRAMES);
    ASSERT_ENDS_BY(job, _i);
    assert_new_trace("frame");
}

TEST_EACH(capture_ends_a_game_that_outlived_its_launcher, ways)
{
    pid_t job = start_capture(ENDLESS " & until [ -s frames ]; do sleep 0.01; done'");
    await(job, "grep -q waiting .job.err && " HAS_FRAMES);
    ck_assert_int_eq(interrupt(job, _i), 0);
    assert_new_trace("frame");
}

TEST_EACH(capture_keeps_the_old_trace_until_there_is_a_frame, ways)
{
    pid_t job = start_capture("env NULL_DRIVER_FAULT=hang@1 " WITH_WINDOW " turntable capture -o " OLD
                              " -- scenes load_on_screen");
    await(job, "turntable info out/*.ttr | grep -q ^Swapchain");
    ASSERT_ENDS_BY(job, _i);
    assert_only_old_output();
}

TEST_EACH(capture_leaves_the_whole_trace_while_it_trims_or_packs, ways)
{
    int renames = hold_renames();
    for (int trims = 0; trims < 2; trims++) {
        make_old_output();
        pid_t job = start(null_driver(""),
                          text_of("env LOAD_FRAMES=4 LOAD_DRAWS=1 turntable capture -o " OLD " %s -- scenes load_draws",
                                  trims ? "--frames 2-3" : ""));
        await_rename(renames, true);
        await_rename(renames, false);
        ck_assert_int_eq(interrupt(job, _i), 0);
        assert_new_trace("is sound: 5 frames");
    }
}

TEST(capture_cleans_up_when_ctrl_c_has_ended_the_reader_of_its_messages)
{
    pid_t job = start_capture("bash -c \"mkfifo pipe; env --default-signal cat pipe & exec " ENDLESS "' 2>pipe\"");
    await(job, HAS_FRAMES);
    ASSERT_ENDS_BY(job, 0);
    assert_new_trace("frame");
}

TEST(a_process_of_the_users_shell_is_not_ended)
{
    pid_t job = start_capture("bash -c \"exec 2> >(cat >log; touch logged); exec " ENDLESS "'\"");
    await(job, HAS_FRAMES);
    ck_assert(kill(job, SIGTERM) == 0 && waitpid(job, NULL, 0) == job && wait(NULL) > 0);
    MUST_RUN("test -e logged && grep recorded log");
}

#define HANGING_FARM "turntable farm " SAMPLE " " NULL_DEVICE " --transforms 0,90 -o out"

static void assert_stopped_farm(void)
{
    ck_assert_str_eq(MUST_RUN("cd out && find . -type f | sort").out,
                     "./.lock\n./junit.xml\n./report.html\n./results.json\n");
    ck_assert_str_eq(tt_json_text_at(read_json("out/results.json"), "jobs.0.status"), "pending");
}

TEST_EACH(a_farm_leaves_its_jobs_pending, ways)
{
    pid_t job = start("NULL_DRIVER_FAULT=hang@1", HANGING_FARM);
    /* The farm, its worker, the replay, and the process that calls the driver. */
    await_processes(job, "turntable", 4);
    ASSERT_ENDS_BY(job, _i);
    assert_stopped_farm();
}

TEST(under_nohup_a_farm_goes_on)
{
    pid_t job = start("NULL_DRIVER_FAULT=hang@1", "nohup " HANGING_FARM " --job-timeout 1 --retries 0");
    await(job, "test -e out/results.json");
    kill(-job, SIGHUP);
    int status;
    ck_assert(waitpid(job, &status, 0) == job && WIFEXITED(status));
    ck_assert_int_eq(WEXITSTATUS(status), 1);
    ck_assert_str_eq(tt_json_text_at(read_json("out/results.json"), "jobs.1.status"), "error");
}

TEST_EACH(bisect_ends_a_build_and_leaves_the_checkout, ways)
{
    make_old_output();
    MUST_RUN("export GIT_CONFIG_GLOBAL=/dev/null; git init -q -b main repo && cd repo && for i in 1 2 3; do echo $i "
             ">number; git add -A; git -c user.name=test -c user.email=test@example.org commit -qm $i; done; "
             "echo dirty >number; ls -lRA --full-time >../before");
    /* The middle commit's build hangs, in processes that a shell does not pass signals to. */
    const char *bisect =
        "turntable bisect " SAMPLE " " NULL_DEVICE " --metric crash --repository repo --git "
        "main~2..main -o search --json " OLD " --env 'VK_DRIVER_FILES={build}/icd.json' --env "
        "NULL_DRIVER_FAULT=crash@1 --build 'case $(cat number) in 1) cp \"$GOOD\" \"$VK_DRIVER_FILES\";; "
        "*) sed \"s|[.]/|" BUILD_DIR "/tests/|\" \"" BUILD_DIR "/tests/null_driver.json\" "
        ">\"$VK_DRIVER_FILES\";; esac; if grep -q 2 number && mkdir ../began; then (sleep 500; true) & "
        "sleep 500; fi'";
    const char *good = text_of("GOOD=%s", strchr(lavapipe(), '=') + 1);
    pid_t job = start(good, bisect);
    await_processes(job, "sleep", 2);
    ASSERT_ENDS_BY(job, _i);
    assert_only_old_output();
    MUST_RUN("cd repo && ls -lRA --full-time | cmp ../before");
    MUST_RUN("%s %s", good, bisect);
    ck_assert_str_eq(tt_json_text_at(read_json(OLD), "first_bad"),
                     strtok(MUST_RUN("git -C repo rev-parse main~1").out, "\n"));
}

TEST(what_will_not_end_is_killed)
{
    write_file("builds", "a\nb\n", 4);
    pid_t job =
        start("", "turntable bisect " SAMPLE " --builds builds --install 'trap \"\" TERM; touch began; sleep 500'");
    await(job, "test -e began");
    ASSERT_ENDS_BY(job, 1);
}
