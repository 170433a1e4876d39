#include <stdlib.h>
#include <unistd.h>
#include <xxhash.h>

#include "tools/bisect/search.h"
#include "tools/cli/frame_choice.h"
#include "tools/commands/commands.h"
#include "tools/display/presenting.h"
#include "tools/measure/clock_lock.h"
#include "tools/results/comparison.h"

#define DEFAULT_FOLDER "turntable-bisect"
#define MOST_SEARCHES 3

/* What `git bisect run` expects. */
enum { STEP_GOOD = 0, STEP_BAD = 1, STEP_SKIP = 125, STEP_ABORT = 128 };

typedef struct {
    tt_search search;
    char **traces;
    const char *builds_file, *range, *json;
    bool is_one_step;
    tt_present_options present;
} bisect_job;

static bool check_what_to_search(const bisect_job *job, tt_error *error)
{
    const tt_search *search = &job->search;
    int kinds = (job->builds_file != NULL) + (job->range != NULL) + (job->traces[1] != NULL);
    bool needs_no_builds =
        job->is_one_step ? search->metric == TT_BY_CRASH : search->metric == TT_BY_PICTURE && search->transform;
    if (kinds > 1 || (!kinds && !needs_no_builds) || (job->is_one_step && kinds && !job->builds_file))
        return tt_fail(error, TT_BAD_USAGE,
                       "give one thing to search: --builds FILE, --git GOOD..BAD, several traces, or --metric picture "
                       "with --transform");
    if (search->metric == TT_BY_SHADERS && search->frames)
        return tt_fail(error, TT_BAD_USAGE, "--metric shaders takes the whole trace; `turntable trim` cuts frames out");
    if (search->metric != TT_BY_SHADERS && (search->shader_metric.name || search->shader_metric.higher_is_better))
        return tt_fail(error, TT_BAD_USAGE, "--statistic and --higher-is-better are for --metric shaders");
    if (search->metric != TT_BY_TIME && (job->present.presents || job->present.paces))
        return tt_fail(error, TT_BAD_USAGE, "--present and --pace are for --metric time");
    if (!tt_check_present_options(&job->present, false, error))
        return false;
    if (!job->range != !search->build_command)
        return tt_fail(error, TT_BAD_USAGE, "--git and --build go together");
    return !search->settings.count || job->range || job->is_one_step ||
           tt_fail(error, TT_BAD_USAGE,
                   "--env is for --git and --step; a build in a file has its settings on its line");
}

/* Opening the traces also finds a bad one before anything is built. */
static uint64_t hash_traces(char **paths, const char *frames, tt_error *error)
{
    uint64_t hash = 0;
    for (; *paths && !error->status; paths++) {
        tt_summary summary;
        if (tt_open_for_reading(&summary, *paths, error) &&
            tt_choose_range(frames, &summary, &(tt_frame_range){0}, error))
            hash = XXH3_64bits_withSeed(&summary.trace.totals.content_hash, sizeof(uint64_t), hash);
        tt_summary_close(&summary);
    }
    return hash;
}

/* A hash of everything that decides the verdicts, so that only the same search resumes from a log. */
static uint64_t signature_of(const tt_search *search, uint64_t traces_hash)
{
    const char *const texts[] = {
        search->lab_device->name, search->transform,     search->strategy, search->frames,
        search->install_command,  search->build_command, search->clock,    tt_metric_names[search->metric]};
    tt_buffer all = {0};
    for (size_t i = 0; i < TT_COUNT(texts); i++)
        tt_append_word(&all, texts[i] ? texts[i] : "");
    tt_append_text(&all, "%s", tt_text_of(&search->bench_options));
    if (search->shader_metric.name)
        tt_append_word(&all, search->shader_metric.name);
    TT_FOR_EACH (build, &search->builds)
        tt_append_text(&all, "\n%s%s", (*build)->label, tt_text_of(&(*build)->settings));
    uint64_t signature = XXH3_64bits_withSeed(all.data, all.size, traces_hash);
    tt_buffer_free(&all);
    return signature;
}

static bool list_builds(bisect_job *job, tt_error *error)
{
    tt_search *search = &job->search;
    tt_build *build;
    if (job->builds_file)
        tt_read_builds(search, job->builds_file, error);
    for (char **path = job->traces; job->traces[1] && *path && (build = tt_add_build(search, *path, error)); path++)
        build->trace = *path;
    if (!search->builds.count && !job->range && !job->is_one_step && !error->status &&
        (build = tt_add_build(search, "upright", error))) {
        build->is_upright = true;
        tt_add_build(search, tt_format_path("turned by %s", search->transform).text, error);
    }
    if (search->builds.count) {
        search->good = search->builds.items[0];
        search->bad = search->builds.items[search->builds.count - 1];
    }
    return !error->status;
}

/* In a list of builds, an end that does not run is replaced by its neighbour. */
static bool confirm_ends(bisect_job *job, bool *regressed, tt_error *error)
{
    tt_search *search = &job->search;
    for (size_t first = 0, last = search->builds.count - 1;
         !tt_confirm_ends(search, regressed, error) && !error->status;) {
        tt_build *broken = search->good->is_broken ? search->good : search->bad;
        if (job->range || last - first < 2)
            return tt_fail(error, TT_NOT_ENOUGH_DATA, "%s does not build or run, and the search needs both of its ends",
                           broken->label);
        if (!tt_logged_step(search, broken->label))
            tt_log_step(search, broken->label, tt_build_verdict_names[TT_SKIP], "it does not build or run");
        if (broken == search->good)
            search->good = search->builds.items[++first];
        else
            search->bad = search->builds.items[--last];
    }
    return !error->status;
}

static int judge_one_step(bisect_job *job, tt_error *error)
{
    tt_search *search = &job->search;
    bool regressed = true;
    if (search->metric != TT_BY_CRASH && confirm_ends(job, &regressed, error) && !regressed)
        tt_fail(error, TT_NOT_ENOUGH_DATA, "%s and %s cannot be told apart", search->good->label, search->bad->label);
    tt_build *build = error->status ? NULL : tt_add_build(search, "this build", error);
    for (size_t i = 0; build && i < search->settings.count; i++)
        tt_add_setting(build, search->settings.items[i], error);
    tt_forget_steps(search);
    return error->status ? STEP_ABORT : (int[]){STEP_GOOD, STEP_BAD, STEP_SKIP}[tt_judge_build(search, build, error)];
}

/* If the final pair does not differ when it is run again, noise has misled a step, so the search starts again. */
static void find_culprit(bisect_job *job, tt_error *error)
{
    tt_search *search = &job->search;
    tt_culprit found = {.skipped = tt_json_at(search->result, "skipped")};
    for (unsigned tries = 1; (job->range ? tt_search_git : tt_search_list)(search, &found, error); tries++) {
        if (tt_explain_pair(search, found.last_good, found.first_bad, error)) {
            tt_json_add(search->result, "{so so}", "last_good", tt_json_text(found.last_good->label), "first_bad",
                        tt_json_text(found.first_bad->label));
            return;
        }
        json_array_clear(found.skipped);
        search->has_no_answer = tries == MOST_SEARCHES;
        if (error->status || search->has_no_answer)
            return;
        tt_tell("%s and %s do not differ when they are run again, so the search starts anew", found.last_good->label,
                found.first_bad->label);
        tt_forget_steps(search);
    }
}

static int search_all(bisect_job *job, tt_error *error)
{
    tt_search *search = &job->search;
    bool regressed = false;
    if (confirm_ends(job, &regressed, error) && regressed)
        find_culprit(job, error);
    if (error->status)
        return TT_OK;
    tt_json_add(search->result, "{sb ss so sI sO}", "conclusive", !search->has_no_answer, "metric",
                tt_metric_names[search->metric], "target", tt_json_text(search->lab_device->name), "runs",
                (json_int_t)search->run_count, "steps", search->steps);
    tt_print_summary(tt_text_stream(job->json), search->result);
    if (tt_write_json(search->result, tt_format_path("%s/result.json", search->folder).text, error) &&
        tt_write_json(search->result, job->json, error) && tt_write_summary_page(search->result, search->folder, error))
        fprintf(tt_text_stream(job->json), "The page is %s/report.html\n", search->folder);
    return search->has_no_answer ? TT_NOT_ENOUGH_DATA : TT_OK;
}

static int bisect(bisect_job *job, tt_error *error)
{
    tt_search *search = &job->search;
    tt_path beside = tt_format_path(DEFAULT_FOLDER "-%d", getpid());
    uint64_t traces_hash = list_builds(job, error) ? hash_traces(job->traces, job->search.frames, error) : 0;
    if (error->status)
        return TT_OK;
    if (!search->folder)
        search->folder = tt_make_folder(DEFAULT_FOLDER, error) && tt_lock_folder(DEFAULT_FOLDER, &(tt_error){0})
                             ? DEFAULT_FOLDER
                             : beside.text;
    search->steps = json_array();
    search->result = tt_json_result("bisect");
    tt_json_add(search->result, "{sn sn s[]}", "last_good", "first_bad", "skipped");
    tt_catch_interruptions();
    int status = TT_OK;
    if (!error->status && tt_make_folder(search->folder, error) && tt_lock_folder(search->folder, error) &&
        (!job->range || tt_open_git_range(search, job->range, error)) &&
        tt_open_log(search, signature_of(search, traces_hash), error))
        status = job->is_one_step ? judge_one_step(job, error) : search_all(job, error);
    tt_close_log(search, !error->status);
    json_decref(search->steps);
    json_decref(search->result);
    json_decref(search->right_frame);
    return status;
}

int tt_bisect_main(char **arguments, tt_error *error)
{
    bisect_job job = {.search = {.repository = ".", .threshold = TT_DEFAULT_THRESHOLD, .most_rounds = 30},
                      .traces = arguments};
    tt_search *search = &job.search;
    unsigned metric_index = TT_BY_TIME;
    const char *clock = NULL, *device = NULL, *threshold = NULL;
    tt_clock_options clocks = {0};
    const tt_option options[] = {
        {"--builds", "FILE", "A build on each line, oldest first: a label, then NAME=value settings",
         .value = &job.builds_file},
        {"--git", "GOOD..BAD", "Search these commits instead", .value = &job.range},
        {"--repository", "DIR", "Which holds them (default .)", .value = &search->repository},
        {"--build", "COMMAND", "Builds a commit into $TURNTABLE_BUILD_DIR", .value = &search->build_command},
        {"--env", "NAME=value", "A setting for each commit, in which {build} is that folder; may be repeated",
         .values = &search->settings},
        {"--install", "COMMAND", "Puts $TURNTABLE_BUILD on the device, before it runs",
         .value = &search->install_command},
        {"--step", NULL, "For `git bisect run`: judge the build of --env, against the ends of --builds",
         .flag = &job.is_one_step},
        {"--metric", "WHAT", "time (default), picture, crash or shaders", TT_CHOICE(&metric_index, tt_metric_names)},
        {"--time", "WHICH", "frame (default), gpu or cpu", .value = &clock},
        TT_SHADER_METRIC_OPTIONS(&search->shader_metric),
        {"--threshold", "PERCENT", "The smallest regression that counts (default 3; for shaders, any)",
         .value = &threshold, .number = &search->threshold, .most = 1000},
        {"--max-rounds", "N", "The most samples of each build for one question (default 30)",
         .count = &search->most_rounds, .least = 5},
        {"--frames", "A-B", "The frames to time or to look at, as for bench", .value = &search->frames,
         .frames = TT_ONE_RANGE},
        TT_CLOCK_OPTIONS(&clocks),
        TT_PRESENT_OPTIONS(&job.present),
        TT_TRANSFORM_OPTION(&search->transform),
        TT_STRATEGY_OPTION(&search->strategy),
        {"--device", "D", "As for farm (default local:auto)", .value = &device},
        {"--output", "DIR", "For the log, the page and the pictures (default " DEFAULT_FOLDER ")",
         .value = &search->folder, .alias = "-o"},
        TT_JSON_OPTION(&job.json),
        TT_LAB_OPTIONS(&search->lab),
        {0},
    };
    const tt_usage usage = {
        .command = "bisect",
        .synopsis = "TRACE... [--builds FILE | --git GOOD..BAD --build COMMAND] [OPTION...]",
        .description = "Finds the build, or the trace of a series, that made it slower, wrong or crash. The same "
                       "command goes on\nwhere a search was stopped.",
        .options = options,
        .operands = {1, SIZE_MAX}};
    tt_lab_device lab_device;
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) && tt_parse_time_key("--time", clock, &search->clock, error) &&
        tt_parse_turning(search->transform, search->strategy, &(tt_rotate_options){0}, error) &&
        tt_choose_lab_device(&search->lab, device ? device : "local:auto", &lab_device, error) &&
        tt_check_writable(job.json, error)) {
        search->lab_device = &lab_device;
        search->trace = arguments[0];
        search->metric = (tt_metric)metric_index;
        tt_pass_clock_options(&clocks, &search->bench_options);
        tt_pass_present_options_for_one_case(&job.present, &search->bench_options);
        search->presents = job.present.presents;
        search->threshold = threshold || search->metric != TT_BY_SHADERS ? search->threshold / 100 : 0;
        status = check_what_to_search(&job, error) ? bisect(&job, error) : TT_OK;
    }
    /* To `git bisect run`, any status up to 127 is a verdict. */
    if (error->status && (job.is_one_step || tt_interruption)) {
        tt_tell("%s", error->message);
        *error = (tt_error){0};
        status = STEP_ABORT + tt_interruption;
    }
    tt_free_builds(search);
    tt_buffer_free(&search->bench_options);
    free(search->settings.items);
    free(search->lab.replayers.items);
    return status;
}
