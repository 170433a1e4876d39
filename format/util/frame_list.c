#include "format/util/frame_list.h"

#include <ctype.h>
#include <string.h>

/* Parses a frame number and moves past it. Returns 0 if there is none. */
static uint32_t take_frame(const char **at)
{
    uint64_t value = 0;
    *at += strspn(*at, " ");
    for (; isdigit((unsigned char)**at) && value < UINT32_MAX; ++*at)
        value = value * 10 + (uint64_t)(**at - '0');
    *at += strspn(*at, " ");
    return value < UINT32_MAX ? (uint32_t)value : 0;
}

bool tt_parse_frame_list(const char *text, tt_frame_list *list, tt_error *error)
{
    if (!strcmp(text, "all"))
        return TT_APPEND(list, (tt_frame_range){1, UINT32_MAX}) || tt_out_of_memory(error);
    for (const char *at = text;; at++) {
        tt_frame_range range;
        range.first = range.last = take_frame(&at);
        if (*at == '-') {
            at++;
            range.last = take_frame(&at);
        }
        if (!range.first || range.last < range.first || (*at && *at != ','))
            return tt_fail(error, TT_BAD_USAGE,
                           "'%s' is no list of frames: they count from 1, as in 1,50,100-110 or all", text);
        if (!TT_APPEND(list, range))
            return tt_out_of_memory(error);
        if (!*at)
            return true;
    }
}

bool tt_frame_list_has(const tt_frame_list *list, uint32_t frame)
{
    TT_FOR_EACH (range, list)
        if (range->first <= frame && frame <= range->last)
            return true;
    return false;
}
