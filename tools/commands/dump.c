#include <stdlib.h>

#include "tools/cli/frame_choice.h"
#include "tools/cli/options.h"
#include "tools/commands/commands.h"
#include "tools/os/memory.h"
#include "tools/session/summary.h"

#define LONGEST_PRINTED_BYTES 256

typedef struct {
    tt_decoder decoder;
    uint32_t frame;
    bool all_bytes;
} dumper;

static bool dump_call(dumper *self, const tt_record *record, tt_id commands, tt_error *error)
{
    json_t *line = json_pack("{sI ss}", "frame", (json_int_t)self->frame, "call", tt_record_name(record).text);
    tt_arena_reset(&self->decoder.arena);
    const void *arguments = record->command == TT_UNKNOWN_COMMAND ? NULL : tt_decode(&self->decoder, record, error);
    if (arguments) {
        json_t *members = commands ? json_pack("{sI}", "commandBuffer", (json_int_t)commands) : json_object();
        json_object_update_new(members, tt_struct_to_json(&tt_commands[record->command].arguments, arguments,
                                                          self->all_bytes ? SIZE_MAX : LONGEST_PRINTED_BYTES));
        if (json_object_get(members, "result")) {
            json_object_set(line, "result", json_object_get(members, "result"));
            json_object_del(members, "result");
        }
        json_object_set_new(line, "args", members);
    }
    if (tt_check_allocations(error) && !error->status &&
        json_dumpf(line, stdout, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(9)) == 0)
        putchar('\n');
    json_decref(line);
    return !error->status && !ferror(stdout);
}

static bool dump_record(dumper *self, const tt_record *record, tt_error *error)
{
    if (record->command != TT_ttRecordCommands)
        return dump_call(self, record, 0, error);
    const tt_ttRecordCommands *recording = tt_decode(&self->decoder, record, error);
    if (!recording)
        return false;
    tt_id commands = TT_ID(recording->commandBuffer);
    TT_FOR_EACH_CALL (call, recording->pBody, recording->bodySize, error)
        dump_call(self, &call, commands, error);
    return !error->status;
}

int tt_dump_main(char **arguments, tt_error *error)
{
    dumper self = {.decoder = {.skips_unknown_structs = true}, .frame = 1};
    const char *chosen = NULL;
    tt_frame_list frames = {0};
    const tt_option options[] = {
        {"--frames", "LIST", "Only these frames, as in 1,50,100-110 or 12:30-12:45", .value = &chosen,
         .frames = TT_MANY_RANGES},
        {"--bytes", NULL, "Print long byte arrays too, instead of their size and hash", .flag = &self.all_bytes},
        {0},
    };
    const tt_usage usage = {
        .command = "dump",
        .synopsis = "FILE [OPTION...]",
        .description =
            "Prints each call as a line of JSON, under Vulkan's own names. Handles are ids, counted for each type.",
        .options = options,
        .operands = {1, 1}};
    tt_summary summary = {0};
    tt_source *source = NULL;
    if (tt_parse_options(&usage, arguments, error) && tt_open_for_reading(&summary, arguments[0], error) &&
        (!chosen || tt_choose_frames(chosen, &summary, &frames, error)))
        source = tt_trace_read(&summary.trace, TT_READ_EVERYTHING, error);
    for (tt_record record;
         source && source->next(source, &record, error) &&
         ((frames.count && !tt_frame_list_has(&frames, self.frame)) || dump_record(&self, &record, error));)
        self.frame += tt_ends_frame(source, record.command);
    tt_source_close(source);
    tt_summary_close(&summary);
    tt_arena_free(&self.decoder.arena);
    free(frames.items);
    return TT_OK;
}
