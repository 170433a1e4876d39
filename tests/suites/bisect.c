/* Bisection. Times come from the null driver's virtual clock. tests/slow/bisect-trials has the statistics. */
#include "tests/suites/harness.h"
#include "tools/json/json.h"

#define BY_TIME "turntable bisect load.ttr --builds builds --time gpu --json found.json"

static void record_load(const char *trace, int draws)
{
    MUST_RUN("%s " WITH_WINDOW " LOAD_FRAMES=4 LOAD_DRAWS=%d turntable capture -o %s -- scenes load_on_screen",
             null_driver(""), draws, trace);
}

/* `settings` is shell, and may use $i. */
static void write_builds(const char *settings)
{
    record_load("load.ttr", 20);
    MUST_RUN("for i in $(seq 16); do echo \"b$i %s\"; done >builds", settings);
}

static json_t *assert_found(const char *last_good, const char *first_bad)
{
    json_t *found = read_json("found.json");
    ck_assert_str_eq(tt_json_text_at(found, "last_good"), last_good);
    ck_assert_str_eq(tt_json_text_at(found, "first_bad"), first_bad);
    return found;
}

TEST(a_slowdown_is_found_with_its_size_and_its_pass)
{
    write_builds("NULL_DRIVER_DRAW_NS=$((i < 11 ? 1000 : 1100))");
    ASSERT_HAS(MUST_RUN("%s " BY_TIME, null_driver("")).out, "pass 640x360: from 0.020 to 0.022 ms");
    json_t *found = assert_found("b10", "b11");
    ck_assert_double_eq_tol(tt_json_number_at(found, "step.change_percent"), 10, 0.2);
    ck_assert(json_is_false(json_at(found, "several_steps")));
    ASSERT_HAS(read_file("turntable-bisect/report.html", NULL), "First bad: b11");
}

TEST(equal_builds_are_not_blamed)
{
    write_builds("");
    ASSERT_HAS(MUST_RUN("%s " BY_TIME, null_driver("")).out, "Nothing regressed");
    ck_assert(json_is_null(json_at(read_json("found.json"), "first_bad")) &&
              json_is_null(json_at(read_json("found.json"), "last_good")));
}

TEST(several_steps_are_said_to_be)
{
    write_builds("NULL_DRIVER_DRAW_NS=$((1000 + (i >= 4) * 100 + (i >= 13) * 300))");
    ASSERT_HAS(MUST_RUN("%s " BY_TIME, null_driver("")).out, "several steps");
    ck_assert_str_eq(tt_json_text_at(assert_found("b12", "b13"), "other_steps.0.to"), "b12");
}

TEST(builds_that_do_not_install_or_run_make_a_range)
{
    write_builds("NULL_DRIVER_DRAW_NS=$((i < 8 ? 1000 : 1200)) $(case $i in 1|8) echo VK_ICD_FILENAMES=none; esac)");
    MUST_RUN("%s " BY_TIME " --install 'test $TURNTABLE_BUILD != b7'", null_driver(""));
    json_t *skipped = json_pack("[ss]", "b7", "b8");
    ck_assert(json_equal(json_at(assert_found("b6", "b9"), "skipped"), skipped));
    json_decref(skipped);
}

TEST(a_killed_search_goes_on_from_its_log)
{
    write_builds("$(test $i -lt 6 || echo NULL_DRIVER_FAULT=crash@2)");
    const char *bisect = text_of("%s turntable bisect load.ttr --builds builds --metric crash --json found.json "
                                 "--install 'echo $TURNTABLE_BUILD >>installed; test $TURNTABLE_BUILD != b6 -o -e "
                                 "killed || { touch killed; kill -9 $PPID; }'",
                                 null_driver(""));
    EXPECT(137, "%s", bisect);
    ASSERT_HAS(MUST_RUN("%s", bisect).err, "going on after the 2 steps");
    assert_found("b5", "b6");
    ck_assert_uint_eq(count_of(read_file("installed", NULL), "b8\n"), 1);
    ASSERT_LACKS(MUST_RUN("%s", bisect).err, "going on");
}

TEST(a_log_may_be_cut_but_not_damaged)
{
    write_builds("");
    const char *bisect = text_of("%s turntable bisect load.ttr --builds builds --metric crash -o .", null_driver(""));
    MUST_RUN("%s && printf '{\"build\": \"b' >>log.jsonl && %s && %s", bisect, bisect, bisect);
    ASSERT_HAS(EXPECT(3, "sed -i '2s/.*/{\"build\": \"b8\", \"verdict\": 1}/' log.jsonl; %s", bisect).err,
               "log.jsonl is damaged in line 2");
    ASSERT_HAS(EXPECT(3, "echo rubbish >log.jsonl; %s", bisect).err, "log.jsonl is damaged in line 1");
}

TEST(a_series_of_traces)
{
    for (int i = 1; i <= 4; i++)
        record_load(text_of("%d.ttr", i), i < 3 ? 20 : 30);
    MUST_RUN("%s turntable bisect 1.ttr 2.ttr 3.ttr 4.ttr --time gpu --json found.json", null_driver(""));
    assert_found("2.ttr", "3.ttr");
}

TEST(a_single_step_has_the_statuses_of_git)
{
    write_builds("NULL_DRIVER_DRAW_NS=$((i < 11 ? 1000 : 1100))");
    const char *step = text_of("%s turntable bisect load.ttr --step --builds builds --time gpu --env", null_driver(""));
    EXPECT(0, "%s NULL_DRIVER_DRAW_NS=1010", step);
    EXPECT(1, "%s NULL_DRIVER_DRAW_NS=1090", step);
    EXPECT(125, "%s VK_ICD_FILENAMES=none", step);
    EXPECT(128, "%s nonsense", step);
}

TEST(a_bad_line_is_named)
{
    record_load("load.ttr", 1);
    MUST_RUN("printf 'a X=\"1 # 2\" # fine\\r\\n\\r\\nb Y\\r\\n' | iconv -t utf-16 >builds");
    ASSERT_HAS(EXPECT(3, BY_TIME).err, "builds, line 3: 'Y' is no setting");
}

TEST(what_only_a_shell_or_a_word_processor_understands_is_pointed_out)
{
    record_load("load.ttr", 1);
    const char builds[] =
        "a X='$HOME' Y=a~/b # caf\xE9\nb X=~/lib\nc X=$HOME/lib\nd X=caf\xE9\ne X=\xE2\x80\x9Cx\xE2\x80\x9D\n";
    write_file("builds", builds, strlen(builds));
    char *said = MUST_RUN("%s turntable bisect load.ttr --builds builds --metric crash", null_driver("")).err;
    ASSERT_LACKS(said, "line 1");
    ASSERT_HAS(said, "builds, line 2: ~ is not expanded");
    ASSERT_HAS(said, "builds, line 3: $ is not expanded");
    ASSERT_HAS(said, "builds, line 4: it is not UTF-8");
    ASSERT_HAS(said, "builds, line 5: curly quotes");
}

static void assert_draw(const json_t *found, int frame, int pass, int draw)
{
    ck_assert_int_eq(json_integer_value(json_at(found, "frame")), frame);
    ck_assert_int_eq(json_integer_value(json_at(found, "pass")), pass);
    ck_assert_int_eq(json_integer_value(json_at(found, "draw")), draw);
}

/* The culprit lies on a branch that was merged, and one commit does not build. */
TEST(in_git_it_names_the_commit_the_frame_and_the_draw)
{
    record(lavapipe(), "numbered_draws", "");
    MUST_RUN("export GIT_CONFIG_GLOBAL=/dev/null; git init -q -b main repo && cd repo && git config user.name test && "
             "git config user.email test@example.org && "
             "c() { echo \"$2\" >\"$1\"; git add -A; git commit -qm \"$1 $2\"; } && c bug none && git tag start && c a "
             "1 && c broken yes && git rm -q broken && c a 2 && "
             "git checkout -qb side && c b 1 && git tag good && c bug 0.421875 && git tag culprit && c b 2 && git "
             "checkout -q main && c a 3 && git merge -q --no-edit side && "
             "c a 4 && echo dirty >a && ls -lR --full-time .git >../before");
    MUST_RUN(
        SPOILING
        " turntable bisect trace.ttr --metric picture --repository repo --git start..main --json found.json -o out "
        "--build 'test ! -e broken && mkdir -p \"$TURNTABLE_BUILD_DIR\" && cp bug \"$TURNTABLE_BUILD_DIR\"' --env "
        "'SPOILED_FILE={build}/bug'");
    json_t *found = assert_found(strtok(MUST_RUN("git -C repo rev-parse good").out, "\n"),
                                 strtok(MUST_RUN("git -C repo rev-parse culprit").out, "\n"));
    assert_draw(found, 4, 1, 4);
    MUST_RUN("cd repo && ls -lR --full-time .git | cmp ../before && grep -q dirty a");
    MUST_RUN("turntable replay out/fault.ttr --screenshots 1 --screenshot-dir right && cmp right/frame-1.png "
             "out/good.png && " SPOILING
             " SPOILED_FILE=repo/bug turntable replay out/fault.ttr --screenshots 1 --screenshot-dir wrong && cmp "
             "wrong/frame-1.png out/bad.png && ! cmp -s out/good.png out/bad.png");
    ck_assert_uint_eq(count_of(read_file("out/report.html", NULL), "<img "), 6);
}

TEST(in_git_a_commit_that_does_not_build_makes_a_range)
{
    record_load("load.ttr", 1);
    MUST_RUN("export GIT_CONFIG_GLOBAL=/dev/null; git init -q -b main repo && cd repo && for i in 1 2 3 4 5; do echo "
             "$i >number; git add -A; "
             "git -c user.name=test -c user.email=test@example.org commit -qm $i; git tag c$i; done");
    /* From the fourth on, the build gives a driver that crashes. Before that, it gives lavapipe. */
    MUST_RUN("turntable bisect load.ttr --metric crash --repository repo --git c1..c5 --json found.json --env "
             "'VK_ICD_FILENAMES={build}/icd.json' --env NULL_DRIVER_FAULT=crash@1 "
             "--build 'case $(cat number) in 3) exit 1;; [12]) cp %s \"$VK_ICD_FILENAMES\";; *) sed \"s|[.]/|" BUILD_DIR
             "/tests/|\" \"" BUILD_DIR "/tests/null_driver.json\" >\"$VK_ICD_FILENAMES\"; esac'",
             strchr(lavapipe(), '=') + 1);
    json_t *found = assert_found(strtok(MUST_RUN("git -C repo rev-parse c2").out, "\n"),
                                 strtok(MUST_RUN("git -C repo rev-parse c4").out, "\n"));
    ck_assert_str_eq(tt_json_text_at(found, "skipped.0"), strtok(MUST_RUN("git -C repo rev-parse c3").out, "\n"));
}

TEST(turned_is_held_against_upright)
{
    record(lavapipe(), "numbered_draws", "");
    const char *bisect = SPOILING " SPOILED_ONLY_WHEN_TALL=1 SPOILED_FILE=bug turntable bisect trace.ttr --metric "
                                  "picture --json found.json --transform";
    MUST_RUN("echo 0.59375 >bug; %s 90", bisect);
    json_t *found = assert_found("upright", "turned by 90");
    assert_draw(found, 5, 2, 8);
    ck_assert_str_eq(tt_json_text_at(found, "pass_name"), "frame / draws: pass 96x64");
    MUST_RUN("turntable bench trace.ttr --transform 90 --runs 2 --json timed.json");
    ASSERT_HAS(read_file("timed.json", NULL), "\"frame / draws: pass 96x64\"");
    ASSERT_HAS(MUST_RUN("%s 180", bisect).out, "Nothing regressed");
}
