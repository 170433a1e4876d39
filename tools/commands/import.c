/* gfxreconstruct's replayer is a Vulkan program like any other, so recording it converts a trace of any version. */
#include <errno.h>
#include <stdlib.h>

#include "tools/capture/job.h"
#include "tools/commands/commands.h"

#define HELP_SECONDS 60

static bool check_input(const char *path, tt_error *error)
{
    char start[sizeof TT_MAGIC] = "";
    FILE *file = fopen(path, "re");
    bool is_read = file && (fread(start, 1, sizeof start - 1, file) || !ferror(file));
    if (!is_read)
        tt_fail(error, TT_BAD_FILE, "cannot read %s: %s", path, strerror(errno));
    if (file)
        fclose(file);
    return is_read && (!strncmp(start, "GFXR", 4) ||
                       tt_fail(error, TT_BAD_FILE, "%s is %s", path,
                               strcmp(start, TT_MAGIC) ? "not a gfxreconstruct trace" : "a Turntable trace already"));
}

/* By default the replayer draws to images of its own and copies each to the swapchain, which would become part of the
 * trace. Version 0.9.18 knows only the second option, later ones prefer the first, and earlier ones make no copy. */
static bool add_swapchain_option(tt_strings *line, tt_error *error)
{
    const char *replayer = line->items[0];
    tt_process help = {.timeout_seconds = HELP_SECONDS};
    if (tt_run_process(&help, (const char *[]){replayer, "--help", NULL}, error) && help.status == 127)
        tt_fail(
            error, TT_BAD_FILE,
            "import needs gfxreconstruct's replayer (%.600s). Install the package gfxreconstruct or the Vulkan SDK, "
            "or give its path with --replayer",
            tt_last_line(&help.log));
    const char *text = tt_text_of(&help.out);
    if (!error->status && !strstr(text, "--screenshot"))
        tt_fail(error, TT_BAD_USAGE, "%s is not gfxreconstruct's replayer, to judge by its --help", replayer);
    if (strstr(text, "--swapchain ")) {
        TT_ADD(error, line, "--swapchain");
        TT_ADD(error, line, "captured");
    } else if (strstr(text, "--use-captured-swapchain-indices")) {
        TT_ADD(error, line, "--use-captured-swapchain-indices");
    }
    tt_process_free(&help);
    return !error->status;
}

static void explain_failure(const char *replayer, const char *input, int status, tt_error *error)
{
    bool has_display = getenv("DISPLAY") || getenv("WAYLAND_DISPLAY");
    tt_fail(error, TT_UNSUPPORTED, "%s failed on %s with status %d, so no trace is written. %s", replayer, input,
            status,
            has_display ? "For a trace from another GPU, try adding `-- -m rebind --remove-unsupported`"
                        : "It opens a window, and there is no display: try `xvfb-run -a turntable import ...`");
}

static int import(tt_capture_job *job, const char *replayer, char **arguments, tt_error *error)
{
    tt_path input = tt_format_path("%s%s", arguments[0][0] == '-' ? "./" : "", arguments[0]);
    tt_strings line = {0};
    int status = TT_OK;
    if (check_input(input.text, error) && TT_ADD(error, &line, tt_mutable(replayer)) &&
        add_swapchain_option(&line, error))
        while (*++arguments && TT_ADD(error, &line, *arguments))
            continue;
    if (!error->status && TT_ADD(error, &line, input.text) && TT_ADD(error, &line, NULL))
        status = tt_capture(job, line.items, error);
    if (job->program_status && !tt_interruption)
        explain_failure(replayer, input.text, job->program_status, error);
    else if (!error->status && !status)
        tt_tell("note: its frame times are those of this replay, and not the game's");
    free(line.items);
    return status;
}

int tt_import_main(char **arguments, tt_error *error)
{
    tt_capture_job job = {.imports = true};
    const char *replayer = "gfxrecon-replay";
    const tt_option options[] = {
        TT_RECORDING_OPTIONS(&job),
        {"--replayer", "PATH", "gfxreconstruct's replayer (default gfxrecon-replay)", .value = &replayer},
        {0},
    };
    const tt_usage usage = {
        .command = "import",
        .synopsis = "FILE.gfxr -o FILE.ttr [OPTION...] [-- REPLAYER-OPTION...]",
        .description = "Converts a trace of gfxreconstruct, by recording that tool's replayer on this machine's GPU.",
        .options = options,
        .operands = {1, SIZE_MAX}};
    int status = tt_parse_options(&usage, arguments, error) ? import(&job, replayer, arguments, error) : TT_OK;
    tt_free_options(&usage);
    return status;
}
