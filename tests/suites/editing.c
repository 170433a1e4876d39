#include "tests/suites/editing.h"

#include "format/codec/decode.h"
#include "format/stream/trace_file.h"

void edit_trace(bool (*edit)(tt_command_id command, void *arguments))
{
    tt_error error = {0};
    tt_trace trace;
    tt_buffer records = {0};
    tt_decoder decoder = {0};
    ck_assert(tt_trace_open(&trace, "trace.ttr", &error) &&
              tt_collect(tt_trace_read(&trace, TT_READ_EVERYTHING, &error), &records, &error));
    tt_trace_close(&trace);
    tt_encoder_clear(&crafted);
    TT_FOR_EACH_RECORD (record, records.data, records.size) {
        void *arguments = tt_decode(&decoder, &record, &error);
        ck_assert_msg(arguments, "%s", error.message);
        if (edit(record.command, arguments))
            tt_encode(&crafted, record.command, arguments);
    }
    tt_arena_free(&decoder.arena);
    tt_buffer_free(&records);
    save_crafted();
}

const char *hiding(const char *driver, const char *formats, const char *feature)
{
    MUST_RUN("%s turntable devices --json devices.json", driver);
    json_t *devices = read_json("devices.json"), *list = json_at(devices, "devices.0.formats");
    for (size_t i = json_array_size(list); i-- > 0;) {
        json_t *entry = json_array_get(list, i), *features = json_at(entry, "properties.optimalTilingFeatures");
        if (!strstr(json_string_value(json_at(entry, "format")), formats))
            continue;
        for (size_t f = json_array_size(features); feature && f-- > 0;)
            if (strstr(json_string_value(json_array_get(features, f)), feature))
                json_array_remove(features, f);
        if (!feature)
            json_array_remove(list, i);
    }
    ck_assert_int_eq(json_dump_file(devices, "devices.json", 0), 0);
    return text_of("%s turntable capture -o driver.ttr --for devices.json --", driver);
}
