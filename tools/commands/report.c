#include "tools/results/report.h"

#include <sys/stat.h>
#include <unistd.h>

#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/memory.h"
#include "tools/os/output.h"
#include "tools/results/answer.h"
#include "tools/results/entries.h"
#include "tools/results/nights.h"

typedef struct {
    const char *page, *csv, *timeline, *json;
    tt_comparison_options options;
} report_job;

static bool is_standard_output(const char *path)
{
    struct stat file, output;
    return path && (!strcmp(path, "-") || (stat(path, &file) == 0 && fstat(STDOUT_FILENO, &output) == 0 &&
                                           file.st_dev == output.st_dev && file.st_ino == output.st_ino));
}

static bool give_answer(const report_job *job, const json_t *entries, tt_error *error)
{
    bool is_taken = is_standard_output(job->page) || is_standard_output(job->csv) ||
                    is_standard_output(job->timeline) || is_standard_output(job->json);
    tt_answer answer = tt_find_answer(entries, job->options, true, error);
    tt_output page;
    if (job->page && !error->status && tt_output_open(&page, job->page, error)) {
        tt_put_answer(page.file, &answer, error);
        tt_check_allocations(error);
        tt_output_close(&page, error);
    }
    if (!error->status && (!job->json || tt_give_json(tt_answer_json(&answer), job->json, error)))
        tt_print_answer(is_taken ? stderr : stdout, &answer);
    tt_answer_free(&answer);
    return !error->status;
}

int tt_report_main(char **arguments, tt_error *error)
{
    report_job job = {.options = TT_USUAL_COMPARISON};
    const char *metric = NULL;
    const tt_option options[] = {
        {"--output", "FILE.html", "The page to write", .value = &job.page, .alias = "-o"},
        {"--metric", "WHICH", "The time to judge by: frame (default), gpu or cpu", .value = &metric},
        {"--threshold", "PERCENT", "The smallest change that counts (default 3)", .number = &job.options.threshold,
         .most = 1000},
        {"--csv", "FILE", "A row for each frame or shader statistic, for a spreadsheet", .value = &job.csv},
        {"--timeline", "FILE", "Frames and passes, for ui.perfetto.dev", .value = &job.timeline},
        TT_JSON_OPTION(&job.json),
        {0},
    };
    const tt_usage usage = {
        .command = "report",
        .synopsis = "RESULTS... -o FILE.html",
        .description =
            "Says what pre-rotation saves on each device and what went wrong, and makes one page of it, which needs "
            "no\n"
            "server. It takes results of bench, replay, farm and shaders. Given the farm's folders of many nights, or "
            "a\n"
            "folder of those, it also finds the steps in each figure, and prints the bisect command for each.",
        .options = options,
        .operands = {1, SIZE_MAX}};
    if (!tt_parse_options(&usage, arguments, error) ||
        !tt_parse_time_key("--metric", metric, &job.options.metric, error))
        return TT_OK;
    if (!job.page && !job.csv && !job.timeline && !job.json)
        return tt_fail_without(&usage, "-o", error);
    json_t *entries = json_array();
    tt_read_nights(arguments, job.csv || job.timeline, entries, error);
    size_t shader_count = 0;
    TT_FOR_EACH_JSON (entry, entries)
        shader_count += tt_is_shaders_entry(entry);
    if (shader_count && job.timeline)
        tt_fail(error, TT_BAD_USAGE, "a result of shaders has no times for --timeline");
    if (shader_count && shader_count < json_array_size(entries) && job.csv)
        tt_fail(error, TT_BAD_USAGE,
                "one --csv file holds either frames or shader statistics, and these results have both");
    if (!error->status && (!(job.page || job.json) || give_answer(&job, entries, error)) &&
        tt_write_entries(shader_count ? tt_write_shader_csv : tt_write_csv, entries, job.csv, error))
        tt_write_entries(tt_write_timeline, entries, job.timeline, error);
    json_decref(entries);
    return TT_OK;
}
