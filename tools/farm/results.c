#include "tools/farm/farm.h"
#include "tools/results/comparison.h"
#include "tools/results/entries.h"
#include "tools/results/html.h"
#include "tools/results/report.h"

static const json_t *baseline_of(const tt_farm *farm, const json_t *entry)
{
    TT_FOR_EACH_JSON (old, farm->baseline)
        if (tt_json_at(entry, "range") && tt_json_same_at(old, entry, "trace.hash") &&
            tt_json_same_at(old, entry, "target") && tt_json_same_at(old, entry, "transform") &&
            tt_json_same_at(old, entry, "asked_strategy") && tt_json_same_at(old, entry, "range") &&
            tt_json_same_at(old, entry, "asked_transform") && tt_json_same_at(old, entry, "present.present_mode") &&
            json_is_true(tt_json_at(old, "paced")) == json_is_true(tt_json_at(entry, "paced")))
            return old;
    return NULL;
}

/* A job whose builds took turns brings its comparison with it. NULL if there is nothing to compare with. */
static json_t *compare_times(const tt_farm *farm, const json_t *entry)
{
    const json_t *old = baseline_of(farm, entry);
    tt_comparison_options options = tt_farm_comparison(farm);
    return old ? tt_compare_times(old, entry, &options) : json_incref(tt_json_at(entry, "baseline"));
}

static bool says_slower(const json_t *comparison)
{
    return !strcmp(tt_json_text_at(comparison, "verdict"), tt_time_verdict_names[TT_SLOWER]);
}

json_t *tt_unconfirmed_slowdown(const tt_farm *farm, const json_t *entry)
{
    json_t *found =
        tt_entry_passed(entry) && !tt_json_at(entry, "first_measurement") ? compare_times(farm, entry) : NULL;
    if (says_slower(found))
        return found;
    json_decref(found);
    return NULL;
}

static void compare_with_baseline(const tt_farm *farm, json_t *entry)
{
    const json_t *old = baseline_of(farm, entry);
    json_t *found = compare_times(farm, entry);
    tt_comparison_options options = tt_farm_comparison(farm);
    tt_error unreadable = {0};
    if (old)
        tt_add_picture_comparisons(found, old, entry, &options, &unreadable);
    else if (farm->baseline && tt_entry_passed(entry))
        tt_tell("the baseline has no result for %s at %s on %s", tt_entry_trace(entry),
                tt_json_text_at(entry, "transform"), tt_json_text_at(entry, "target"));
    if (unreadable.status) {
        tt_fail_entry(entry, unreadable.message);
        json_object_del(entry, "pictures");
    }
    TT_FOR_EACH_JSON (picture, tt_json_at(found, "pictures"))
        if (json_is_false(tt_json_at(picture, "matches")))
            tt_fail_entry(entry, tt_format_path("its picture differs from the baseline's: %s",
                                                tt_json_text_at(picture, "finding"))
                                     .text);
    if (says_slower(found) && tt_json_at(entry, "first_measurement"))
        tt_fail_entry(entry,
                      tt_format_path("it is %.1f%% slower than the baseline, and was %.1f%% slower when first measured",
                                     tt_json_number_at(found, "change_percent"),
                                     tt_json_number_at(entry, "first_measurement.change_percent"))
                          .text);
    else if (says_slower(found) && tt_entry_passed(entry))
        tt_json_add(entry, "{ss ss}", "status", "pending", "message",
                    "it looks slower, and has not been measured again yet");
    json_object_set_new(entry, "baseline", found);
}

static double count_status(const json_t *entries, const char *status)
{
    double count = 0;
    TT_FOR_EACH_JSON (entry, entries)
        count += !strcmp(tt_json_text_at(entry, "status"), status);
    return count;
}

/* A job that has not run is an error, so that a run that was cut short never looks green. */
static void write_junit(FILE *out, const json_t *entries, TT_UNUSED tt_error *error)
{
    double total = (double)json_array_size(entries), failures = count_status(entries, "failed");
    tt_markup(out,
              "<?xml version='1.0' encoding='UTF-8'?>\n<testsuites>\n<testsuite name='turntable farm' tests='%.0f' "
              "failures='%.0f' errors='%.0f'>\n",
              total, failures, total - failures - count_status(entries, "passed"));
    TT_FOR_EACH_JSON (entry, entries) {
        tt_markup_json(out, entry, "<testcase classname='{target}' name='%s at {transform} by {asked_strategy}'>",
                       tt_entry_trace(entry));
        if (!tt_entry_passed(entry))
            tt_markup_json(out, entry, "<%s message='{message}'/><system-err>{log}</system-err>",
                           strcmp(tt_json_text_at(entry, "status"), "failed") ? "error" : "failure");
        fputs("</testcase>\n", out);
    }
    fputs("</testsuite>\n</testsuites>\n", out);
}

json_t *tt_save_results(const tt_farm *farm, bool is_final, tt_error *error)
{
    json_t *entries = json_array(), *result = tt_json_result("farm");
    TT_FOR_EACH (job, &farm->jobs) {
        if (job->kind != TT_JOB_ASKED)
            continue;
        json_t *entry = job->result ? json_copy(job->result) : tt_job_entry(job, "pending", "it has not run yet");
        json_object_set(entry, "trace", job->trace->json);
        json_array_append_new(entries, entry);
        tt_add_times_by_turns(farm, job, entry);
        if (is_final) {
            tt_judge_picture_of_job(farm, job, entry);
            compare_with_baseline(farm, entry);
        }
    }
    tt_json_add(result, "{sb sO}", "complete", is_final && count_status(entries, "pending") == 0, "jobs", entries);
    bool saved = tt_give_json(result, tt_format_path("%s/results.json", farm->folder).text, error) &&
                 tt_write_entries(write_junit, entries, tt_format_path("%s/junit.xml", farm->folder).text, error) &&
                 (!is_final ||
                  tt_write_entries(tt_write_page, entries, tt_format_path("%s/report.html", farm->folder).text, error));
    if (saved)
        return entries;
    json_decref(entries);
    return NULL;
}
