/* Walks a decoded call, for those who look for something wherever it may stand. */
#pragma once

#include "format/codec/schema.h"

typedef struct {
    /* Each struct, the call's own arguments and pNext nodes among them. Return false to pass over its members. */
    bool (*on_struct)(void *context, const tt_struct *layout, void *data);
    /* Each number, handle and string. Byte arrays are left out. */
    void (*on_value)(void *context, const tt_member *member, void *owner, void *value);
    void *context;
} tt_visitor;

/* Either callback may be NULL. */
void tt_visit(const tt_visitor *visitor, const tt_struct *layout, void *data);

static inline void tt_visit_call(const tt_visitor *visitor, tt_command_id command, void *arguments)
{
    tt_visit(visitor, &tt_commands[command].arguments, arguments);
}
