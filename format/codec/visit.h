/* Walks every struct and value of a decoded call, to find something wherever it is. */
#pragma once

#include "format/codec/schema.h"

typedef struct {
    /* Called for each struct, including the call's own arguments and pNext nodes. Return false to skip its members. */
    bool (*on_struct)(void *context, const tt_struct *layout, void *data);
    /* Called for each number, handle and string. Byte arrays are skipped. */
    void (*on_value)(void *context, const tt_member *member, void *value);
    void *context;
    /* Called for each handle that is not null, in a call that holds ids. */
    void (*on_id)(void *context, const tt_member *member, uint64_t key);
} tt_visitor;

/* Any callback may be NULL. */
void tt_visit(const tt_visitor *visitor, const tt_struct *layout, void *data);

static inline void tt_visit_call(const tt_visitor *visitor, tt_command_id command, void *arguments)
{
    tt_visit(visitor, &tt_commands[command].arguments, arguments);
}
