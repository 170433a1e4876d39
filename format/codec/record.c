#include "format/codec/record.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>

tt_name tt_record_name(const tt_record *record)
{
    tt_name name = {{0}};
    tt_cursor in = tt_cursor_over(record->bytes, record->size);
    uint64_t number = tt_take_varint(&in);
    if (record->command != TT_UNKNOWN_COMMAND) {
        snprintf(name.text, sizeof name.text, "%s", tt_name_of(record->command));
    } else if (number == TT_NUMBER_NAMED) {
        tt_cursor text = tt_take_part(&in, tt_take_varint(&in));
        for (size_t i = 0; i < TT_MIN(tt_remaining(&text), sizeof name.text - 1); i++)
            name.text[i] = isalnum(text.at[i]) ? (char)text.at[i] : '?';
    } else if (number - TT_FIRST_COMMAND_NUMBER < tt_numbered_name_count) {
        snprintf(name.text, sizeof name.text, "%s", tt_numbered_names[number - TT_FIRST_COMMAND_NUMBER].name);
    } else {
        snprintf(name.text, sizeof name.text, "command number %" PRIu64, number);
    }
    return name;
}

tt_id tt_record_dispatchable(const tt_record *record)
{
    tt_cursor in = record->arguments;
    if (tt_commands[record->command].arguments.members[0].kind != TT_KIND_HANDLE)
        tt_take_varint(&in); /* the result */
    return (tt_id)tt_take_varint(&in);
}

bool tt_record_failed(const tt_record *record)
{
    const tt_member *first =
        record->command == TT_UNKNOWN_COMMAND ? NULL : tt_commands[record->command].arguments.members;
    tt_cursor in = record->arguments;
    return first && first->kind == TT_KIND_ENUM && first->type == TT_VkResult && (int32_t)tt_take_varint(&in) < 0;
}
