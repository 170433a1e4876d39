#include "tools/capture/job.h"
#include "tools/commands/commands.h"

static bool check_subject(const tt_capture_job *job, char **program, const char *duration, tt_error *error)
{
    if (job->phone.device ? job->phone.package && !*program
                          : *program && !job->phone.package && !job->phone.layer && !duration)
        return true;
    return tt_fail(error, TT_BAD_USAGE,
                   "usage: turntable capture -o FILE -- PROGRAM..., or turntable capture -o FILE --device adb:SERIAL "
                   "--package NAME");
}

int tt_capture_main(char **arguments, tt_error *error)
{
    static const char *const trackers[] = {"pagemap", "compare", "mprotect"};
    tt_capture_job job = {0};
    const char *duration = NULL;
    const tt_option options[] = {
        TT_RECORDING_OPTIONS(&job),
        {"--for", "D",
         "Show the program only what this device of `farm` can do too, or those in this file of `devices --json`; may "
         "be repeated",
         .values = &job.for_devices},
        {"--track", "HOW", "Find writes to mapped memory by pagemap (default), compare or mprotect",
         .value = &job.track, TT_CHOICE(&(unsigned){0}, trackers)},
        {"--device", "adb:SERIAL", "Record on this phone, instead of running a PROGRAM", .value = &job.phone.device},
        {"--package", "NAME", "The game on the phone", .value = &job.phone.package},
        {"--duration", "SECONDS", "End that game after this long", .value = &duration, .number = &job.phone.seconds,
         .most = 1e6},
        {"--layer", "FILE", "The layer for that phone, instead of the installed one", .value = &job.phone.layer},
        TT_LAB_OPTIONS(&job.lab),
        {0},
    };
    const tt_usage usage = {
        .command = "capture",
        .synopsis = "-o FILE [OPTION...] -- PROGRAM [ARGUMENT...]",
        .description = "Runs PROGRAM, records its Vulkan calls, and returns its exit status. Of several Vulkan "
                       "processes, FILE is\nthe one that presented most; the others lie beside it. Enter leaves a mark "
                       "in the trace.",
        .options = options,
        .operands = {0, SIZE_MAX},
        .operands_end_options = true};
    int status = TT_OK;
    if (tt_parse_options(&usage, arguments, error) && check_subject(&job, arguments, duration, error))
        status = tt_capture(&job, arguments, error);
    tt_free_options(&usage);
    return status;
}
