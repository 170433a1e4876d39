#include "format/stream/verify.h"

#include "format/codec/decode.h"

static void *check_call(tt_decoder *decoder, const tt_record *record, bool in_body, tt_verification *found,
                        tt_error *error)
{
    found->calls += !tt_command_is(record->command, TT_COMMAND_OWN);
    found->unknown_calls += record->command == TT_UNKNOWN_COMMAND;
    if (record->command == TT_UNKNOWN_COMMAND)
        return NULL;
    if (tt_command_is(record->command, TT_COMMAND_IN_BODY) != in_body)
        tt_fail(error, TT_BAD_FILE, "%s stands %s a command buffer", tt_name_of(record->command),
                in_body ? "inside" : "outside");
    tt_arena_reset(&decoder->arena);
    return tt_decode(decoder, record, error);
}

bool tt_verify_record(const tt_record *record, tt_verification *found, tt_error *error)
{
    tt_decoder decoder = {.skips_unknown_structs = true};
    const tt_ttRecordCommands *recording = check_call(&decoder, record, false, found, error);
    if (recording && record->command == TT_ttRecordCommands) {
        uint64_t expected = found->calls + recording->callCount;
        TT_FOR_EACH_CALL (call, recording->pBody, recording->bodySize, error)
            check_call(&decoder, &call, true, found, error);
        if (found->calls != expected)
            tt_fail(error, TT_BAD_FILE, "the body of a command buffer is damaged");
    }
    tt_arena_free(&decoder.arena);
    return !error->status;
}

bool tt_verify_trace(const tt_trace *trace, tt_verification *found, tt_error *error)
{
    *found = (tt_verification){0};
    tt_source *source = tt_trace_read(trace, TT_READ_EVERYTHING, error);
    tt_record record;
    for (uint32_t frame = 1; source && source->next(source, &record, error);
         frame += tt_ends_frame(source, record.command)) {
        if (!tt_verify_record(&record, found, error)) {
            tt_locate_error(error, "%s, frame %u", trace->file.path, frame);
            break;
        }
    }
    tt_source_close(source);
    return !error->status &&
           (found->calls == trace->totals.calls ||
            tt_fail(error, TT_BAD_FILE, "%s has not the calls that its index states", trace->file.path));
}
