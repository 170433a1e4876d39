#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/json/template.h"
#include "tools/os/output.h"
#include "tools/results/comparison.h"
#include "tools/results/entries.h"
#include "tools/results/shaders.h"

typedef struct {
    tt_comparison_options options;
    tt_shader_metric shader_metric;
    const char *metric, *threshold; /* as given, or NULL */
    const char *folder, *json;
    bool allows_other_trace, by_shaders;
} compare_job;

/* If each result has just one entry, those two are compared, whatever they are. Otherwise partners have the same
 * transform and strategy and, in results of a farm, the same device and trace. */
static const json_t *partner_of(const json_t *entry, const json_t *olds, bool is_single)
{
    TT_FOR_EACH_JSON (old, olds)
        if (is_single || (tt_json_same_at(old, entry, "transform") && tt_json_same_at(old, entry, "asked_strategy") &&
                          tt_json_same_at(old, entry, "target") &&
                          (!tt_json_at(entry, "target") || !strcmp(tt_entry_trace(old), tt_entry_trace(entry)))))
            return old;
    return NULL;
}

static void print_comparison(FILE *out, const json_t *found)
{
    tt_print_json(out, found, "{trace} on {device} at {transform} by {asked_strategy}: {verdict}. ");
    (tt_json_at(found, "statistic") ? tt_print_shader_comparison : tt_print_comparison)(out, found);
}

static void compare_pair(const compare_job *job, const json_t *old, const json_t *entry, bool is_single,
                         json_t *comparisons, tt_error *error)
{
    bool both_measured = job->by_shaders || (tt_json_at(old, "runs") && tt_json_at(entry, "runs"));
    if (!job->allows_other_trace && both_measured &&
        (!tt_json_same_at(old, entry, "trace.hash") || !tt_json_same_at(old, entry, "range"))) {
        tt_fail(error, TT_BAD_USAGE,
                "the results are from different %s; --allow-different-traces compares them all the same",
                tt_json_same_at(old, entry, "trace.hash") ? "ranges of frames" : "traces");
        return;
    }
    if (!job->by_shaders && both_measured &&
        !(tt_json_same_at(old, entry, "present.present_mode") &&
          json_is_true(tt_json_at(old, "paced")) == json_is_true(tt_json_at(entry, "paced")))) {
        tt_fail(error, TT_BAD_USAGE,
                "the results differ in --present, --present-mode or --pace, so their times cannot be compared");
        return;
    }
    tt_comparison_options options = job->options;
    tt_path prefix = is_single ? tt_format_path("%s/", job->folder)
                               : tt_format_path("%s/pair-%zu-", job->folder, json_array_size(comparisons) + 1);
    options.difference_prefix = prefix.text;
    json_t *found = job->by_shaders ? tt_compare_shaders(old, entry, &job->shader_metric, options.threshold, error)
                                    : tt_compare_entries(old, entry, &options, error);
    tt_json_add(found, "{so so so so}", "asked_strategy",
                tt_json_text(tt_json_at(entry, "asked_strategy") ? tt_json_text_at(entry, "asked_strategy")
                                                                 : tt_json_text_at(entry, "strategy")),
                "trace", tt_json_text(tt_entry_trace(entry)), "device", tt_json_text(tt_json_text_at(entry, "device")),
                "transform", tt_json_text(tt_json_text_at(entry, "transform")));
    json_array_append_new(comparisons, found);
}

static int conclude(const compare_job *job, json_t *comparisons, tt_error *error)
{
    /* The last of these that any pair has is the verdict on the whole. */
    const struct {
        const char *name;
        tt_status status;
    } verdicts[] = {{tt_time_verdict_names[TT_SAME], TT_OK},
                    {job->by_shaders ? "better" : tt_time_verdict_names[TT_FASTER], TT_OK},
                    {tt_time_verdict_names[TT_UNCLEAR], TT_NOT_ENOUGH_DATA},
                    {job->by_shaders ? "worse" : tt_time_verdict_names[TT_SLOWER], TT_CHECK_FAILED}};
    size_t weight = 0;
    bool differ = false;
    TT_FOR_EACH_JSON (found, comparisons) {
        print_comparison(tt_text_stream(job->json), found);
        differ |= json_is_true(tt_json_at(found, "pictures_differ"));
        for (size_t i = weight; i < TT_COUNT(verdicts); i++)
            weight = strcmp(tt_json_text_at(found, "verdict"), verdicts[i].name) ? weight : i;
    }
    json_t *result = tt_json_add(tt_json_result("compare"), "{ss sb sf sf sO}", "verdict", verdicts[weight].name,
                                 "pictures_differ", differ, "threshold_percent", job->options.threshold,
                                 "drift_percent", job->options.drift, "comparisons", comparisons);
    tt_give_json(result, job->json, error);
    return (int)(differ ? TT_CHECK_FAILED : verdicts[weight].status);
}

/* Results of `shaders` are compared by their statistics, and all others by their times. */
static bool choose_metric(compare_job *job, const json_t *old, const json_t *entry, char **paths, tt_error *error)
{
    job->by_shaders = tt_is_shaders_entry(entry);
    bool asks_for_shaders = job->metric && !strcmp(job->metric, "shaders"),
         asks_for_time = job->metric && !asks_for_shaders;
    if (tt_is_shaders_entry(old) != job->by_shaders)
        return tt_fail(error, TT_BAD_USAGE, "%s has shader statistics and %s has times, which cannot be compared",
                       paths[job->by_shaders], paths[!job->by_shaders]);
    if (job->by_shaders && asks_for_time)
        return tt_fail(error, TT_BAD_USAGE, "--metric %s is a time, and results of `turntable shaders` have none",
                       job->metric);
    if (!job->by_shaders && (asks_for_shaders || job->shader_metric.name || job->shader_metric.higher_is_better))
        return tt_fail(error, TT_BAD_USAGE, "these results have no shader statistics; `turntable shaders` writes them");
    if (job->by_shaders) {
        job->options.threshold = job->threshold ? job->options.threshold : 0;
        job->options.drift = 0;
    }
    return true;
}

static int compare(compare_job *job, char **paths, tt_error *error)
{
    json_t *olds = json_array(), *news = json_array(), *comparisons = json_array();
    bool read = tt_read_entries(paths[0], olds, error) && tt_read_entries(paths[1], news, error) &&
                choose_metric(job, json_array_get(olds, 0), json_array_get(news, 0), paths, error) &&
                tt_make_folder(job->folder, error);
    bool is_single = json_array_size(olds) == 1 && json_array_size(news) == 1;
    TT_FOR_EACH_JSON (entry, news) {
        const json_t *old = partner_of(entry, olds, is_single);
        if (old && !error->status)
            compare_pair(job, old, entry, is_single, comparisons, error);
        else if (read && !old)
            tt_tell("%s has nothing like %s at %s on %s", paths[0], tt_entry_trace(entry),
                    tt_json_text_at(entry, "transform"), tt_json_text_at(entry, "device"));
    }
    if (!json_array_size(comparisons))
        tt_fail(error, TT_NOT_ENOUGH_DATA, "%s and %s have no transform and strategy in common", paths[0], paths[1]);
    int status = error->status ? TT_OK : conclude(job, comparisons, error);
    json_decref(olds);
    json_decref(news);
    json_decref(comparisons);
    return status;
}

int tt_compare_main(char **arguments, tt_error *error)
{
    compare_job job = {.options = {.threshold = TT_DEFAULT_THRESHOLD, .drift = TT_DEFAULT_DRIFT}, .folder = "."};
    const char *levels = NULL, *percent = NULL, *drift = NULL;
    tt_tolerance tolerance = TT_EXACT;
    const tt_option options[] = {
        {"--metric", "WHICH", "The time to compare: frame (default), gpu or cpu; or shaders", .value = &job.metric},
        TT_SHADER_METRIC_OPTIONS(&job.shader_metric),
        {"--threshold", "PERCENT", "The smallest change that counts (default 3; for shaders, any)",
         .value = &job.threshold, .number = &job.options.threshold, .most = 1000},
        {"--drift", "PERCENT", "How far the device may have drifted (default: as measured, plus 2)", .value = &drift,
         .number = &job.options.drift, .most = 100},
        {"--levels", "N", "A pixel is off if a channel differs by more than N of 255", .value = &levels,
         .count = &tolerance.levels},
        {"--pixels", "PERCENT", "Pictures differ if more than this share is off", .value = &percent,
         .number = &tolerance.percent, .most = 100},
        {"--difference-dir", "DIR", "Where the difference images go (default .)", .value = &job.folder},
        {"--allow-different-traces", NULL, "Compare results of other traces or ranges too",
         .flag = &job.allows_other_trace},
        TT_JSON_OPTION(&job.json),
        {0},
    };
    const tt_usage usage = {
        .command = "compare",
        .synopsis = "A.json B.json [OPTION...]",
        .description =
            "Says whether B is slower than A, faster, the same, or whether there is not enough data; "
            "and whether the\npictures differ. For results of shaders, it says whether a statistic is worse. "
            "The status is 1 for slower,\nworse or different, and 6 for not enough data.",
        .options = options,
        .operands = {2, 2}};
    enum { FRAME, GPU, CPU, SHADERS };
    static const char *const metrics[] = {[FRAME] = "frame", [GPU] = "gpu", [CPU] = "cpu", [SHADERS] = "shaders"};
    unsigned metric = FRAME;
    if (!tt_parse_options(&usage, arguments, error) ||
        !tt_parse_choice("--metric", job.metric, metrics, TT_COUNT(metrics), &metric, error) ||
        !tt_parse_time_key("--metric", metric == SHADERS ? NULL : job.metric, &job.options.metric, error))
        return TT_OK;
    job.options.measures_drift = !drift;
    job.options.tolerance = levels || percent ? &tolerance : NULL;
    return compare(&job, arguments, error);
}
