#include <stdio.h>
#include <string.h>

#include "format/container/container.h"
#include "tools/commands/commands.h"
#include "tools/os/memory.h"
#include "tools/os/output.h"

static const struct {
    const char *name;
    tt_command_main *run;
    const char *summary;
} commands[] = {
    {"capture", tt_capture_main, "Run a program and record its Vulkan calls"},
    {"replay", tt_replay_main, "Replay a trace, turned to any surface transform"},
    {"rotate", tt_rotate_main, "Save a turned trace"},
    {"frames", tt_frames_main, "List the time and the work of each frame, or make a page with their pictures"},
    {"trim", tt_trim_main, "Cut a range of frames out, as a trace that stands alone"},
    {"pack", tt_pack_main, "Compress a trace harder"},
    {"import", tt_import_main, "Convert a trace of gfxreconstruct"},
    {"info", tt_info_main, "Sum a trace up"},
    {"dump", tt_dump_main, "Print every call as JSON Lines"},
    {"verify", tt_verify_main, "Check every chunk and record"},
    {"bench", tt_bench_main, "Measure a range of frames, warmed up and repeated"},
    {"shaders", tt_shaders_main, "Compile the pipelines, and give the driver's statistics for them"},
    {"compare", tt_compare_main, "Say whether one result is slower than another, or looks different"},
    {"report", tt_report_main, "Make a page of results"},
    {"farm", tt_farm_main, "Check and measure every trace, at every transform, on every device"},
    {"bisect", tt_bisect_main, "Find the build, the frame and the draw that regressed"},
    {"devices", tt_devices_main, "List the GPUs here or on a device, and what they can do"},
    {"doctor", tt_doctor_main, "Check that a device is ready for capture and farm"},
};

static void print_help(FILE *out)
{
    fputs("Usage: turntable COMMAND [OPTION...]\n\n"
          "Records a Vulkan program, and replays it on any GPU, turned to any surface transform.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < TT_COUNT(commands); i++)
        fprintf(out, "  %-9s %s\n", commands[i].name, commands[i].summary);
    fputs("\n`turntable COMMAND --help` has the options of each. `turntable --version` has the version.\n\n"
          "Exit status: 0 done; 1 a check failed; 2 wrong usage; 3 bad input or output; 4 the device cannot run the\n"
          "trace; 5 the driver crashed, hung or lost the device; 6 not enough data for a verdict.\n",
          out);
}

static int run(char **arguments, tt_error *error)
{
    const char *name = arguments[0];
    if (!name)
        return tt_fail(error, TT_BAD_USAGE, "no command given; `turntable --help` lists them");
    if (!strcmp(name, "help") && arguments[1])
        return run((char *[]){arguments[1], "--help", NULL}, error);
    if (!strcmp(name, "--help") || !strcmp(name, "-h") || !strcmp(name, "help")) {
        print_help(stdout);
        return TT_OK;
    }
    if (!strcmp(name, "--version")) {
        printf("turntable %s (trace format %d, Vulkan headers 1.%u.%u)\n", TT_VERSION, TT_FORMAT_VERSION,
               VK_API_VERSION_MINOR(VK_HEADER_VERSION_COMPLETE), VK_HEADER_VERSION);
        return TT_OK;
    }
    for (size_t i = 0; i < TT_COUNT(commands); i++)
        if (!strcmp(name, commands[i].name))
            return commands[i].run(arguments + 1, error);
    return tt_fail(error, TT_BAD_USAGE, "unknown %s '%s'; `turntable --help` lists the commands",
                   name[0] == '-' ? "option" : "command", name);
}

int main(int count, char **arguments)
{
    tt_error error = {0};
    tt_watch_json_allocations();
    int status = run(arguments + (count > 0), &error);
    return tt_conclude(status, &error);
}
