/* The layer compresses lightly, so as not to slow the game. Packing compresses the trace harder afterwards. */
#include "format/stream/trace_file.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/output.h"
#include "tools/session/summary.h"

#define SMALLEST_WINDOW_LOG 17
#define LONGEST_SECONDS 30.0
#define SECONDS_FOR_EACH_OF_THE_PROGRAM 4
#define SECONDS_IN_A_CALL 100e-9 /* spent in the layer and the driver, not in the program */
#define SECONDS_IN_A_BYTE 8e-9   /* of records, which the layer finds, compresses and writes */

typedef struct {
    int zstd_level; /* 0 for LZMA */
    bool thorough;
    /* Rough seconds on one desktop core: for each MB of records, and for each MB that the layer's compression left. */
    double raw_seconds, stored_seconds;
} pack_level;

static const pack_level levels[] = {
    {9, false, 0.025, 0}, {16, false, 0.03, 0.2}, {0, false, 0.04, 0.5}, {0, true, 0.3, 0.5}};

static uint64_t raw_size_of(const tt_file *file)
{
    uint64_t size = 0;
    tt_chunk_header header;
    for (uint64_t at = sizeof(tt_file_header); tt_read_chunk_header(file, at, &header, &(tt_error){0});
         at += sizeof header + header.stored_size)
        size += header.raw_size;
    return size;
}

/* A trace that was cut off stays cut off. */
static bool pack(const tt_trace *trace, const char *path, const pack_level *level, tt_error *error)
{
    uint64_t size = raw_size_of(&trace->file);
    tt_effort effort = {level->zstd_level, SMALLEST_WINDOW_LOG, NULL};
    while (effort.window_log < TT_WINDOW_LOG && size >> effort.window_log)
        effort.window_log++;
    if (!level->zstd_level && !(effort.packer = tt_packer_open(level->thorough, size, error)))
        return false;
    tt_output output = {0};
    tt_source *source = tt_trace_read(trace, TT_READ_EVERYTHING, error);
    if (source && tt_output_open(&output, path, error))
        tt_write_source(source, fileno(output.file), path, effort, trace->whole, error);
    tt_packer_free(effort.packer);
    tt_source_close(source);
    return tt_output_close(&output, error);
}

static void pack_within(const tt_trace *trace, double seconds, tt_error *error)
{
    double raw_mb = (double)raw_size_of(&trace->file) / 1e6, stored_mb = (double)trace->file.size / 1e6;
    for (size_t i = TT_COUNT(levels); i--;) {
        double expected = raw_mb * levels[i].raw_seconds + stored_mb * levels[i].stored_seconds;
        if (expected > seconds)
            continue;
        if (expected > 2)
            tt_tell("packing the trace; Ctrl-C leaves it as it is");
        pack(trace, trace->file.path, &levels[i], error);
        return;
    }
}

bool tt_pack_within(const char *path, double program_seconds, tt_error *error)
{
    tt_summary summary;
    const tt_trace *trace = &summary.trace;
    if (tt_summary_open(&summary, path, error)) {
        double own_seconds = program_seconds - (double)trace->totals.calls * SECONDS_IN_A_CALL -
                             (double)raw_size_of(&trace->file) * SECONDS_IN_A_BYTE -
                             (summary.tracking ? (double)summary.tracking->nanoseconds / 1e9 : 0);
        pack_within(trace, TT_MIN(own_seconds * SECONDS_FOR_EACH_OF_THE_PROGRAM, LONGEST_SECONDS), error);
    }
    tt_summary_close(&summary);
    return !error->status;
}

int tt_pack_main(char **arguments, tt_error *error)
{
    const char *output = NULL;
    uint32_t level = 3;
    const tt_option options[] = {
        {"--output", "FILE", "Write here, instead of in place", .value = &output, .alias = "-o"},
        {"--level", "N", "From 1, the quickest, to 4, the smallest (default 3)", .count = &level, .least = 1},
        {0},
    };
    const tt_usage usage = {.command = "pack",
                            .synopsis = "FILE [OPTION...]",
                            .description =
                                "Compresses a trace harder than the layer had time for. Its calls stay the same.",
                            .options = options,
                            .operands = {1, 1}};
    if (!tt_parse_options(&usage, arguments, error))
        return TT_OK;
    if (level > TT_COUNT(levels))
        return tt_fail(error, TT_BAD_USAGE, "--level goes up to %zu", TT_COUNT(levels));
    tt_trace trace;
    if (tt_trace_open(&trace, arguments[0], error))
        pack(&trace, output ? output : arguments[0], &levels[level - 1], error);
    tt_trace_close(&trace);
    return TT_OK;
}
