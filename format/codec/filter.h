/* Stepping over the calls of a command buffer that do not concern a stage. A body has tens of thousands, and this looks
 * at two bytes of each. */
#pragma once

#include "format/codec/record.h"

/* All zeros steps over nothing. */
typedef struct {
    bool skips[256]; /* by a record's first byte */
} tt_call_filter;

static inline void tt_make_filter(tt_call_filter *filter, bool (*concerns)(void *context, tt_command_id command),
                                  void *context)
{
    for (size_t number = TT_FIRST_COMMAND_NUMBER; number < 0x80; number++) {
        tt_command_id command = tt_numbered_names[number - TT_FIRST_COMMAND_NUMBER].command;
        filter->skips[number] = tt_command_is(command, TT_COMMAND_IN_BODY) && !concerns(context, command);
    }
}

/* Returns how many calls it has stepped over. It may stop early, at a long one, so the caller must cope with any call.
 */
static inline uint32_t tt_skip_calls(tt_cursor *body, const tt_call_filter *filter)
{
    const uint8_t *at = body->at;
    uint32_t count = 0;
    for (; body->end - at >= 2 && filter->skips[at[0]] && at[1] < 0x80 && at[1] <= body->end - at - 2; count++)
        at += 2 + at[1];
    body->at = at;
    return count;
}

/* Like TT_FOR_EACH_CALL, for at least the calls that the filter does not step over. */
#define TT_FOR_EACH_CALL_OF(filter, call, data, size, error) \
    TT_WHILE_TAKING(call, tt_cursor_over(data, size), \
                    (tt_skip_calls(call##_in, filter), tt_take_call(call##_in, &(call), error)))
