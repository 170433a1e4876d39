#include "tools/results/report.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/results/entries.h"

int tt_report_main(char **arguments, tt_error *error)
{
    const char *page = NULL, *csv = NULL, *timeline = NULL;
    const tt_option options[] = {
        {"--output", "FILE.html", "The page to write", .value = &page, .alias = "-o"},
        {"--csv", "FILE", "A row for each frame, for a spreadsheet", .value = &csv},
        {"--timeline", "FILE", "Frames and passes, for ui.perfetto.dev", .value = &timeline},
        {0},
    };
    const tt_usage usage = {"report",
                            "RESULTS... -o FILE.html",
                            "Makes one page, which needs no server, of the JSON results of bench, replay and farm.",
                            options,
                            1,
                            SIZE_MAX,
                            false};
    if (!tt_parse_options(&usage, arguments, error))
        return TT_OK;
    if (!page && !csv && !timeline)
        return tt_fail(error, TT_BAD_USAGE, "-o is missing; usage: turntable report %s", usage.synopsis);
    json_t *entries = json_array();
    while (*arguments && tt_read_entries(*arguments, entries, error))
        arguments++;
    if (!error->status && tt_write_entries(tt_write_page, entries, page, error) &&
        tt_write_entries(tt_write_csv, entries, csv, error))
        tt_write_entries(tt_write_timeline, entries, timeline, error);
    json_decref(entries);
    return TT_OK;
}
