#include "replay/trim/trim.h"
#include "tools/cli/frame_choice.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/output.h"
#include "tools/session/summary.h"

bool tt_trim_file(const tt_summary *summary, tt_frame_range frames, const char *output_path, tt_error *error)
{
    tt_notes notes = {0};
    tt_source *source =
        tt_check_writable(output_path, error)
            ? tt_trim(tt_trace_read(&summary->trace, TT_READ_WHOLE_FRAMES, error), frames, &notes, error)
            : NULL;
    tt_write_trace(output_path, source, error);
    tt_tell_notes(&notes);
    tt_notes_free(&notes);
    tt_source_close(source);
    return !error->status;
}

int tt_trim_main(char **arguments, tt_error *error)
{
    const char *range = NULL, *output = NULL;
    const tt_option options[] = {
        {"--frames", "A-B", "The frames to keep, as in 100-200 or 12:30-12:45", .value = &range, .frames = TT_ONE_RANGE,
         .is_required = true},
        {"--output", "OUT", "The trace to write", .value = &output, .alias = "-o", .is_required = true},
        {0},
    };
    const tt_usage usage = {.command = "trim",
                            .synopsis = "FILE --frames A-B -o OUT",
                            .description =
                                "Writes a trace that stands alone, whose frame 1 is frame A. It needs no GPU.",
                            .options = options,
                            .operands = {1, 1}};
    tt_summary summary = {0};
    tt_frame_range frames = {0};
    if (tt_parse_options(&usage, arguments, error) && tt_open_for_reading(&summary, arguments[0], error) &&
        tt_choose_range(range, &summary, &frames, error))
        tt_trim_file(&summary, frames, output, error);
    tt_summary_close(&summary);
    return TT_OK;
}
