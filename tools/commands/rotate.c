#include <inttypes.h>

#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/output.h"
#include "tools/session/turning.h"

typedef struct {
    tt_rotate_options turning;
    const char *output, *json;
    bool prints_plan;
} rotate_job;

static void give_results(const rotate_job *job, const tt_summary *summary, const tt_rotation_report *report,
                         tt_error *error)
{
    FILE *out = job->output && !strcmp(job->output, "-") ? stderr : tt_text_stream(job->json);
    tt_tell_notes(&report->notes);
    if (job->prints_plan)
        tt_print_plan(out, report);
    if (job->output)
        fprintf(out, "%s: %u frames, transform %s by %s, %" PRIu64 " extra passes\n", job->output,
                tt_trace_frames(&summary->trace), tt_transform_name(job->turning.transform),
                tt_strategy_names[tt_strategy_used(&job->turning, report)], report->extra_passes);
    json_t *result = tt_json_add(tt_json_result("rotate"), "{so so}", "trace", tt_trace_json(&summary->trace), "notes",
                                 tt_json_notes(&report->notes));
    tt_add_turning_json(result, summary, &job->turning, report);
    tt_give_json(result, job->json, error);
}

static void rotate(const rotate_job *job, const char *path, tt_error *error)
{
    tt_summary summary;
    tt_rotation_report report = {0};
    tt_source *source = tt_open_for_reading(&summary, path, error) && tt_check_writable(job->output, error)
                            ? tt_read_turned(&summary, &job->turning, &report, error)
                            : NULL;
    if (job->output)
        tt_write_trace(job->output, source, error);
    if (!error->status)
        give_results(job, &summary, &report, error);
    tt_source_close(source);
    tt_rotation_report_free(&report);
    tt_summary_close(&summary);
}

int tt_rotate_main(char **arguments, tt_error *error)
{
    static const char *const offsets[] = {"corner", "texel"};
    rotate_job job = {0};
    const char *transform = NULL, *strategy = NULL;
    unsigned offset_is_texel = 0;
    const tt_option options[] = {
        TT_TRANSFORM_OPTION(&transform),
        TT_STRATEGY_OPTION(&strategy),
        {"--output", "OUT", "The trace to write; may be left out with --plan", .value = &job.output, .alias = "-o"},
        TT_PLAN_OPTION(&job.prints_plan),
        {"--copy-offset", "MEANING", "For native: a rotated copy's offset is a corner (default) or a texel",
         TT_CHOICE(&offset_is_texel, offsets)},
        {"--json", "FILE", "Write the plan for scripts; - is standard output", .value = &job.json},
        {0},
    };
    const tt_usage usage = {
        .command = "rotate",
        .synopsis = "FILE --transform T [OPTION...] -o OUT",
        .description = "Saves the turned calls as a trace. It needs no GPU, so auto means shader here, and native "
                       "takes both\nQCOM extensions as given.",
        .options = options,
        .operands = {1, 1}};
    if (!tt_parse_options(&usage, arguments, error) || !tt_parse_turning(transform, strategy, &job.turning, error))
        return TT_OK;
    if (!transform || (!job.output && !job.prints_plan && !job.json))
        return tt_fail_without(&usage, transform ? "-o" : "--transform", error);
    bool native = job.turning.strategy == TT_STRATEGY_NATIVE;
    job.turning.device = (tt_turning_capabilities){native, native, offset_is_texel, .tie_step = 0};
    rotate(&job, arguments[0], error);
    return TT_OK;
}
