/* --lock-clocks, on stand-ins for sysfs (tests/preloads/gpu_sysfs.c) and for Android's `cmd power`. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define AWAIT(condition) "until " condition "; do sleep 0.02; done; "
#define BENCH "turntable bench " SAMPLE " --quick --json bench.json"
#define STATE_FILE "sys/turntable-clocks-$(id -u)"

#define KGSL(min, max) \
    "class/kgsl/kgsl-3d0", "min_pwrlevel=" #min " max_pwrlevel=" #max " num_pwrlevels=5 " \
                           "gpu_available_frequencies='585000000 499200000 427000000 345000000 257000000 '"
#define DEVFREQ(more) \
    "class/devfreq/5000000.gpu", "available_frequencies='180000000 266666666 430000000 800000000' " more
#define THROTTLED(hz) \
    DEVFREQ("min_freq=180000000 max_freq=" hz " thermal_max=" hz " min_freq.request=0 max_freq.request=0")

static const struct {
    const char *name, *folder, *files, *options;
    const char *pinned; /* the minimum and the maximum */
    double mhz;
} gpus[] = {
    {"kgsl", KGSL(4, 0), "--lock-clocks", "2 2", 427},
    {"kgsl_from_above", KGSL(1, 0), "--gpu-mhz 257", "4 4", 257},
    {"kgsl_from_below", KGSL(4, 3), "--lock-clocks --gpu-mhz 499", "1 1", 499.2},
    {"devfreq_from_above", DEVFREQ("min_freq=430000000 max_freq=800000000"), "--lock-clocks", "266666666 266666666",
     266.666666},
    {"devfreq_from_below", DEVFREQ("min_freq=180000000 max_freq=180000000"), "--gpu-mhz 800", "800000000 800000000",
     800},
    {"devfreq_while_throttled", THROTTLED("430000000"), "--lock-clocks", "266666000 266667000", 266.666666},
};

/* As PowerManagerShellCommand answers: in Android 10, without the power HAL's mode, or with it. */
static void make_android(const char *kind)
{
    const char *script =
        text_of("#!/bin/sh\n[ \"$1\" = power ] || exit 20\ncase %s,$2,$# in\n"
                "able,set-fixed-performance-mode-enabled,3) [ \"$3\" = true ] && echo on >mode || echo off >mode;;\n"
                "no_hal,*) echo 'Failed to set FIXED_PERFORMANCE mode' >&2; exit 255;;\n"
                "*) echo \"Unknown command: $2\"; exit 255;;\nesac\n",
                kind);
    write_file("cmd", script, strlen(script));
    MUST_RUN("chmod +x cmd; echo off >mode; mkdir -p sys");
}

/* bench asks `dumpsys` for the temperature after each run. This one notes the clocks, and holds bench up on request. */
static void make_device(const char *folder, const char *files)
{
    const char script[] = "#!/bin/sh\necho $(cat gpu/min_*[lq] gpu/max_*[lq] mode) >seen; mv seen during\n"
                          "while [ -e hold ]; do sleep 0.02; done\n";
    write_file("dumpsys", script, strlen(script));
    make_android("able");
    MUST_RUN("chmod +x dumpsys; mkdir -p sys/class/devfreq/soc:qcom,gpubw sys/%s; ln -s sys/%s gpu; "
             "for file in %s; do echo \"${file#*=}\" >gpu/${file%%=*}; done; cp -rL gpu before",
             folder, folder, files);
}

static const char *on_device(void)
{
    return text_of("export %s %s PATH=\"$PWD:$PATH\" TURNTABLE_SYSFS=\"$PWD/sys\";", null_driver(""),
                   preload("gpu_sysfs"));
}

static void assert_put_back(void)
{
    MUST_RUN("diff -r before gpu/ >&2 && grep -qx off mode && test ! -e " STATE_FILE);
}

TEST_EACH(the_gpu_is_pinned_and_put_back, gpus)
{
    make_device(gpus[_i].folder, gpus[_i].files);
    ASSERT_LACKS(MUST_RUN("%s " BENCH " --runs 1 %s", on_device(), gpus[_i].options).err, "--lock-clocks");
    ck_assert_str_eq(read_file("during", NULL), text_of("%s on\n", gpus[_i].pinned));
    json_t *locked = json_at(read_json("bench.json"), "locked_clocks");
    ck_assert_double_eq_tol(tt_json_number_at(locked, "gpu_mhz"), gpus[_i].mhz, 1e-6);
    ck_assert(json_is_true(json_at(locked, "fixed_performance_mode")));
    ASSERT_HAS(gpus[_i].name, json_string_value(json_at(locked, "gpu_interface")));
    assert_put_back();
}

TEST(what_cannot_be_locked_is_said)
{
    make_android("android_10");
    const char *said = MUST_RUN("%s " BENCH " --runs 1 --lock-clocks", on_device()).err;
    ASSERT_HAS(said, "Unknown command");
    ASSERT_HAS(said, "nothing could be locked");
    ASSERT_HAS(read_file("bench.json", NULL), "nothing could be locked");

    make_device(THROTTLED("430000000"));
    make_android("no_hal");
    said = MUST_RUN("%s " BENCH " --runs 1 --gpu-mhz 800", on_device()).err;
    ASSERT_HAS(said, "Failed to set FIXED_PERFORMANCE");
    ASSERT_HAS(said, "does not hold the GPU at 800 MHz");
    ck_assert_str_eq(read_file("during", NULL), "180000000 430000000 off\n");
    ck_assert(json_is_null(json_at(read_json("bench.json"), "locked_clocks.gpu_mhz")));
    ASSERT_HAS(MUST_RUN("%s " BENCH " --runs 1 --gpu-mhz 400", on_device()).err, "no 400 MHz, so it runs at 430");
    EXPECT(2, "%s " BENCH " --gpu-mhz fast", on_device());
    assert_put_back();
    ASSERT_HAS(MUST_RUN("rm gpu/max_freq; %s " BENCH " --runs 1 --lock-clocks", on_device()).err, "takes root");
}

/* Leaves it measuring, as the leader of a process group, with its id in $bench. */
static const char *start_bench(void)
{
    make_device(KGSL(4, 0));
    return text_of("%s touch hold; env --default-signal=INT setsid " BENCH " --runs 1 --lock-clocks & bench=$!; " AWAIT(
                       "test -e during || ! grep -qsv ') Z ' /proc/$bench/stat") "grep -qx '2 2 on' during || exit;",
                   on_device());
}

static const struct {
    const char *name, *command;
} endings[] = {{"ctrl_c", "kill -INT -$bench"}, {"kill", "kill -9 $bench"}, {"kill_of_the_group", "kill -9 -$bench"}};

TEST_EACH(the_guardian_puts_them_back, endings)
{
    MUST_RUN("%s %s; wait; rm hold; " AWAIT("test ! -e " STATE_FILE), start_bench(), endings[_i].command);
    assert_put_back();
}

#define FIND_GUARDIAN \
    "guardian=$(for child in $(pgrep -P $bench); do [ $(ps -o sid= -p $child) != $child ] || echo $child; done); "
#define KILL_BOTH FIND_GUARDIAN "kill -9 $guardian -$bench; wait; rm hold; flock " STATE_FILE " true"

TEST(the_next_bench_puts_them_back_if_the_guardian_was_killed)
{
    outcome killed = MUST_RUN("%s " FIND_GUARDIAN "for i in 0 1 2; do readlink /proc/$guardian/fd/$i; done; " KILL_BOTH,
                              start_bench());
    ck_assert_uint_eq(count_of(killed.out, "/dev/null\n"), 3);
    MUST_RUN("grep -qx on mode");
    ASSERT_HAS(MUST_RUN("%s " BENCH " --runs 1", on_device()).err, "putting back the clocks");
    ck_assert_str_eq(read_file("during", NULL), "4 0 off\n");
    assert_put_back();
}

TEST(a_state_file_that_is_stale_or_not_private_is_not_obeyed)
{
    MUST_RUN("%s " KILL_BOTH "; mv " STATE_FILE " state; cp state copy", start_bench());
    const char *const plants[] = {"ln -s ../state", "ln state", "install -m 666 state",
                                  "[ $(id -u) = 0 ] && set -- -m 600 -o 1 || set -- -m 620; install \"$@\" state"};
    for (size_t i = 0; i < TT_COUNT(plants); i++) {
        MUST_RUN("%s " STATE_FILE "; %s " BENCH " --runs 1", plants[i], on_device());
        ASSERT_HAS(EXPECT(3, "%s " BENCH " --lock-clocks", on_device()).err, "a private file");
        MUST_RUN("grep -qx on mode && cmp state copy && rm " STATE_FILE);
    }
    MUST_RUN("umask 77; sed 's/boot=./boot=x/' state >" STATE_FILE "; %s " BENCH " --runs 1 && grep -qx on mode",
             on_device());
}

TEST(a_second_bench_waits_for_the_first)
{
    MUST_RUN("%s " BENCH " --runs 1 --gpu-mhz 257 2>second & " AWAIT(
                 "grep -qs 'waiting for another' second") "grep -qx 2 gpu/min_pwrlevel && rm hold && wait $! && wait",
             start_bench());
    ck_assert_str_eq(read_file("during", NULL), "4 4 on\n");
    assert_put_back();
}

TEST(farm_and_bisect_pass_it_on)
{
    make_device(KGSL(4, 0));
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=3 LOAD_DRAWS=5 turntable capture -o load.ttr -- scenes load_on_screen",
             null_driver(""));
    MUST_RUN("%s turntable farm load.ttr --device local:0 --transforms 0 --runs 1 --lock-clocks -o out", on_device());
    ck_assert_double_eq(tt_json_number_at(read_json("out/results.json"), "jobs.0.locked_clocks.gpu_mhz"), 427);
    const char *said =
        MUST_RUN("%s printf 'old\\nnew\\n' >builds; turntable bisect load.ttr --builds builds --time gpu "
                 "--gpu-mhz 350 --json found.json",
                 on_device())
            .err;
    ck_assert_uint_eq(count_of(said, "so it runs at 345"), 1);
    ck_assert_double_eq(tt_json_number_at(read_json("found.json"), "locked_clocks.gpu_mhz"), 345);
    assert_put_back();
}
