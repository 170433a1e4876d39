/* A record is one encoded call: which command, the length of its arguments, and the arguments.
 * Every stage passes records on as bytes, and decodes only those that concern it. */
#pragma once

#include "format/codec/limits.h"
#include "format/codec/schema.h"
#include "format/util/cursor.h"
#include "format/util/error.h"

enum {
    TT_NUMBER_NAMED,       /* the command's name follows */
    TT_NUMBER_KEEP_BLOB,   /* see container.h */
    TT_NUMBER_REPEAT_BLOB, /* likewise */
    TT_FIRST_COMMAND_NUMBER,
};

/* A view of bytes that someone else owns. */
typedef struct {
    tt_command_id command; /* TT_UNKNOWN_COMMAND if it is newer than these headers */
    const uint8_t *bytes;  /* the whole record */
    size_t size;
    tt_cursor arguments;
} tt_record;

/* Takes the next record. False at the end of the input, and for a damaged record, which also sets `in->failed`. */
static inline bool tt_take_record(tt_cursor *in, tt_record *record)
{
    if (in->at == in->end)
        return false;
    record->bytes = in->at;
    uint64_t number = tt_take_varint(in);
    if (number >= TT_FIRST_COMMAND_NUMBER && number - TT_FIRST_COMMAND_NUMBER < tt_numbered_name_count) {
        record->command = tt_numbered_names[number - TT_FIRST_COMMAND_NUMBER].command;
    } else if (number == TT_NUMBER_NAMED) {
        tt_cursor name = tt_take_part(in, tt_take_varint(in));
        record->command = tt_command_named((const char *)name.at, tt_remaining(&name));
    } else {
        record->command = TT_UNKNOWN_COMMAND;
    }
    record->arguments = tt_take_part(in, tt_take_varint(in));
    record->size = (size_t)(in->at - record->bytes);
    return !in->failed;
}

/* The same for the calls of a command buffer. It is false once `error` is set, and a damaged body sets it. */
static inline bool tt_take_call(tt_cursor *body, tt_record *call, tt_error *error)
{
    return !error->status && (tt_take_record(body, call) ||
                              (body->failed && tt_fail(error, TT_BAD_FILE, "the body of a command buffer is damaged")));
}

#define TT_WHILE_TAKING(record, cursor, take) \
    for (tt_cursor record##_rest = (cursor), *record##_in = &record##_rest; record##_in; record##_in = NULL) \
        for (tt_record record; take;)
#define TT_FOR_EACH_RECORD(record, data, size) \
    TT_WHILE_TAKING(record, tt_cursor_over(data, size), tt_take_record(record##_in, &(record)))
#define TT_FOR_EACH_CALL(call, data, size, error) \
    TT_WHILE_TAKING(call, tt_cursor_over(data, size), tt_take_call(call##_in, &(call), error))

/* The first calls of a command buffer name the frame's own image or framebuffer, where the rest often repeats. */
#define TT_LONG_BODY ((size_t)16 << 10)
#define TT_BODY_HEAD ((size_t)512)

/* Takes those first calls from a long body, and none from a short one. */
static inline tt_cursor tt_take_head(tt_cursor *body)
{
    tt_cursor rest = *body;
    size_t size = 0;
    for (tt_record call; tt_remaining(body) >= TT_LONG_BODY && size < TT_BODY_HEAD && tt_take_record(&rest, &call);)
        size += call.size;
    return tt_take_part(body, size);
}

typedef struct {
    char text[96];
} tt_name;

/* The command's name, even where these headers do not know it. */
tt_name tt_record_name(const tt_record *record);

/* The id in the first parameter: the device, queue or command buffer that the call was made on. */
tt_id tt_record_dispatchable(const tt_record *record);

/* Whether the recorded call returned an error. */
bool tt_record_failed(const tt_record *record);

/* Whether the record is a submit outside a prologue. In a program that never presents, each of those is a frame. Call
 * this for every record in order, since it keeps `in_prologue` up to date. Work that a rewrite adds between frames
 * counts as a prologue here. */
static inline bool tt_counts_as_submit(bool *in_prologue, tt_command_id command)
{
    *in_prologue = command == TT_ttBeginPrologue || command == TT_ttBeginAddedWork ||
                   (*in_prologue && command != TT_ttEndPrologue && command != TT_ttEndAddedWork);
    return !*in_prologue && tt_command_is(command, TT_COMMAND_SUBMITS);
}
