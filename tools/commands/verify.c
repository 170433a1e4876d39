#include <inttypes.h>

#include "format/stream/verify.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/session/summary.h"

int tt_verify_main(char **arguments, tt_error *error)
{
    const char *json = NULL;
    const tt_option options[] = {TT_JSON_OPTION(&json), {0}};
    const tt_usage usage = {
        .command = "verify",
        .synopsis = "FILE [OPTION...]",
        .description = "Checks every chunk against its checksum, and decodes every record. A file that was cut "
                       "off passes if all\nthat is left of it does.",
        .options = options,
        .operands = {1, 1}};
    tt_summary summary = {0};
    tt_verification found;
    if (tt_parse_options(&usage, arguments, error) && tt_open_for_reading(&summary, arguments[0], error) &&
        tt_verify_trace(&summary.trace, &found, error)) {
        FILE *out = tt_text_stream(json);
        fprintf(out, "%s is sound: %u frames, %" PRIu64 " calls%s", arguments[0], tt_trace_frames(&summary.trace),
                found.calls, summary.trace.whole ? "" : ", then cut off");
        if (found.unknown_calls)
            fprintf(out, "; %" PRIu64 " calls are newer than this build, and were not decoded", found.unknown_calls);
        fputc('\n', out);
        json_t *result = tt_json_add(tt_json_result("verify"), "{sI sI}", "calls", (json_int_t)found.calls,
                                     "unknown_calls", (json_int_t)found.unknown_calls);
        json_object_update_new(result, tt_trace_json(&summary.trace));
        tt_give_json(result, json, error);
    }
    tt_summary_close(&summary);
    return TT_OK;
}
