/* The state of a bisection. A build is one way to run the trace: settings, a trace of its own, or a transform. */
#pragma once

#include "format/util/frame_list.h"
#include "tools/lab/lab.h"
#include "tools/measure/statistics.h"
#include "tools/pictures/picture.h"
#include "tools/results/shaders.h"
#include "tools/session/turning.h"

typedef enum { TT_BY_TIME, TT_BY_PICTURE, TT_BY_CRASH, TT_BY_SHADERS } tt_metric;

typedef enum { TT_GOOD, TT_BAD, TT_SKIP } tt_build_verdict;

extern const char *const tt_metric_names[4], *const tt_build_verdict_names[3];

typedef struct {
    char label[256];
    tt_buffer settings; /* NAME=value words for a shell */
    json_t *variables;  /* the same as an object, or NULL */
    const char *trace;  /* or NULL for the search's */
    bool is_upright;    /* whatever the search's transform */
    bool is_broken;     /* it could not be built, installed or run */
    json_t *shaders;    /* its case of `turntable shaders`, once that has run */
} tt_build;

typedef struct {
    /* The options. Strings are as the user gave them, or NULL. */
    tt_lab lab;
    const tt_lab_device *lab_device;
    const char *trace, *folder;
    const char *transform, *strategy, *frames, *install_command, *build_command, *repository;
    tt_strings settings;     /* for the builds that have no line of their own */
    tt_buffer bench_options; /* as words for a shell */
    bool presents;           /* those have --present */
    tt_metric metric;
    const char *clock; /* the time to judge by: frame_ms, gpu_ms or cpu_ms */
    double threshold;  /* as a fraction */
    uint32_t most_rounds;
    double most_seconds; /* for tt_time_by_turns; 0 for no limit */
    tt_shader_metric shader_metric;

    TT_ARRAY(tt_build *) builds;
    const tt_build *installed;
    tt_build *good, *bad; /* the ends */

    /* What is known so far. */
    FILE *log;
    json_t *steps; /* each with `build`, `verdict` and `detail`; from the log too */
    json_t *result;
    uint32_t run_count;
    uint32_t wrong_frame; /* in which the ends first differ */
    json_t *right_frame;  /* the good end's result, with that frame's picture */
    bool has_no_answer;
} tt_search;

/* builds.c */

/* The new build belongs to the search. */
tt_build *tt_add_build(tt_search *search, const char *label, tt_error *error);
bool tt_add_setting(tt_build *build, const char *setting, tt_error *error);

/* Appends a build for each line. */
bool tt_read_builds(tt_search *search, const char *path, tt_error *error);

void tt_free_builds(tt_search *search);

/* Runs --install, unless the build is on the device already. False if it is broken. */
bool tt_install_build(tt_search *search, tt_build *build, tt_error *error);

/* Runs a command of the user's with the build's settings, and $TURNTABLE_BUILD. False if that fails. */
bool tt_run_for_build(tt_search *search, tt_build *build, const char *folder, const char *command, tt_error *error);

/* Runs `replay`, `bench` or `shaders` with a build, on `trace` or else on the build's own. Returns its result, or NULL
 * with its status in `status`. An error is a fault of the device, and ends the search. */
json_t *tt_run_build(tt_search *search, tt_build *build, const char *trace, const char *command, const char *options,
                     int *status, tt_error *error);

/* The same for `bench` on the search's frames. */
json_t *tt_bench_build(tt_search *search, tt_build *build, const char *options, tt_error *error);

/* verdicts.c */

/* Runs the two ends, and sets `regressed`. Returns false if one does not run. Sets `has_no_answer` if they are too
 * noisy. */
bool tt_confirm_ends(tt_search *search, bool *regressed, tt_error *error);

/* Takes the verdict from the log, or else runs the build, and then prints and logs the verdict. */
tt_build_verdict tt_judge_build(tt_search *search, tt_build *build, tt_error *error);

/* Runs the final pair again, and adds the details of the regression to the result. Returns false with no error if the
 * two no longer differ. */
bool tt_explain_pair(tt_search *search, tt_build *good, tt_build *bad, tt_error *error);

/* shaders.c: the same three questions, for --metric shaders. */

bool tt_confirm_shaders(tt_search *search, tt_error *error);
tt_build_verdict tt_judge_shaders(tt_search *search, tt_build *build, double *total, tt_error *error);
bool tt_explain_shaders(tt_search *search, tt_build *good, tt_build *bad, tt_error *error);

/* log.c */

/* Loads the steps of an unfinished search with the same signature. */
bool tt_open_log(tt_search *search, uint64_t signature, tt_error *error);
void tt_log_step(tt_search *search, const char *build, const char *verdict, const char *detail);
const json_t *tt_logged_step(const tt_search *search, const char *build);
void tt_forget_steps(tt_search *search);
void tt_close_log(tt_search *search, bool is_finished);

/* Appends `step`, which it takes over, with the labels of the builds that it lies between. */
void tt_add_other_step(json_t *other_steps, json_t *step, const tt_build *from, const tt_build *to);

/* lists.c and git.c: bisecting a list of builds, or the commits of a repository. */

typedef struct {
    tt_build *last_good, *first_bad;
    json_t *skipped; /* the labels between the two, any of which may be the culprit too */
} tt_culprit;

bool tt_search_list(tt_search *search, tt_culprit *found, tt_error *error);
bool tt_open_git_range(tt_search *search, const char *range, tt_error *error);
bool tt_search_git(tt_search *search, tt_culprit *found, tt_error *error);

/* timing.c */

typedef struct {
    double change, low, high; /* as fractions, at 99% confidence */
    unsigned rounds;
    enum { TT_STEP_UNCLEAR, TT_STEP_FOUND, TT_STEP_ABSENT, TT_STEP_BROKEN } finding;
} tt_slowdown;

tt_slowdown tt_measure_slowdown(tt_search *search, tt_build *before, tt_build *after, tt_error *error);

/* A build is good or bad by which end its time is nearer to. `place` is 0 at the good end and 1 at the bad. */
tt_build_verdict tt_place_between_ends(tt_search *search, tt_build *build, double *place, unsigned *rounds,
                                       tt_error *error);

typedef struct {
    tt_change change;
    double before_ms, after_ms;
    unsigned rounds;
} tt_paired_times;

/* Like tt_measure_slowdown, but it also tells a faster build from an equal one. */
tt_paired_times tt_time_by_turns(tt_search *search, tt_build *before, tt_build *after, tt_error *error);

/* pair.c: a search with just two builds, the old one and the new. */

#define TT_PAIR_DEFAULTS .clock = "frame_ms", .most_rounds = 30

#define TT_PAIR_OPTIONS(path, search) \
    {"--builds", "FILE", "Run two builds by turns, and judge the second; the file is as for bisect", .value = (path)}, \
        {"--install", "COMMAND", "Puts $TURNTABLE_BUILD on the device, before its turn", \
         .value = &(search)->install_command}, \
        ((tt_option){"--max-rounds", "N", "The most turns of each build (default 30)", \
                     .count = &(search)->most_rounds, .least = 5})

bool tt_read_pair(tt_search *search, const char *path, tt_error *error);

/* A comparison as of tt_compare_entries, whose times are paired. `entry` is the second build's. NULL on an error. */
json_t *tt_compare_by_turns(tt_search *search, const json_t *entry, tt_error *error);

/* All of `bench` for the builds of that file, or else for two traces. Returns the exit status. */
int tt_bench_pair(tt_search *search, const char *builds_file, char **traces, const tt_turning_list *turnings,
                  const char *json, tt_error *error);

/* pictures.c */

/* A result of replay with the pictures of those frames, or NULL if the build does not get there. */
json_t *tt_take_pictures(tt_search *search, tt_build *build, const char *trace, tt_frame_range frames, tt_error *error);

/* The first frame in which two such results differ, or 0. */
uint32_t tt_first_difference(const json_t *good, const json_t *bad, double *percent_off, tt_error *error);

/* The same over all frames up to `last`. */
uint32_t tt_first_wrong_frame(tt_search *search, tt_build *good, tt_build *bad, uint32_t last, tt_error *error);

/* Finds the frame, the pass and the draw, and leaves the pictures and a trimmed trace. False if they look the same. */
bool tt_narrow_picture(tt_search *search, tt_build *good, tt_build *bad, tt_error *error);

/* summary.c */

void tt_print_summary(FILE *out, const json_t *result);
bool tt_write_summary_page(const json_t *result, const char *folder, tt_error *error);
