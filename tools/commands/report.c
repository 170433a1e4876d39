#include "tools/results/report.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/results/entries.h"

int tt_report_main(char **arguments, tt_error *error)
{
    const char *page = NULL, *csv = NULL, *timeline = NULL;
    const tt_option options[] = {
        {"--output", "FILE.html", "The page to write", .value = &page, .alias = "-o"},
        {"--csv", "FILE", "A row for each frame or shader statistic, for a spreadsheet", .value = &csv},
        {"--timeline", "FILE", "Frames and passes, for ui.perfetto.dev", .value = &timeline},
        {0},
    };
    const tt_usage usage = {
        .command = "report",
        .synopsis = "RESULTS... -o FILE.html",
        .description = "Makes one page, which needs no server, of the JSON results of bench, replay, farm and shaders.",
        .options = options,
        .operands = {1, SIZE_MAX}};
    if (!tt_parse_options(&usage, arguments, error))
        return TT_OK;
    if (!page && !csv && !timeline)
        return tt_fail_without(&usage, "-o", error);
    json_t *entries = json_array();
    while (*arguments && tt_read_entries(*arguments, entries, error))
        arguments++;
    size_t shader_count = 0;
    TT_FOR_EACH_JSON (entry, entries)
        shader_count += tt_is_shaders_entry(entry);
    if (shader_count && timeline)
        tt_fail(error, TT_BAD_USAGE, "a result of shaders has no times for --timeline");
    if (shader_count && shader_count < json_array_size(entries) && csv)
        tt_fail(error, TT_BAD_USAGE,
                "one --csv file holds either frames or shader statistics, and these results have both");
    if (!error->status && tt_write_entries(tt_write_page, entries, page, error) &&
        tt_write_entries(shader_count ? tt_write_shader_csv : tt_write_csv, entries, csv, error))
        tt_write_entries(tt_write_timeline, entries, timeline, error);
    json_decref(entries);
    return TT_OK;
}
