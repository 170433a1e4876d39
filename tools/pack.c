#include "tools/pack.h"

#include "format/trace.h"
#include "format/writer.h"
#include "tools/commands.h"
#include "tools/common/options.h"
#include "tools/common/output.h"

#define HIGHEST_LEVEL 19
#define SMALLEST_WINDOW_LOG 17

/* Rough speeds of one desktop core, on textures and meshes. */
static const struct {
    int level;
    double bytes_a_second;
} speeds[] = {{HIGHEST_LEVEL, 3e6}, {17, 5e6}, {16, 7e6}, {9, 40e6}};

static uint64_t raw_size_of(const tt_file *file)
{
    uint64_t size = 0;
    tt_chunk_header header;
    for (uint64_t at = sizeof(tt_file_header); tt_read_chunk_header(file, at, &header, &(tt_error){0});
         at += sizeof header + header.stored_size)
        size += header.raw_size;
    return size;
}

/* A trace that was cut off stays one that was cut off. */
static bool pack(const tt_trace *trace, const char *path, int level, tt_error *error)
{
    tt_effort effort = {level, SMALLEST_WINDOW_LOG};
    for (uint64_t size = raw_size_of(&trace->file); effort.window_log < TT_WINDOW_LOG && size >> effort.window_log;)
        effort.window_log++;
    tt_output output = {0};
    tt_source *source = tt_trace_read(trace, TT_READ_EVERYTHING, error);
    tt_writer *writer = source && tt_output_open(&output, path, error)
                            ? tt_writer_open(fileno(output.file), path, effort, error)
                            : NULL;
    for (tt_record record; writer && source->next(source, &record, error) && tt_writer_add(writer, &record, error);)
        continue;
    if (!error->status)
        (trace->whole ? tt_writer_finish : tt_writer_flush)(writer, error);
    tt_writer_free(writer);
    tt_source_close(source);
    return tt_output_close(&output, error);
}

bool tt_pack_within(const char *path, double seconds, tt_error *error)
{
    tt_trace trace;
    double size = tt_trace_open(&trace, path, error) ? (double)raw_size_of(&trace.file) : 0;
    size_t choice = 0;
    while (choice < TT_COUNT(speeds) && size / speeds[choice].bytes_a_second > seconds)
        choice++;
    if (!error->status && choice < TT_COUNT(speeds)) {
        if (size / speeds[choice].bytes_a_second > 2)
            tt_tell("packing the trace; Ctrl-C leaves it as it is");
        pack(&trace, path, speeds[choice].level, error);
    }
    tt_trace_close(&trace);
    return !error->status;
}

int tt_pack_main(char **arguments, tt_error *error)
{
    const char *output = NULL, *level_text = NULL;
    const tt_option options[] = {
        {"--output", "FILE", "Write here, instead of in place", .value = &output, .alias = "-o"},
        {"--level", "N", "zstd's level, from 1 to 19 (default 17)", .value = &level_text},
        {0},
    };
    const tt_usage usage = {"pack",
                            "FILE [OPTION...]",
                            "Compresses a trace harder than the layer had time for. Its calls stay the same.",
                            options,
                            1,
                            1,
                            false};
    uint32_t level = 17;
    if (!tt_parse_options(&usage, arguments, error) || !tt_parse_count("--level", level_text, 1, &level, error))
        return TT_OK;
    if (level > HIGHEST_LEVEL)
        return tt_fail(error, TT_BAD_USAGE, "--level goes up to %d", HIGHEST_LEVEL);
    tt_trace trace;
    if (tt_trace_open(&trace, arguments[0], error))
        pack(&trace, output ? output : arguments[0], (int)level, error);
    tt_trace_close(&trace);
    return TT_OK;
}
