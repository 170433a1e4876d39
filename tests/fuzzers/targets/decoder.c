/* Records, as they are behind the checksums: decoded, visited, encoded again and turned into JSON. */
#include <stdlib.h>

#include "format/codec/visit.h"
#include "format/stream/verify.h"
#include "tests/fuzzers/fuzzer.h"
#include "tools/json/json.h"

#define LONGEST_PRINTED_BYTES 64

static void read_value(void *context, const tt_member *member, void *value)
{
    const char *text = member->kind == TT_KIND_STRING ? *(const char **)value : NULL;
    *(volatile size_t *)context = text ? strlen(text) : ((const uint8_t *)value)[member->size - 1];
}

static bool are_equal(const tt_buffer *a, const tt_buffer *b)
{
    return !a->failed && !b->failed && a->size == b->size && !memcmp(a->data, b->data, a->size);
}

static void check_encoding(tt_decoder *decoder, tt_command_id command, const void *arguments, const void *by_tables)
{
    tt_encoder usual = {0}, tables = {0}, again = {0};
    tt_encode(&usual, command, arguments);
    tt_encode_by_tables(&tables, command, by_tables);
    insist(are_equal(&usual.out, &tables.out), "the straight-line code and the tables give the same bytes");
    const void *decoded = tt_decode_saved(decoder, &usual.out, &(tt_error){0});
    insist(decoded != NULL, "what was decoded and encoded can be decoded");
    tt_encode(&again, command, decoded);
    insist(are_equal(&usual.out, &again.out), "a second round changes nothing");
    tt_buffer_free(&usual.out);
    tt_buffer_free(&tables.out);
    tt_buffer_free(&again.out);
}

static void check_json(tt_command_id command, const void *arguments)
{
    json_t *json = tt_struct_to_json(&tt_commands[command].arguments, arguments, LONGEST_PRINTED_BYTES);
    insist(json_dumpb(json, NULL, 0, JSON_COMPACT) > 0, "a call can be printed");
    json_decref(json);
}

static void check_records(tt_cursor in, bool in_body, bool skips_unknown_structs, tt_error *error)
{
    tt_decoder decoder = {.skips_unknown_structs = skips_unknown_structs};
    for (tt_record record; tt_take_record(&in, &record);) {
        if (!in_body)
            tt_verify_record(&record, &(tt_verification){0}, &(tt_error){0});
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_decode(&decoder, &record, error);
        const void *by_tables = tt_decode_by_tables(&decoder, &record, error);
        insist(!arguments == !by_tables, "the straight-line code and the tables refuse the same records");
        if (!arguments)
            continue;
        size_t sink;
        tt_visit_call(&(tt_visitor){.on_value = read_value, .context = &sink}, record.command, arguments);
        check_encoding(&decoder, record.command, arguments, by_tables);
        check_json(record.command, arguments);
        const tt_ttRecordCommands *body = arguments;
        if (record.command == TT_ttRecordCommands && !in_body)
            check_records(tt_cursor_over(body->pBody, body->bodySize), true, skips_unknown_structs, error);
    }
    tt_arena_free(&decoder.arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < CHOICES_SIZE)
        return 0;
    tt_error error = {0};
    check_records(tt_cursor_over(data + CHOICES_SIZE, size - CHOICES_SIZE), false, data[0] & 1, &error);
    conclude(&error);
    return 0;
}

/* Calls that decode reach every table, and damaged bytes reach every check. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    return seed % 2 ? LLVMFuzzerMutate(data, size, max_size) : mutate_records(data, size, max_size, seed);
}
